package space

import (
	"context"
	"slices"

	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/walks"
)

// Subject is a map with its graph, to report on. It shares nothing that can change.
type Subject struct {
	Settings api.Settings
	Graph    *graph.Frozen
	Vectors  [][]float32 // nil without any
	Near     knn.Lists   // of those, if they are known
	// Links is the graph with its edges' times, under numbers of its own. It is nil if Graph is all there is.
	Links   walks.Graph
	Recency walks.Recency
	// Rows lists the graph's nodes that are on the map, or is nil for all. The fields below
	// have only those.
	Rows        []int32
	X           []float32
	IDs, Groups []string
}

// Subject returns the current snapshot with today's graph, and the values of an attribute.
func (s *View) Subject(attribute string) (sub Subject, err error) {
	if s.current == nil {
		return sub, api.Errorf(api.UnknownVersion, "the space has no snapshot yet; ask for a solve first")
	}
	g, slots := s.graph.Freeze()
	sub = Subject{Settings: s.meta.Active, Graph: g, Links: walks.Live{Graph: s.graph}, Recency: s.recency(), Rows: []int32{}}
	sub.Settings.Method = s.meta.Kept[len(s.meta.Kept)-1].Method
	x, dim := s.current.Reference.Coords()
	for i, slot := range slots {
		if s.index.Len() > 0 {
			sub.Vectors = append(sub.Vectors, s.index.Vector(slot))
		}
		if row, ok := s.current.Row(slot, s.nodes.at(slot).serial); ok {
			sub.Rows, sub.X, sub.IDs = append(sub.Rows, int32(i)), append(sub.X, points.Row(x, dim, row)...), append(sub.IDs, s.graph.ID(slot))
			if attribute != "" {
				sub.Groups = append(sub.Groups, Attribute(s.nodes.at(slot).attrs, attribute))
			}
		}
	}
	if s.index.Len() > 0 {
		sub.Near = s.index.Lists(slots)
	}
	return sub, nil
}

// Attribute returns the text of one of a node's attributes, or "".
func Attribute(attrs, key string) (text string) {
	gjson.Parse(attrs).ForEach(func(k, value gjson.Result) bool {
		if k.Str == key {
			text = value.String()
		}
		return k.Str != key
	})
	return text
}

// Linked returns the graph of the nodes on the map, with the edges between neighbouring
// vectors. It leaves only their vectors in the subject.
func (s *Subject) Linked(ctx context.Context) (*graph.Frozen, error) {
	g := s.Graph
	if s.Vectors != nil {
		if s.Near.Near == nil {
			var err error
			if s.Near, err = knn.Find(ctx, s.Vectors, s.Settings.K, s.Settings.Metric == api.Cosine, func(float64) {}); err != nil {
				return nil, err
			}
		}
		g = s.Near.Join(ctx, g)
	}
	if s.Rows == nil || len(s.Rows) == g.Nodes() {
		return g, nil
	}
	if s.Vectors != nil {
		all := slices.Clone(s.Vectors)
		for s.Vectors = nil; len(s.Vectors) < len(s.Rows); {
			s.Vectors = append(s.Vectors, all[s.Rows[len(s.Vectors)]])
		}
	}
	return g.Subgraph(s.Rows, nil), nil
}
