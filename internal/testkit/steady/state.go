package steady

import (
	"context"
	"math"
	"slices"
	"strconv"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/testkit/testbed"
	"github.com/embedd/embedd/livemap"
	"github.com/embedd/embedd/solver/quality"
)

// Counts has the number of nodes with each true label.
type Counts map[string]float64

// Cosine returns that between two counts; 0 if either is empty.
func (a Counts) Cosine(b Counts) float64 {
	dot := func(a, b Counts) (sum float64) {
		for label, count := range a {
			sum += count * b[label]
		}
		return sum
	}
	return dot(a, b) / max(math.Sqrt(dot(a, a)*dot(b, b)), 1)
}

// State is a map in the plane after one solve.
type State struct {
	api.Snapshot
	Changes  api.ClusterChanges
	Clusters []api.Cluster
	// Members has the labels in each cluster, by its id. Those of nodes without one are under 0.
	Members map[int]Counts
	// These have an entry, or two coordinates, for each node.
	X      []float32
	Labels []string
	In     []int

	numbers []int // the nodes' ids, which rise
}

func (r *Run) solve(ctx context.Context, m *livemap.Map) (*State, error) {
	solved, err := m.Solve(ctx, api.SolveRequest{})
	if err != nil {
		return nil, err
	}
	clusters, err := m.Clusters(ctx, api.ClustersRequest{Limit: api.MaxPage})
	if err != nil {
		return nil, err
	}
	s := &State{Snapshot: *solved.Snapshot, Clusters: clusters.Clusters, Members: map[int]Counts{}}
	if changes := s.Snapshot.Clusters; changes != nil {
		s.Changes = *changes
	}
	nodes := map[int]api.Node{}
	for request := (api.ListRequest{Limit: api.MaxPage}); ; {
		page, err := m.List(ctx, request)
		if err != nil {
			return nil, err
		}
		for _, n := range page.Nodes {
			number, _ := strconv.Atoi(n.ID) // the run has made it
			nodes[number], s.numbers = n, append(s.numbers, number)
		}
		if request.Cursor = page.Next; page.Next == "" {
			break
		}
	}
	slices.Sort(s.numbers)
	for _, number := range s.numbers {
		n, label := nodes[number], r.Labels[r.item(number)]
		s.X, s.Labels, s.In = append(s.X, n.Coords...), append(s.Labels, label), append(s.In, n.Cluster)
		if s.Members[n.Cluster] == nil {
			s.Members[n.Cluster] = Counts{}
		}
		s.Members[n.Cluster][label]++
	}
	return s, nil
}

// Accuracy returns the map's label accuracy.
func (s *State) Accuracy(ctx context.Context) float64 {
	return quality.LabelAccuracy(ctx, s.X, 2, s.Labels)
}

// Agreement returns the adjusted mutual information of the clusters and the labels.
func (s *State) Agreement() float64 { return testbed.AdjustedMutualInformation(s.In, s.Labels) }

// Radius returns the map's.
func (s *State) Radius() float64 { return points.Radius(s.X, 2) }

// Clustered returns the share of the nodes that have a cluster.
func (s *State) Clustered() float64 {
	alone := 0.0
	for _, count := range s.Members[0] {
		alone += count
	}
	return 1 - alone/float64(len(s.In))
}

// places returns the median coordinates of each label's nodes.
func (s *State) places() map[string][]float32 {
	columns := map[string][2][]float32{}
	for i, label := range s.Labels {
		columns[label] = [2][]float32{append(columns[label][0], s.X[2*i]), append(columns[label][1], s.X[2*i+1])}
	}
	places := map[string][]float32{}
	for label, both := range columns {
		places[label] = []float32{median(both[0]), median(both[1])}
	}
	return places
}

// LabelsMoved returns how far the median label's place is from that in an earlier state, over that one's
// radius. Unlike a node's movement, it needs no node that both have.
func (s *State) LabelsMoved(earlier *State) float64 {
	var moves []float64
	before := earlier.places()
	for label, place := range s.places() {
		if was, known := before[label]; known {
			moves = append(moves, points.Distance(was, place))
		}
	}
	return median(moves) / earlier.Radius()
}

func median[T float32 | float64](values []T) T {
	slices.Sort(values)
	return values[len(values)/2]
}
