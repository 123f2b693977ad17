package export

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/files/picture"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/nodes"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
)

const (
	none = "none"
	// attrPrefix names an attribute even if a measure has the same name.
	attrPrefix = "attrs."
	// Up to these sizes a picture has labels and edges unless it is told otherwise.
	usualLabels, usualEdges = 500, 20_000
)

// sheet is a map as columns, a row per node.
type sheet struct {
	format.Map
	ends []int32 // the rows of each edge
	keys []string
}

func newSheet(m format.Map) *sheet { return &sheet{Map: m, ends: m.Ends(), keys: m.Keys()} }

// NeedsEdges reports whether an output of so many nodes and edges depends on more than the number of the latter.
func NeedsEdges(o format.Output, look format.Look, nodes, edges int) bool {
	if o.Name != "png" && o.Name != "svg" {
		return o.HasEdges
	}
	labelled := look.Label != none && (look.Label != "" || nodes <= usualLabels) // labels go by degree
	return drawsEdges(look, edges) || labelled || look.Color == "degree" || look.Color == "distortion"
}

func drawsEdges(look format.Look, edges int) bool {
	return *cmp.Or(look.Edges, new(edges <= usualEdges))
}

// attribute returns the key that a name stands for, if any node has it.
func (s *sheet) attribute(name string) (string, bool) {
	if slices.Contains(s.keys, name) {
		return name, name != ""
	}
	key, prefixed := strings.CutPrefix(name, attrPrefix)
	return key, prefixed && slices.Contains(s.keys, key)
}

// Check returns an error unless the map has what its look and its extra columns name.
func Check(m format.Map) error {
	if err := format.CheckWith(m.With); err != nil {
		return err
	}
	if m.Look.Color == "" && m.Look.Label == "" {
		return nil
	}
	s := &sheet{keys: m.Keys()}
	for _, c := range []struct {
		what, name string
		own        []string
	}{{"colour", m.Look.Color, []string{"cluster", "cluster_name", "novelty", "state", "degree", "distortion", none}}, {"label", m.Look.Label, []string{"id", none}}} {
		if _, ok := s.attribute(c.name); !ok && c.name != "" && !slices.Contains(c.own, c.name) {
			return fmt.Errorf("no node has the attribute %.60q to %s by; choose from %q", c.name, c.what, slices.Concat(s.keys[:min(len(s.keys), 20)], c.own))
		}
	}
	return nil
}

// column returns each node's text under a key, abridged, or "".
func (s *sheet) column(key string) []string {
	texts := make([]string, len(s.Nodes))
	par.Ranges(s.Context(), len(texts), 4096, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			texts[i] = abridge(nodes.Attribute(string(s.Nodes[i].Attrs), key))
		}
	})
	return texts
}

// abridge returns a short copy of a text. A picture shows only the ends of a long one,
// so the middle is replaced by its hash, which keeps different texts different.
func abridge(text string) string {
	const head, tail = 160, 80 // bytes; more than the letters of a label take
	if len(text) <= 2*(head+tail) {
		return strings.Clone(text)
	}
	hash := fnv.New64a()
	hash.Write([]byte(text))
	return fmt.Sprintf("%s%016x%s", text[:head], hash.Sum64(), text[len(text)-tail:])
}

func (s *sheet) degrees() []float32 {
	degrees := make([]float32, len(s.Nodes))
	for _, i := range s.ends {
		degrees[i]++
	}
	return degrees
}

// distortions returns the mean distortion of each node's edges.
func (s *sheet) distortions() []float32 {
	sums, counts, score := make([]float32, len(s.Nodes)), make([]float32, len(s.Nodes)), layout.EdgeDistortion(s.Settings)
	for k, e := range s.Edges {
		if a, b := s.ends[2*k], s.ends[2*k+1]; e.Weight > 0 {
			v := float32(score(points.Distance(s.Nodes[a].Coords, s.Nodes[b].Coords), e.Distance))
			sums[a], sums[b], counts[a], counts[b] = sums[a]+v, sums[b]+v, counts[a]+1, counts[b]+1
		}
	}
	for i := range sums {
		sums[i] /= counts[i]
	}
	return sums
}

// distinct counts different texts, up to about a hundred.
func distinct(texts []string) int {
	seen := map[string]bool{}
	for k := 0; k < len(texts) && len(seen) < 100; k++ {
		seen[texts[k]] = true
	}
	delete(seen, "")
	return len(seen)
}

// numbers reads a column of numbers, with NaN where it has none. A few words such as "NA" may stand among them.
func numbers(texts []string) ([]float64, bool) {
	const mostWords = 3
	values, words := make([]float64, len(texts)), map[string]bool{}
	for i, text := range texts {
		var err error
		if values[i], err = strconv.ParseFloat(cmp.Or(text, "NaN"), 64); err != nil {
			values[i], words[text] = math.NaN(), true
		}
		if len(words) > mostWords {
			return nil, false
		}
	}
	return values, true
}

func widen(values []float32) (wide []float64) {
	for _, v := range values {
		wide = append(wide, float64(v))
	}
	return wide
}

// chosenColor returns what the look names. A map of texts is for their topics, and so has those unless it names any.
func (s *sheet) chosenColor() string {
	if s.Look.Color == "" && len(s.Settings.Text) > 0 && len(s.Clusters) > 1 {
		return "cluster_name"
	}
	return s.Look.Color
}

// colors uses the first attribute that splits the nodes into a few classes, or else the
// clusters, unless a colour is chosen.
func (s *sheet) colors(points []picture.Point, clusters []picture.Cluster) picture.Colors {
	name := s.chosenColor()
	for k := 0; name == "" && k < min(len(s.keys), 50); k++ {
		if classes := distinct(s.column(s.keys[k])); classes > 1 && classes <= min(2*picture.MaxClasses, len(s.Nodes)/2) {
			name = s.keys[k]
		}
	}
	if key, ok := s.attribute(name); ok {
		texts := s.column(key)
		if values, ok := numbers(texts); ok && distinct(texts) > picture.MaxClasses {
			return picture.Ramp(key, values)
		}
		return picture.Classes(key, texts)
	}
	if name == "" && len(clusters) > 1 {
		name = "cluster"
	}
	switch name {
	case "cluster", "cluster_name": // the second serves where an attribute has the first name
		return picture.ByCluster(points, clusters)
	case "novelty":
		return picture.Ramp(name, s.novelties())
	case "degree":
		return picture.Ramp(name, widen(s.degrees()))
	case "distortion":
		return picture.Ramp(name, widen(s.distortions()))
	case "state":
		var states []string
		for _, n := range s.Nodes {
			states = append(states, n.State)
		}
		return picture.Classes(name, states)
	}
	return picture.Colors{}
}

var nameLike = regexp.MustCompile(`(?i)(^|_)(name|title|label)$`)

func (s *sheet) labels() []string {
	name := s.Look.Label
	if name == "" && len(s.Nodes) <= usualLabels {
		if len(s.Settings.Text) == 0 { // the id of a text says nothing
			name = "id"
		}
		// A label that many nodes share is their class, and no name.
		if k := slices.IndexFunc(s.keys, func(key string) bool {
			return nameLike.MatchString(key) && distinct(s.column(key)) >= min(99, len(s.Nodes)*3/4)
		}); k >= 0 {
			name = s.keys[k]
		}
	}
	key, ok := s.attribute(name)
	if !ok && name != "id" {
		return nil
	}
	labels := s.column(key)
	for i, n := range s.Nodes {
		if !ok || s.Look.Label == "" && labels[i] == "" {
			labels[i] = n.ID
		}
	}
	return labels
}

func (s *sheet) picture() picture.Picture {
	p := picture.Picture{
		Caption: fmt.Sprintf("%d nodes, %d edges", len(s.Nodes), len(s.Edges)+s.OmittedEdges), Size: s.Look.Size,
		Labels: s.labels(), Ranks: s.degrees(),
	}
	p.Points = make([]picture.Point, len(s.Nodes))
	for i := range s.Nodes {
		p.Points[i] = pointOf(s.Nodes[i].Coords)
	}
	clusters := s.clusters(p.Points)
	p.Colors, p.Clusters = s.colors(p.Points, clusters), s.named(clusters, p.Labels)
	if len(clusters) > 1 {
		p.Caption += fmt.Sprintf(", %d clusters", len(clusters))
	}
	if s.Dim > 2 {
		p.Caption += fmt.Sprintf("; the first 2 of %d dimensions", s.Dim)
	}
	if drawsEdges(s.Look, len(s.Edges)) {
		p.Ends = s.ends
	}
	return p
}
