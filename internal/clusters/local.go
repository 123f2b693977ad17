package clusters

import (
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/dense"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/louvain"
)

// mostOutward is the share of their links that may lead out of a cluster, once most of its members have changed.
const mostOutward = 0.33

// Change is a local re-solve, which writes and removes some rows.
type Change struct {
	Step
	// Graph has the written rows as its first nodes, with all their links. Rows has each node's in the set before, or −1.
	Graph *graph.Frozen
	Rows  []int32
	// Near returns the neighbours, up to K, of a written node's vector. HasEdge reports whether it has edges beside those links.
	Near    func(node int32) []knn.Hit
	K       int
	HasEdge func(node int32) bool
	// Attrs returns those in a row of the new set.
	Attrs func(row int32) string
	// Deletion is as in a Retention.
	Deletion bool
}

// LeastSize returns that of a new cluster, or 0 if none are found.
func (s *Set) LeastSize() int {
	if !s.Settings.Auto {
		return 0
	}
	least, _ := leastSizes(s.Settings, len(s.Finest))
	return least
}

// Follow gives the written rows their groups and their novelty by their links. No group is born or ends.
// The result has no set if that is not enough, and Find must look at the whole graph.
func (s *Set) Follow(c Change) (Result, *Delta) {
	a := &assigner{Set: s, Change: c, finest: slices.Repeat([]int32{None}, len(c.Rows)), pulls: louvain.NewTally(len(s.Groups))}
	for i, row := range c.Rows {
		if row >= 0 {
			a.finest[i] = s.Finest[row]
		}
	}
	d := a.assign()
	if d == nil {
		return Result{}, nil
	}
	next := s.Apply(c.Step, d)
	sizes, lost, result := next.sizes(), a.lost(), Result{Set: next}
	if s.Settings.Auto {
		result.Changes = noChanges(0)
	}
	var members [][]int32
	for place := range next.Groups {
		g, size := &next.Groups[place], float64(sizes[place])
		if len(g.Examples) == 0 && lost[place] {
			return Result{}, nil
		}
		if g.Parent == None {
			if result.Changes.Count++; size <= (1-turnover)*float64(g.size) || 2*a.rewired[place] > size && a.outward[place] > mostOutward*a.rewired[place] {
				return Result{}, nil
			}
		}
		if !lost[place] || len(g.Terms) == 0 {
			continue
		}
		if members == nil {
			members = next.Members()
		}
		if g.attest(members[place], func(row int32) (string, bool) { return c.Attrs(row), true }) { // a word has left with a member
			d.labels = append(d.labels, label{int32(place), g.Name, g.Terms})
		}
	}
	return result, d
}

func noChanges(count int) *api.ClusterChanges {
	return &api.ClusterChanges{Count: count, Born: []int{}, Gone: []int{}, Merged: []api.ClusterMerge{}, Split: []api.ClusterSplit{}}
}

// assigner finds the groups of a change's written nodes.
type assigner struct {
	*Set
	Change
	finest []int32 // by node
	total  float64 // the volume of all clusters
	// By cluster: how many of its old members are written, and the sum of the shares of their links that lead out.
	rewired, outward []float64

	links []dense.Link
	pulls *louvain.Tally
}

// assign returns nil if a node is the first of its kind, for which there is no scale of novelty.
func (a *assigner) assign() *Delta {
	const mostPasses = 8 // each takes a cluster at least one link farther among new nodes
	written := int32(len(a.Written))
	for _, g := range a.Groups {
		if g.Parent == None {
			a.total += g.volume
		}
	}
	fits := make([]float64, written)
	for pass, moved := 0, len(a.Groups) > 0; moved && pass < mostPasses; pass++ {
		moved = false
		for i := range written {
			before := a.finest[i]
			a.finest[i], fits[i] = a.choose(i)
			moved = moved || a.finest[i] != before
		}
	}
	d := &Delta{finest: a.finest[:written], novelty: make([]Novelty, written), deletion: a.Deletion}
	a.rewired, a.outward = make([]float64, len(a.Groups)), make([]float64, len(a.Groups))
	for i, fit := range fits {
		if near := a.Near(int32(i)); len(near) > 0 {
			d.novelty[i] = a.ByVector.Of(MeanDistance(near))
		} else if d.novelty[i] = a.ByLinks.Of(float32(1 - fit)); !a.Settings.Auto {
			continue
		}
		if d.novelty[i] == 0 {
			return nil
		}
		if cluster := a.Top(a.finest[i]); cluster != None && a.Rows[i] >= 0 {
			a.rewired[cluster]++
			a.outward[cluster] += 1 - fit
		}
	}
	return d
}

// choose returns the finest group that suits a node best, and the share of its links that lead into that cluster.
// As in a division, the node leaves its own only for a clear gain in modularity.
func (a *assigner) choose(i int32) (finest int32, fit float64) {
	if near := a.Near(i); a.noiseFrom > 0 && len(near) > 0 && MeanDistance(near) > a.noiseFrom && !a.HasEdge(i) {
		return None, 0
	}
	g, volume := a.Graph, 0.0
	a.links = a.links[:0]
	for k := g.Start[i]; k < g.Start[i+1]; k++ {
		if g.WeightAt(k) > 0 {
			a.links = append(a.links, dense.Link{To: g.To[k], Weight: float64(g.WeightAt(k)), Distance: float64(g.DistanceAt(k))})
		}
	}
	if a.Thinned && len(a.links) > a.K {
		a.links = dense.Strongest(a.links, a.K)
	}
	for _, l := range a.links {
		if volume += l.Weight; a.finest[l.To] != None {
			a.pulls.Add(a.Top(a.finest[l.To]), l.Weight)
		}
	}
	own, best, most := a.Top(a.finest[i]), int32(None), 0.0
	for _, cluster := range a.pulls.Labels {
		share := a.pulls.Of(cluster) / volume
		gain := share - a.Settings.Resolution*a.Groups[cluster].volume/a.total
		if cluster == own {
			gain += loyalty
		}
		if best == None || gain > most {
			best, most, fit = cluster, gain, share
		}
	}
	if a.pulls.Reset(); best == None {
		return None, 0
	} else if best == own && a.Rows[i] >= 0 { // it keeps its part too
		return a.finest[i], fit
	}
	for _, l := range a.links {
		if part := a.finest[l.To]; a.Top(part) == best {
			a.pulls.Add(part, l.Weight)
		}
	}
	finest, _ = a.pulls.Most()
	a.pulls.Reset()
	return finest, fit
}

// lost reports, by group, whether a member is removed or has gone to another.
func (a *assigner) lost() []bool {
	lost := make([]bool, len(a.Groups))
	leave := func(row int32) {
		if finest := a.Finest[row]; finest != None {
			lost[finest], lost[a.Top(finest)] = true, true
		}
	}
	for _, row := range a.Removed {
		leave(row)
	}
	for i, row := range a.Rows[:len(a.Written)] {
		if row >= 0 && a.Finest[row] != a.finest[i] {
			leave(row)
		}
	}
	return lost
}
