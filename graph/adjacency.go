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
	count int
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
	run, r := a.runFor(l.to)
	if n := len(*run); n == cap(*run) {
		// Growing by half, not double, saves a quarter of a large graph's links.
		*run = append(slices.Grow([]link(nil), n+n/2+2), *run...)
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
		*a = adjacency{hub: &hub{runs: [][]link{low, high}, count: runLimit}}
		return
	}
	a.hub.runs = slices.Replace(a.hub.runs, r, r+1, low, high)
}

// remove deletes a link that is present.
func (a *adjacency) remove(to int32) {
	run, r := a.runFor(to)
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
	}
	if len(a.hub.runs) == 1 {
		*a = adjacency{run: a.hub.runs[0]}
	}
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

// pageSize is the number of edges allocated at once. Pages never move, so a
// growing graph never needs its edges twice.
const pageSize = 1024

type edgeTable struct {
	pages []*[pageSize]Edge
	free  []int32
	count int
}

func (t *edgeTable) at(i int32) *Edge { return &t.pages[i/pageSize][i%pageSize] }

// plain returns a bit for each place, set if its edge has weight and distance 1. The
// bits stay in the cache where the edges of a large graph do not.
func (t *edgeTable) plain() []uint64 {
	bits := make([]uint64, len(t.pages)*pageSize/64)
	for p, page := range t.pages {
		for k := range page {
			if page[k].Weight == 1 && page[k].Distance == 1 {
				bits[(p*pageSize+k)/64] |= 1 << (k % 64)
			}
		}
	}
	return bits
}

func (t *edgeTable) claim() int32 {
	t.count++
	if n := len(t.free); n > 0 {
		i := t.free[n-1]
		t.free = t.free[:n-1]
		return i
	}
	if t.count > len(t.pages)*pageSize {
		t.pages = append(t.pages, new([pageSize]Edge))
	}
	return int32(t.count - 1)
}

func (t *edgeTable) release(i int32) {
	t.count--
	t.free = append(t.free, i)
}
