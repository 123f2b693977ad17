// Package knn keeps the k nearest neighbours of each of a changing set of vectors.
//
// Up to exactUpTo vectors, each is compared with all. Beyond that the search walks
// a hierarchy of sparse links (Malkov and Yashunin, 2018), and then the lists of
// neighbours themselves, in both directions. Every vector that it meets is offered
// the new one as a neighbour. A deletion mends the lists that held the vector.
//
// Find gives the lists alone, for vectors that do not change.
//
// The same calls in the same order give the same lists, also across Append and Read,
// and whether or not views were taken.
package knn

import (
	"bytes"
	"math"
	"math/bits"
	"sync"

	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/kernel"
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

// Rank returns the place of a slot among some hits, or −1.
func Rank(hits []Hit, slot int32) int {
	for k, h := range hits {
		if h.Slot == slot {
			return k
		}
	}
	return -1
}

// Index holds vectors of one length by slot. Any number of goroutines may search
// it while none changes it. To search during changes, take a View.
type Index struct {
	// SearchOnce makes an insertion trust its first search. It loses vectors among tight groups, and
	// serves to replay a log whose lists were made so.
	SearchOnce bool

	k       int
	weights []float64 // by rank
	cosine  bool
	count   int
	entry   int32 // the lowest slot on the highest level, or −1

	// Each vector has sorted lists. List 0 has its nearest neighbours, and each further
	// one its links on the level of that number. The parts are kept in separate arrays,
	// so that a change after a view copies little.
	points  cow.Array[Point]
	lower   [lowerLists]cow.Array[[]Hit]
	upper   cow.Array[[][]Hit] // the lists from lowerLists on
	holders cow.Array[[]int32] // sorted, the owner of each list that holds the vector

	searchers *sync.Pool // shared with the views

	writerState
}

// lowerLists is the number of lists that every vector has.
const lowerLists = 2

// writerState is what only changes need. It is empty in a view.
type writerState struct {
	reach   []float32 // by slot, the distance that a new neighbour must beat
	heights []uint8   // by slot, the number of levels; 0 if it is empty
	changed []uint16  // by slot, a bit for each list that changed since TakeChanges
	touched []int32   // the slots with such a bit
	// forgotten counts the vectors that were taken out, and lastForgotten is a ring of their slots.
	forgotten     int
	lastForgotten []int32
}

// New returns an empty index that keeps k neighbours per vector.
func New(k int, cosine bool) *Index {
	return &Index{k: k, weights: Weights(k), cosine: cosine, entry: -1, searchers: new(sync.Pool), writerState: writerState{lastForgotten: make([]int32, 128)}}
}

// View returns the index as it is now, in constant time. Only the goroutine that changes
// the index may call it, and not during a restoration. The view never changes, and must
// not be changed. Any number of goroutines may use it without a lock.
func (ix *Index) View() *Index {
	return &Index{
		k:         ix.k,
		weights:   ix.weights,
		cosine:    ix.cosine,
		count:     ix.count,
		entry:     ix.entry,
		points:    ix.points.View(),
		lower:     [lowerLists]cow.Array[[]Hit]{ix.lower[0].View(), ix.lower[1].View()},
		upper:     ix.upper.View(),
		holders:   ix.holders.View(),
		searchers: ix.searchers,
	}
}

// Len returns the number of vectors.
func (ix *Index) Len() int { return ix.count }

// Length returns the length of the vectors, or 0 if there are none.
func (ix *Index) Length() int {
	if ix.count == 0 {
		return 0
	}
	return len(ix.Vector(ix.entry))
}

// slots returns the number of slots, with the empty ones.
func (ix *Index) slots() int32 { return int32(ix.points.Len()) }

// Point returns the point in a slot, or nil. It is valid until the index changes.
func (ix *Index) Point(slot int32) *Point {
	if ix.Vector(slot) == nil {
		return nil
	}
	return ix.points.At(slot)
}

// Vector returns the vector in a slot, or nil.
func (ix *Index) Vector(slot int32) []float32 {
	if slot >= ix.slots() {
		return nil
	}
	return ix.points.At(slot).Vector
}

// Near returns the neighbours of the vector in a slot, the nearest first. They are
// valid until the index changes.
func (ix *Index) Near(slot int32) []Hit {
	if slot >= ix.slots() {
		return nil
	}
	return ix.list(slot, 0)
}

// drawHeight draws how many levels a key is on.
func drawHeight(key uint64) int {
	source := rng.New(key)
	return min(1+bits.TrailingZeros64(source.Uint64())/4, maxLevel)
}

// height returns how many levels the vector in a slot is on.
func (ix *Index) height(slot int32) int { return 1 + len(*ix.upper.At(slot)) }

// raise puts a vector on at least so many levels.
func (ix *Index) raise(slot int32, height int) {
	if height > ix.height(slot) {
		lists := make([][]Hit, height-1)
		copy(lists, *ix.upper.At(slot))
		*ix.upper.Edit(slot) = lists
	}
	ix.heights[slot] = uint8(ix.height(slot))
}

// grow adds empty slots until there are at least n.
func (ix *Index) grow(n int) {
	missing := n - ix.points.Len()
	if missing <= 0 {
		return
	}
	ix.points.Grow(n)
	ix.growLists(n)
	ix.reach = append(ix.reach, make([]float32, missing)...)
	ix.heights = append(ix.heights, make([]uint8, missing)...)
	ix.changed = append(ix.changed, make([]uint16, missing)...)
}

func (ix *Index) growLists(n int) {
	for list := range ix.lower {
		ix.lower[list].Grow(n)
	}
	ix.upper.Grow(n)
	ix.holders.Grow(n)
}

// put fills an empty slot, without linking it.
func (ix *Index) put(slot int32, p Point, height int) {
	ix.grow(int(slot) + 1)
	*ix.points.Edit(slot) = p
	ix.reach[slot] = float32(math.Inf(1))
	ix.raise(slot, height)
	ix.count++
	if ix.entry < 0 || ix.outranksEntry(slot) {
		ix.entry = slot
	}
}

func (ix *Index) outranksEntry(slot int32) bool {
	if ix.heights[slot] == ix.heights[ix.entry] {
		return slot < ix.entry
	}
	return ix.heights[slot] > ix.heights[ix.entry]
}

func (ix *Index) chooseEntry() {
	ix.entry = -1
	for height := uint8(maxLevel); height >= 1 && ix.entry < 0; height-- {
		ix.entry = int32(bytes.IndexByte(ix.heights, height))
	}
}

// Weight is the function of that name for the index's k.
func (ix *Index) Weight(rank int) float64 { return ix.weights[rank] }

// PrefetchNear starts to bring the neighbours of some vectors into the processor's cache.
func (ix *Index) PrefetchNear(hits []Hit) {
	for _, h := range hits {
		prefetch(ix.lower[0].At(h.Slot))
	}
	for _, h := range hits {
		kernel.Prefetch(ix.list(h.Slot, 0))
	}
}
