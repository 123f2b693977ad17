package format

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/embedd/embedd/api"
)

// pajek is the reading of a Pajek network, or of the first in a project.
type pajek struct {
	*fieldReader
	size      int          // the number of vertices
	firstMode int          // how many of them are of the first of two modes, or 0
	first     int          // the number of the first vertex: 1, or 0 as some programs count
	vertices  map[int]Node // those that are listed, by their place from 0, with the label as the id
	numbered  bool         // whether the labels cannot be the ids
}

// pajekSection is a line that starts with *, and those below it.
type pajekSection struct {
	kind  string   // in lower case
	words []string // that follow it
	line  int
	body  []string
	sized bool // whether a *Vertices has given the length of a partition or the like
}

var pajekWord = regexp.MustCompile(`"([^"]*)"|(\[[^\]]*\])(?:\s|$)|(\S+)`)

// pajekWords splits a line. Text in quotes is one word, and so is a list of times in brackets.
func pajekWords(text string) (words []string) {
	if !strings.ContainsAny(text, `"[`) {
		return strings.Fields(text)
	}
	for _, match := range pajekWord.FindAllStringSubmatch(text, -1) {
		words = append(words, match[1]+match[2]+match[3])
	}
	return words
}

// rows yields the number and the words of each line but the comments.
func (s *pajekSection) rows() iter.Seq2[int, []string] {
	return func(yield func(int, []string) bool) {
		for k, text := range s.body {
			isComment := text == "" || text[0] == '%' || text[0] == '#' || strings.HasPrefix(text, "/*")
			if !isComment && !yield(s.line+1+k, pajekWords(text)) {
				return
			}
		}
	}
}

func pajekSections(file string) []*pajekSection {
	s := &pajekSection{kind: "*network"} // Pajek passes over a title
	sections, line := []*pajekSection{s}, 0
	for text := range strings.Lines(file) {
		line++
		if text = strings.TrimSpace(text); !strings.HasPrefix(text, "*") {
			s.body = append(s.body, text)
			continue
		}
		words := pajekWords(text)
		kind := strings.ToLower(words[0])
		if kind == "*vertices" && slices.Contains(pajekVertexLists, s.kind) && !s.sized {
			s.line, s.body, s.sized = line, nil, true
			continue
		}
		s = &pajekSection{kind: kind, words: words[1:], line: line}
		sections = append(sections, s)
	}
	return sections
}

var (
	pajekEdgeKinds   = strings.Fields("*edges *arcs *edgeslist *arcslist *matrix")
	pajekVertexLists = strings.Fields("*partition *vector *permutation")
)

func parsePajek(f *fieldReader) error {
	f.Report.Format = "Pajek"
	file, err := f.whole()
	p := &pajek{fieldReader: f, first: 1, vertices: map[int]Node{}}
	var edges, columns []*pajekSection
	networks := 0
	for _, s := range pajekSections(string(file)) {
		if s.kind == "*vertices" {
			networks++
		}
		switch isEdges := slices.Contains(pajekEdgeKinds, s.kind); {
		case err != nil:
			return err
		case s.kind == "*partition" || s.kind == "*vector":
			columns = append(columns, s)
		case s.kind == "*network":
			p.skip(s, "before a network")
		case networks > 1:
			p.omit("all networks but the first")
			p.skip(s, "in further networks")
		case s.kind == "*vertices":
			err = p.readVertices(s)
		case isEdges && networks == 0:
			return fmt.Errorf("line %d: a line such as *Vertices 34 must come before the edges", s.line)
		case isEdges:
			edges = append(edges, s)
		default:
			p.omit(fmt.Sprintf("the section %.40s", s.kind))
			p.skip(s, "in other sections")
		}
	}
	if networks == 0 {
		return errors.New("the file has no network: a line such as *Vertices 34, and then *Edges or *Arcs")
	}
	if err == nil {
		err = p.passVertices(edges, columns)
	}
	for k := 0; k < len(edges) && err == nil; k++ {
		err = p.passEdges(edges[k])
	}
	return err
}

func (p *pajek) skip(s *pajekSection, reason string) {
	for range s.rows() {
		p.Skipped[reason]++
	}
}

// place reads the number of a vertex.
func (p *pajek) place(word string) (int, error) {
	number, err := strconv.Atoi(word)
	if last := p.first + p.size - 1; err != nil || number < p.first || number > last {
		return 0, fmt.Errorf("%.40q is not the number of a vertex, from %d to %d", word, p.first, last)
	}
	return number - p.first, nil
}

func (p *pajek) readVertices(s *pajekSection) error {
	given, _ := fmt.Sscanf(strings.Join(s.words, " "), "%d %d", &p.size, &p.firstMode) // the second is optional
	if given == 0 || p.firstMode < 0 || p.firstMode > p.size {
		return fmt.Errorf("line %d: *Vertices needs their number, and for two modes how many are of the first", s.line)
	}
	if err := checkDeclared(p.size, s.line); err != nil {
		return err
	}
	if p.firstMode > 0 {
		p.detail("two modes, of %d and %d vertices", p.firstMode, p.size-p.firstMode)
	}
	for line, words := range s.rows() {
		if words[0] == "0" && len(p.vertices) == 0 {
			p.first = 0
		}
		place, err := p.place(words[0])
		if _, again := p.vertices[place]; err == nil && again {
			err = fmt.Errorf("vertex %s is listed twice; is a line such as *Edges missing?", words[0])
		}
		if err == nil {
			p.vertices[place] = p.vertex(words[1:], line)
		} else if err := p.bad(line, err); err != nil {
			return err
		}
	}
	return nil
}

func isFloat(word string) bool {
	_, err := strconv.ParseFloat(word, 64)
	return err == nil
}

var pajekShapes = strings.Fields("ellipse box diamond triangle cross empty house man woman")

// vertex reads a label, coordinates, a shape and attributes, if they are there.
func (p *pajek) vertex(words []string, line int) Node {
	n := Node{Line: line}
	if len(words) > 0 {
		n.ID, words = words[0], words[1:]
	}
	var position []any
	for ; len(words) > 0 && isFloat(words[0]); words = words[1:] {
		position = append(position, typed(words[0], "double"))
	}
	if len(words) > 0 && slices.Contains(pajekShapes, words[0]) {
		p.omit("the drawing's shape")
		words = words[1:]
	}
	if n.Attrs = p.pairs(words); len(position) > 1 && p.Positions {
		n.Attrs["position"] = position[:2]
	} else if len(position) > 0 {
		p.omit("the drawing's position")
	}
	return n
}

// pairs reads the names and values that end a line.
func (p *pajek) pairs(words []string) map[string]any {
	fields := map[string]any{}
	for k := 0; k < len(words); k++ {
		switch name := words[k]; {
		case strings.HasPrefix(name, "["):
			p.omit("the times")
		case k+1 == len(words):
			p.omit("values without a name")
		default:
			k++
			if fields[name] = words[k]; canonicalNumber.MatchString(words[k]) {
				fields[name] = json.Number(words[k])
			}
		}
	}
	return fields
}

// id returns a vertex's label, or else its number.
func (p *pajek) id(place int) string {
	if label := p.vertices[place].ID; label != "" && !p.numbered {
		return label
	}
	return strconv.Itoa(p.first + place)
}

// passVertices passes on the vertices. Their labels are the ids if each has one of its own that can be.
func (p *pajek) passVertices(edges, columns []*pajekSection) error {
	records := len(p.vertices)
	for _, s := range edges {
		for _, words := range s.rows() {
			records += max(1, len(words)-2)
		}
	}
	places, err := p.declared(p.size, records, func() []int { return slices.Collect(maps.Keys(p.vertices)) })
	if err != nil {
		return err
	}
	seen := map[string]bool{}
	for place := range places {
		label := p.id(place)
		if seen[label] || api.CheckID(label) != nil {
			p.notice("the label %.60q repeats or is too long, so the ids are the vertices' numbers, and the labels are the attribute \"label\"", label)
			p.numbered = true
			break
		}
		seen[label] = true
	}
	values := map[string][]string{}
	for _, s := range columns {
		name, column := cmp.Or(strings.Join(s.words, " "), s.kind[1:]), []string{}
		for _, words := range s.rows() {
			column = append(column, words...)
		}
		if len(column) == p.size {
			values[name] = column
		} else {
			p.omit(fmt.Sprintf("the %d values of %.40q", len(column), name))
		}
	}
	for place := range places {
		listed := p.vertices[place]
		n := Node{ID: p.id(place), Attrs: map[string]any{}, Line: listed.Line}
		if maps.Copy(n.Attrs, listed.Attrs); p.numbered && listed.ID != "" {
			n.Attrs["label"] = listed.ID
		}
		if p.firstMode > 0 {
			n.Attrs["mode"] = json.Number(strconv.Itoa(1 + min(1, place/p.firstMode)))
		}
		for name, column := range values {
			n.Attrs[name] = typed(column[place], "double")
		}
		if err := p.node(n); err != nil {
			return err
		}
	}
	return nil
}
