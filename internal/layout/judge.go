package layout

import (
	"context"
	"slices"
	"sync"

	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/num/dense"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/par"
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
//
// The evidence on a group of them is gathered side by side, and they are then judged in order. The groups
// start small, since the search for one vector starts from what those before it have found.
func (s *Layout) judgeNewcomers(ctx context.Context, slots []int32) {
	const largestGroup = 256
	j, _ := judges.Get().(*judge)
	j.View, j.queue = &s.View, append(j.queue[:0], slots...)
	taskSize := 16
	if s.Vectors.Len() > 0 {
		taskSize = 2
	}
	for head := 0; head < len(j.queue); {
		group := j.queue[head:min(head+1+min(head/2+len(slots)/16, largestGroup), len(j.queue))]
		head += len(group)
		j.cases = append(j.cases, make([]evidence, max(0, len(group)-len(j.cases)))...)
		par.Ranges(ctx, len(group), taskSize, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				if s.standings.at(group[i]).origin != inSnapshot {
					j.cases[i].gather(j.View, group[i])
				}
			}
		})
		for i, slot := range group {
			s.judgeNewcomer(j, slot, &j.cases[i], judgedEdges*len(slots))
		}
	}
	j.View, j.queue = nil, reusable(j.queue)
	judges.Put(j)
}

// judgeNewcomer queues those who should get its cluster, while the queue is shorter than a limit.
func (s *Layout) judgeNewcomer(j *judge, slot int32, e *evidence, limit int) {
	old := s.standings.at(slot)
	if old.origin == inSnapshot {
		return
	}
	next := j.standing(e)
	if s.standings.put(slot, next) {
		s.Show(slot)
	}
	if next.group == clusters.None || old.origin != unjudged && old.group != clusters.None {
		return
	}
	for _, l := range e.edges {
		if other := s.standings.at(l.To); l.Weight > 0 && other.origin >= newcomer && other.group == clusters.None && len(j.queue) < limit {
			j.queue = append(j.queue, l.To)
		}
	}
}

// projectStanding returns the standing of an imagined node. vector may be nil.
func (s *View) projectStanding(edges []incremental.Link, vector *knn.Point, near []knn.Hit) Standing {
	if s.standings.set == nil {
		return Standing{}
	}
	j, e := judge{View: s}, evidence{}
	for _, l := range edges[:min(len(edges), s.mostEdges())] {
		e.edges = append(e.edges, dense.Link{To: l.To, Weight: l.Weight, Distance: l.Distance})
	}
	e.complete(s, vector, near)
	return j.standing(&e).in(s.standings.set)
}

// evidence is what a newcomer is judged by.
type evidence struct {
	edges     []dense.Link
	hasVector bool
	solved    []knn.Hit // the snapshot's nearest vectors
	misfit    float32   // by those
	nearest   nearestSolved
}

// gather finds that on a node. It only reads the view.
func (e *evidence) gather(s *View, slot int32) {
	e.edges = e.edges[:0]
	for to, edge := range s.Graph.Neighbors(slot, 0) {
		if e.edges = append(e.edges, dense.Link{To: to, Weight: edge.Weight, Distance: edge.Distance}); len(e.edges) == s.mostEdges() {
			break
		}
	}
	e.complete(s, s.Vectors.Point(slot), s.Vectors.Near(slot))
}

// complete follows the listing of the edges. It takes a vector with its neighbours, or nil.
func (e *evidence) complete(s *View, vector *knn.Point, near []knn.Hit) {
	set, k := s.standings.set, s.meta.Active.K
	if set.Thinned && len(e.edges) > k {
		e.edges = dense.Strongest(e.edges, k)
	}
	e.hasVector, e.solved = vector != nil, nil
	if vector != nil && len(set.ByVector) > 0 {
		e.solved = e.nearest.find(s, vector, near)
		e.nearest.View, e.nearest.vector = nil, nil
	}
	if len(e.solved) > 0 {
		e.misfit = meanDistance(e.solved, near)
	}
}

// judge is the memory for judging newcomers.
type judge struct {
	*View
	queue []int32
	cases []evidence
	votes []vote
}

var judges = sync.Pool{New: func() any { return new(judge) }}

// vote is the weight of a newcomer's links into one finest group.
type vote struct {
	group  int32
	weight float64
	fit    float64 // the same, with each newcomer counted by how well it fits itself
}

func (s *View) mostEdges() int {
	if s.standings.set.Thinned {
		return judgedDenseEdges
	}
	return judgedEdges
}

// standing returns that of a newcomer.
func (j *judge) standing(e *evidence) standing {
	set, next := j.standings.set, standing{origin: newcomer, anchor: -1}
	j.votes = j.votes[:0]
	total := 0.0
	for _, l := range e.edges {
		if l.Weight > 0 {
			total += l.Weight
			j.cast(l.To, l.Weight)
		}
	}
	for rank, h := range e.solved {
		total += j.Vectors.Weight(rank)
		j.cast(h.Slot, j.Vectors.Weight(rank))
	}
	var fit float64
	next.group, fit = j.count()
	if total > 0 {
		next.fit = float32(fit / total)
	} else if !e.hasVector {
		next.origin = loneNewcomer
	}
	switch {
	case len(e.solved) > 0:
		next.anchor, next.novelty = e.solved[0].Slot, set.ByVector.Of(e.misfit)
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
