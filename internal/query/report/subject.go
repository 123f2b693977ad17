package report

import (
	"context"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/walks"
)

// Subject is a map with its graph, to report on. It shares nothing that can change.
type Subject struct {
	Settings api.Settings
	Graph    *graph.Frozen
	Vectors  [][]float32 // nil without any
	Near     knn.Lists   // of those, if they are known
	// Links is what suggest ranks by, under numbers of its own. Its graph is nil if Graph is all there is.
	Links walks.Query
	// LinkedID returns the id of one of those numbers, or else of one of Graph's.
	LinkedID func(node int32) string
	// Rows lists the graph's nodes that are on the map, or is nil for all. The fields below
	// have only those.
	Rows        []int32
	X           []float32
	IDs, Groups []string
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
	return g.Subgraph(ctx, s.Rows, nil), nil
}
