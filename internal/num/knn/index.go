// Package knn keeps the k nearest neighbours of each of a changing set of vectors.
//
// Up to exactUpTo vectors, each is compared with all. Beyond that the search walks
// a hierarchy of sparse links (Malkov and Yashunin, 2018), and then the lists of
// neighbours themselves, in both directions. Every vector that it meets is offered
// the new one as a neighbour. A deletion mends the lists that held the vector.
//
// The same calls in the same order give the same lists, also across Append and Read.
package knn

import (
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/embedd/embedd/internal/num/rng"
)

const (
	exactUpTo = 2000
	maxLinks  = 24 // of a vector, on one level
	maxLevel  = 8  // each holds a sixteenth of the one below
)

// Hit is a vector at a distance from another.
type Hit struct {
	Slot     int32
	Distance float32
}

// before orders hits, the nearest first.
func (h Hit) before(other Hit) bool {
	return h.Distance < other.Distance || h.Distance == other.Distance && h.Slot < other.Slot
}

// Index holds vectors of one length by slot. Any number of goroutines may search
// it while none changes it.
type Index struct {
	k      int
	cosine bool
	nodes  []node
	count  int
	entry  int32 // the lowest slot on the highest level, or −1

	changed   []int32
	searchers sync.Pool
}

type node struct {
	Point
	// reach is what a new neighbour must beat.
	reach   float32
	changed uint16 // a bit per list
	// lists has the nearest neighbours, and then the links on each level. All are sorted.
	lists [][]Hit
	// holders has, sorted, the owner of each list that holds this node.
	holders []int32
}

// New returns an empty index that keeps k neighbours per vector.
func New(k int, cosine bool) *Index { return &Index{k: k, cosine: cosine, entry: -1} }

// Len returns the number of vectors.
func (ix *Index) Len() int { return ix.count }

// Length returns the length of the vectors, or 0 if there are none.
func (ix *Index) Length() int {
	if ix.count == 0 {
		return 0
	}
	return len(ix.nodes[ix.entry].Vector)
}

// Point returns the point in a slot, or nil. It is valid until the index changes.
func (ix *Index) Point(slot int32) *Point {
	if int(slot) >= len(ix.nodes) || ix.nodes[slot].Vector == nil {
		return nil
	}
	return &ix.nodes[slot].Point
}

// Vector returns the vector in a slot, or nil.
func (ix *Index) Vector(slot int32) []float32 {
	if int(slot) >= len(ix.nodes) {
		return nil
	}
	return ix.nodes[slot].Vector
}

// Near returns the neighbours of the vector in a slot, the nearest first. They are
// valid until the index changes.
func (ix *Index) Near(slot int32) []Hit {
	if ix.Point(slot) == nil {
		return nil
	}
	return ix.nodes[slot].lists[0]
}

// levels draws how many levels a key is on.
func levels(key uint64) int {
	source := rng.New(key)
	return min(1+bits.TrailingZeros64(source.Uint64())/4, maxLevel)
}

// put fills an empty slot, without linking it.
func (ix *Index) put(slot int32, p Point, levels int) {
	if missing := int(slot) + 1 - len(ix.nodes); missing > 0 {
		ix.nodes = append(ix.nodes, make([]node, missing)...)
	}
	n := &ix.nodes[slot]
	n.Point, n.reach, n.lists = p, float32(math.Inf(1)), make([][]Hit, 1+levels)
	ix.count++
	ix.considerEntry(slot)
}

func (ix *Index) considerEntry(slot int32) {
	if ix.entry >= 0 {
		if lead := len(ix.nodes[slot].lists) - len(ix.nodes[ix.entry].lists); lead < 0 || lead == 0 && slot > ix.entry {
			return
		}
	}
	ix.entry = slot
}

func (ix *Index) chooseEntry() {
	ix.entry = -1
	for slot := range ix.nodes {
		if ix.nodes[slot].Vector != nil {
			ix.considerEntry(int32(slot))
		}
	}
}

// noteChange must follow each change of a list.
func (ix *Index) noteChange(slot int32, list int) {
	n := &ix.nodes[slot]
	if n.changed == 0 {
		ix.changed = append(ix.changed, slot)
	}
	if n.changed |= 1 << list; list == 0 {
		ix.setReach(n)
	}
}

func (ix *Index) setReach(n *node) {
	if n.reach = float32(math.Inf(1)); len(n.lists[0]) >= ix.k {
		n.reach = n.lists[0][len(n.lists[0])-1].Distance
	}
}

// hold adds a hit to a list that does not have it.
func (ix *Index) hold(owner int32, list int, h Hit) {
	hits, holders := &ix.nodes[owner].lists[list], &ix.nodes[h.Slot].holders
	if *hits == nil && list == 0 {
		*hits = make([]Hit, 0, ix.k)
	}
	at := len(*hits)
	for at > 0 && h.before((*hits)[at-1]) {
		at--
	}
	*hits = slices.Insert(*hits, at, h)
	at, _ = slices.BinarySearch(*holders, owner)
	*holders = slices.Insert(*holders, at, owner)
	ix.noteChange(owner, list)
}

// release takes the hit at a place out of a list.
func (ix *Index) release(owner int32, list, at int) {
	hits := &ix.nodes[owner].lists[list]
	holders := &ix.nodes[(*hits)[at].Slot].holders
	if k, found := slices.BinarySearch(*holders, owner); found {
		*holders = slices.Delete(*holders, k, k+1)
	}
	*hits = slices.Delete(*hits, at, at+1)
	ix.noteChange(owner, list)
}

// Rank returns the place of a slot among some hits, or −1.
func Rank(hits []Hit, slot int32) int {
	for k, h := range hits {
		if h.Slot == slot {
			return k
		}
	}
	return -1
}

// offer makes a hit a neighbour of a vector if it is near enough.
func (ix *Index) offer(owner int32, h Hit) {
	n := &ix.nodes[owner]
	if h.Distance >= n.reach || Rank(n.lists[0], h.Slot) >= 0 {
		return
	}
	if len(n.lists[0]) >= ix.k {
		ix.release(owner, 0, len(n.lists[0])-1)
	}
	ix.hold(owner, 0, h)
}

// hidden reports whether one of some links leads toward a hit, so that a search
// needs no link to the hit itself. Of identical vectors, one hides the rest.
func (ix *Index) hidden(h Hit, links []Hit) bool {
	p := &ix.nodes[h.Slot].Point
	for _, l := range links {
		if l.Distance > h.Distance {
			break
		}
		if between := p.Estimate(&ix.nodes[l.Slot].Point); between == 0 || between < h.Distance {
			return true
		}
	}
	return false
}

// link adds a link on the level of a list, unless it is hidden or the farthest of too many.
func (ix *Index) link(owner int32, list int, h Hit) {
	links := ix.nodes[owner].lists[list]
	full := len(links) == maxLinks
	if full && !h.before(links[maxLinks-1]) || Rank(links, h.Slot) >= 0 || ix.hidden(h, links) {
		return
	}
	if full {
		last := maxLinks - 1
		for at := last; at >= 0 && h.before(links[at]); at-- {
			if ix.hidden(links[at], []Hit{h}) {
				last = at
				break
			}
		}
		ix.release(owner, list, last)
	}
	ix.hold(owner, list, h)
}
