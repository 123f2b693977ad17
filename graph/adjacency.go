package graph

import (
	"iter"
	"slices"
)

// link is one end of an edge: the other node, and a place in the edge table.
type link struct{ to, edge int32 }

// runLimit bounds the links that one insertion moves.
const runLimit = 1024

// adjacency is a node's links, sorted by the other node's slot. They lie in one
// run, or in several once the node has become a hub.
type adjacency struct {
	run []link
	hub *hub
}

// hub keeps its runs in order; none is empty.
type hub struct {
	runs  [][]link
	own   []bool // by run: whether no view shares it
	count int
}

// withRoom returns a copy of a run that can take one more link.
func withRoom(run []link) []link {
	room := cap(run)
	if n := len(run); n == room {
		room = n + n/2 + 2 // growing by half, not double, saves a quarter of a large graph's links
	}
	return append(slices.Grow([]link(nil), room), run...)
}

// unshare lets the links be changed while a view has them. A hub's runs are copied
// only as they are changed.
func (a *adjacency) unshare() {
	if a.hub != nil {
		a.hub = &hub{runs: slices.Clone(a.hub.runs), own: make([]bool, len(a.hub.runs)), count: a.hub.count}
	} else {
		a.run = withRoom(a.run)
	}
}

// ownRun is runFor in links that were unshared, for changing the run.
func (a *adjacency) ownRun(to int32) (*[]link, int) {
	run, r := a.runFor(to)
	if a.hub != nil && !a.hub.own[r] {
		*run, a.hub.own[r] = withRoom(*run), true
	}
	return run, r
}

// takesAtEnd reports whether a link can be appended in place. That disturbs no view, since a
// view's run is never longer.
func (a *adjacency) takesAtEnd(l link) bool {
	n := len(a.run)
	return n < min(cap(a.run), runLimit-1) && (n == 0 || a.run[n-1].to < l.to)
}

func (a *adjacency) size() int {
	if a.hub != nil {
		return a.hub.count
	}
	return len(a.run)
}

// search returns the first place in run whose slot is at least to.
func search(run []link, to int32) int {
	lo, hi := 0, len(run)
	for lo < hi {
		if mid := (lo + hi) / 2; run[mid].to < to {
			lo = mid + 1
		} else {
			hi = mid
		}
	}
	return lo
}

// runFor returns the run where a link to this slot is or belongs, and its index.
func (a *adjacency) runFor(to int32) (*[]link, int) {
	if a.hub == nil {
		return &a.run, 0
	}
	runs := a.hub.runs
	r, _ := slices.BinarySearchFunc(runs[:len(runs)-1], to, func(run []link, to int32) int {
		return int(run[len(run)-1].to - to)
	})
	return &runs[r], r
}

func (a *adjacency) find(to int32) (edge int32, ok bool) {
	run, _ := a.runFor(to)
	if i := search(*run, to); i < len(*run) && (*run)[i].to == to {
		return (*run)[i].edge, true
	}
	return 0, false
}

// insert adds a link that is absent.
func (a *adjacency) insert(l link) {
	run, r := a.ownRun(l.to)
	if len(*run) == cap(*run) {
		*run = withRoom(*run)
	}
	*run = slices.Insert(*run, search(*run, l.to), l)
	if a.hub != nil {
		a.hub.count++
	}
	if len(*run) < runLimit {
		return
	}
	low, high := slices.Clone((*run)[:runLimit/2]), slices.Clone((*run)[runLimit/2:])
	if a.hub == nil {
		*a = adjacency{hub: &hub{runs: [][]link{low, high}, own: []bool{true, true}, count: runLimit}}
		return
	}
	a.hub.runs = slices.Replace(a.hub.runs, r, r+1, low, high)
	a.hub.own = slices.Insert(a.hub.own, r, true)
}

// remove deletes a link that is present.
func (a *adjacency) remove(to int32) {
	run, r := a.ownRun(to)
	i := search(*run, to)
	*run = slices.Delete(*run, i, i+1)
	if len(*run) < cap(*run)/4 {
		*run = append([]link(nil), *run...)
	}
	if a.hub == nil {
		return
	}
	a.hub.count--
	if len(*run) == 0 {
		a.hub.runs = slices.Delete(a.hub.runs, r, r+1)
		a.hub.own = slices.Delete(a.hub.own, r, r+1)
	}
	if len(a.hub.runs) == 1 {
		*a = adjacency{run: slices.Clone(a.hub.runs[0])}
	}
}

// adjacencyOf returns an adjacency with a copy of some sorted links.
func adjacencyOf(links []link) adjacency {
	if len(links) < runLimit {
		return adjacency{run: append([]link(nil), links...)}
	}
	h := &hub{count: len(links)}
	for run := range slices.Chunk(links, runLimit/2) {
		h.runs, h.own = append(h.runs, slices.Clone(run)), append(h.own, true)
	}
	return adjacency{hub: h}
}

// from yields the links to slots from the given one on.
func (a *adjacency) from(slot int32) iter.Seq[link] {
	return func(yield func(link) bool) {
		first, r := a.runFor(slot)
		for run := (*first)[search(*first, slot):]; ; run = a.hub.runs[r] {
			for _, l := range run {
				if !yield(l) {
					return
				}
			}
			if r++; a.hub == nil || r == len(a.hub.runs) {
				return
			}
		}
	}
}
