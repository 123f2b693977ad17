package load

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/nodes"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/query"
	"github.com/embedd/embedd/internal/query/report"
)

// layoutFile collects positions by id.
type layoutFile struct {
	format.Discard
	at  map[string][]float32
	dim int

	path, format string
	numbered     bool // whether its rows have no ids but their numbers
}

func (l *layoutFile) Node(n format.Node) error {
	at := n.Vector
	if at == nil {
		at = position(n.Attrs)
	}
	if l.dim == 0 {
		l.dim = len(at)
	}
	if at != nil && (len(at) != l.dim || !points.Finite(at)) {
		return fmt.Errorf("the node %q is at %v, where %d finite coordinates are expected", n.ID, at, l.dim)
	} else if at != nil {
		l.at[n.ID] = at
	}
	return nil
}

// position finds coordinates among a node's attributes, or returns nil.
func position(attrs map[string]any) (at []float32) {
	var texts []string
	for _, key := range []string{"coords", "pos", "position"} {
		if value, ok := attrs[key]; ok && texts == nil {
			text, _ := json.Marshal(value) // it came from a file, and encodes
			texts = strings.FieldsFunc(string(text), func(r rune) bool { return strings.ContainsRune(`[](), "!`, r) })
		}
	}
	for _, axes := range []string{"xyz", "XYZ"} {
		for k := 0; k < 3 && len(texts) == k && attrs[axes[k:k+1]] != nil; k++ {
			texts = append(texts, fmt.Sprint(attrs[axes[k:k+1]]))
		}
	}
	for _, text := range texts {
		v, err := strconv.ParseFloat(text, 32)
		if err != nil {
			return nil
		}
		at = append(at, float32(v))
	}
	return at
}

// readLayout reads a file of any tool's: columns or attributes that are named as coordinates,
// or else all numbers of each row.
func (in Input) readLayout(ctx context.Context, path string) (_ *layoutFile, err error) {
	opt := format.Options{Encoding: in.Format.Encoding, Decimal: in.Format.Decimal, FirstID: in.Format.FirstID, MaxBytes: in.Format.MaxBytes, SkipBad: in.Format.SkipBad}
	if in.IDs != "" {
		if opt.IDs, err = readIDs(in.IDs, in.Format.Encoding); err != nil {
			return nil, fmt.Errorf("--ids: %w", err)
		}
	}
	named, numbers := source{name: path, opt: opt}, source{name: path, opt: opt}
	named.opt.Nodes, named.opt.Positions = true, true
	numbers.opt.Vectors = true
	if !named.rereadable() {
		return nil, errors.New("the layout must be a file, and not a pipe")
	}
	l := &layoutFile{path: path, at: map[string][]float32{}}
	report, err := in.readUntil(ctx, named, l)
	if ctx.Err() == nil && len(l.at) == 0 {
		report, err = in.readUntil(ctx, numbers, l)
	}
	if err != nil {
		return nil, err
	}
	l.format, l.numbered = report.Format, report.Numbered > 0 && opt.IDs == nil
	return l, nil
}

// checkMatch returns an error if the layout is not of the graph: missing of its nodes have
// no coordinates, and example is one of those.
func (l *layoutFile) checkMatch(nodes, missing int, example string) error {
	switch {
	case l.numbered && len(l.at) == nodes && missing > 0:
		return errors.New("the layout's rows have no ids, and the graph's are not their numbers; name them with --ids or --first-id")
	case missing > 0 && missing == nodes:
		return fmt.Errorf("%s has no coordinates for any node of the graph, such as %q", l.path, example)
	}
	return nil
}

// TakeLayout gives the nodes their coordinates from a layout file.
func (g *Graph) TakeLayout(ctx context.Context, in Input, path string) error {
	l, err := in.readLayout(ctx, path)
	if err != nil {
		return err
	}
	missing := 0
	for i, n := range g.Map.Nodes {
		if g.Map.Nodes[i].Coords = l.at[n.ID]; l.at[n.ID] == nil {
			missing++
		}
	}
	if err := l.checkMatch(len(g.Map.Nodes), missing, g.Map.Nodes[0].ID); err != nil {
		return err
	}
	g.Map.Dim, g.Settings.Dim = l.dim, l.dim
	in.Tell(fmt.Sprintf("%s; %d nodes of the graph have none, and are left out", l, missing))
	return nil
}

func (l *layoutFile) String() string {
	return fmt.Sprintf("%s: %s; %d coordinates for each of %d nodes", l.path, l.format, l.dim, len(l.at))
}

// Subject returns the nodes that have coordinates, with the values of an attribute.
func (g *Graph) Subject(attribute string) report.Subject {
	s := report.Subject{Settings: g.Settings, Graph: g.Job.Task.Graph, Vectors: g.Job.Task.Vectors, Near: g.Job.Near}
	s.LinkedID = func(node int32) string { return g.Map.Nodes[node].ID }
	if g.view != nil {
		s.Links, s.LinkedID = (&query.Reader{View: g.view}).Links(), g.view.Graph.ID
	}
	for i, n := range g.Map.Nodes {
		if n.Coords != nil {
			s.Rows, s.X, s.IDs = append(s.Rows, int32(i)), append(s.X, n.Coords...), append(s.IDs, n.ID)
			s.Groups = append(s.Groups, nodes.Attribute(string(n.Attrs), attribute))
		}
	}
	return s
}
