package layout

import (
	"slices"

	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/num/dense"
	"github.com/embedd/embedd/internal/num/knn"
)

const (
	// judgedEdges bounds how many of a newcomer's edges count. In a dense graph the strongest
	// are chosen from among more.
	judgedEdges, judgedDenseEdges = 64, 4096
	// hearsay is what a link to another newcomer counts for, beside one to a node of the snapshot.
	// So a run of newcomers that link mostly to each other fits nowhere.
	hearsay = 0.5
)

// judgeNewcomers gives a standing to those of some nodes that the snapshot does not have. One that
// gets its first cluster passes it on to newcomers that have none.
func (s *Layout) judgeNewcomers(slots []int32) {
	j := &s.judge
	j.View, j.queue = &s.View, append(j.queue[:0], slots...)
	for head := 0; head < len(j.queue); head++ {
		slot := j.queue[head]
		old := s.standings.at(slot)
		if old.origin == inSnapshot {
			continue
		}
		j.edges = j.edges[:0]
		for to, e := range s.Graph.Neighbors(slot, 0) {
			if j.edges = append(j.edges, dense.Link{To: to, Weight: e.Weight, Distance: e.Distance}); len(j.edges) == j.mostEdges() {
				break
			}
		}
		next := j.standing(s.Vectors.Point(slot), s.Vectors.Near(slot))
		if s.standings.put(slot, next) {
			s.Show(slot)
		}
		if next.group == clusters.None || old.origin != unjudged && old.group != clusters.None {
			continue
		}
		for _, e := range j.edges {
			if other := s.standings.at(e.To); e.Weight > 0 && other.origin >= newcomer && other.group == clusters.None && len(j.queue) < judgedEdges*len(slots) {
				j.queue = append(j.queue, e.To)
			}
		}
	}
	j.queue = reusable(j.queue)
}

// projectStanding returns the standing of an imagined node. vector may be nil.
func (s *View) projectStanding(edges []incremental.Link, vector *knn.Point, near []knn.Hit) Standing {
	if s.standings.set == nil {
		return Standing{}
	}
	j := judge{View: s}
	for _, e := range edges[:min(len(edges), j.mostEdges())] {
		j.edges = append(j.edges, dense.Link{To: e.To, Weight: e.Weight, Distance: e.Distance})
	}
	return j.standing(vector, near).in(s.standings.set)
}

// judge is the memory for judging newcomers one after the other.
type judge struct {
	*View
	queue   []int32
	edges   []dense.Link // of the newcomer
	votes   []vote
	nearest nearestSolved
}

// vote is the weight of a newcomer's links into one finest group.
type vote struct {
	group  int32
	weight float64
	fit    float64 // the same, with each newcomer counted by how well it fits itself
}

func (j *judge) mostEdges() int {
	if j.standings.set.Thinned {
		return judgedDenseEdges
	}
	return judgedEdges
}

// standing returns that of a newcomer with j.edges, and a vector with its neighbours, or nil.
func (j *judge) standing(vector *knn.Point, near []knn.Hit) standing {
	set, k := j.standings.set, j.meta.Active.K
	next := standing{origin: newcomer, anchor: -1}
	j.votes = j.votes[:0]
	if set.Thinned && len(j.edges) > k {
		j.edges = dense.Strongest(j.edges, k)
	}
	total := 0.0
	for _, e := range j.edges {
		if e.Weight > 0 {
			total += e.Weight
			j.cast(e.To, e.Weight)
		}
	}
	var solved []knn.Hit
	if vector != nil && len(set.ByVector) > 0 {
		solved = j.nearest.find(j.View, vector, near)
	}
	for rank, h := range solved {
		total += j.Vectors.Weight(rank)
		j.cast(h.Slot, j.Vectors.Weight(rank))
	}
	var fit float64
	next.group, fit = j.count()
	if total > 0 {
		next.fit = float32(fit / total)
	} else if vector == nil {
		next.origin = loneNewcomer
	}
	switch {
	case len(solved) > 0:
		next.anchor, next.novelty = solved[0].Slot, set.ByVector.Of(meanDistance(solved, near))
	case len(set.ByLinks) > 0:
		next.novelty = set.ByLinks.Of(1 - next.fit)
	default: // the snapshot has no node of its kind to compare it with
		next.origin = loneNewcomer
	}
	return next
}

func (j *judge) cast(slot int32, weight float64) {
	other := j.standings.at(slot)
	if other.origin == unjudged {
		return
	}
	at := slices.IndexFunc(j.votes, func(v vote) bool { return v.group == other.group })
	if at < 0 {
		at, j.votes = len(j.votes), append(j.votes, vote{group: other.group})
	}
	if v := &j.votes[at]; other.origin == inSnapshot {
		v.weight += weight
		v.fit += weight
	} else {
		v.weight += hearsay * weight
		v.fit += hearsay * weight * float64(other.fit)
	}
}

// count returns the finest group with the most votes in the cluster with the most, and that
// cluster's fit. Any cluster beats none.
func (j *judge) count() (group int32, fit float64) {
	set := j.standings.set
	var best, bestCluster vote
	best.group = clusters.None
	for _, v := range j.votes {
		var cluster vote
		for _, other := range j.votes {
			if set.Top(other.group) == set.Top(v.group) {
				cluster.weight += other.weight
				cluster.fit += other.fit
			}
		}
		ahead := cluster.weight > bestCluster.weight || cluster.weight == bestCluster.weight && v.weight > best.weight
		if best.group == clusters.None || v.group != clusters.None && ahead {
			best, bestCluster = v, cluster
		}
	}
	return best.group, bestCluster.fit
}
