package export

import (
	"cmp"
	"math"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/files/picture"
)

// clusters returns those that have nodes on the sheet, the largest first.
func (s *sheet) clusters(points []picture.Point) (clusters []picture.Cluster) {
	members, listed := map[int][]int32{}, map[int]api.Cluster{}
	for i, n := range s.Nodes {
		if n.Cluster != 0 {
			members[n.Cluster] = append(members[n.Cluster], int32(i))
		}
	}
	for _, c := range s.Clusters {
		listed[c.ID] = c
	}
	for id, rows := range members {
		// The name goes on a member, since a filter may have left none at the centre.
		at := points[rows[0]]
		if c := listed[id]; len(c.Center) > 0 {
			center := pointOf(c.Center)
			away := func(i int32) float64 { return math.Hypot(points[i].X-center.X, points[i].Y-center.Y) }
			at = points[slices.MinFunc(rows, func(a, b int32) int { return cmp.Compare(away(a), away(b)) })]
		}
		clusters = append(clusters, picture.Cluster{ID: id, Name: listed[id].Name, At: at, Members: rows})
	}
	slices.SortFunc(clusters, func(a, b picture.Cluster) int { return cmp.Or(len(b.Members)-len(a.Members), a.ID-b.ID) })
	return clusters
}

// parts returns the parts of the clusters that are whole on the sheet, and so large that one name
// says little about them. The largest come first. Parts without terms would add nothing.
func (s *sheet) parts(clusters []picture.Cluster) (parts []picture.Cluster) {
	const large = 0.15 // of the nodes
	shown := map[int]int{}
	for _, c := range clusters {
		shown[c.ID] = len(c.Members)
	}
	divided := map[int]bool{}
	for _, c := range s.Clusters {
		divided[c.ID] = shown[c.ID] >= c.Size*9/10 && float64(shown[c.ID]) >= large*float64(len(s.Nodes))
	}
	for _, c := range slices.SortedStableFunc(slices.Values(s.Clusters), func(a, b api.Cluster) int { return b.Size - a.Size }) {
		if c.Parent != 0 && divided[c.Parent] && len(c.Terms) > 0 && len(c.Center) > 0 {
			parts = append(parts, picture.Cluster{ID: c.ID, Name: c.Name, At: pointOf(c.Center)})
		}
	}
	return parts
}

// named returns the clusters and the parts whose names are to be drawn.
func (s *sheet) named(clusters []picture.Cluster, labels []string) []picture.Cluster {
	switch {
	case s.Look.Label == none:
		return nil
	case labels == nil:
		return slices.Concat(clusters, s.parts(clusters))
	}
	return clusters
}

func (s *sheet) novelties() []float64 {
	novelties := slices.Repeat([]float64{math.NaN()}, len(s.Nodes))
	for i, n := range s.Nodes {
		if n.Novelty != nil {
			novelties[i] = *n.Novelty
		}
	}
	return novelties
}

// withLegibleNames returns a map without the names that a PNG cannot show. Those clusters go by their ids.
func withLegibleNames(m format.Map) format.Map {
	m.Clusters = slices.Clone(m.Clusters)
	for k, c := range m.Clusters {
		if !picture.Legible(c.Name) {
			m.Clusters[k].Name = ""
		}
	}
	return m
}

func pointOf(coords []float32) picture.Point {
	at := picture.Point{X: float64(coords[0])}
	if len(coords) > 1 {
		at.Y = float64(coords[1])
	}
	return at
}
