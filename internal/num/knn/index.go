// Package knn keeps the k nearest neighbours of each of a changing set of vectors.
//
// The vectors lie in cells of a few hundred, each with the nearest of the cells' centres (cells.go). A cell
// holds one bit for each value of a vector (codes.go). A search scans the codes of the nearest cells, and
// compares only the vectors that those cannot rule out (search.go). Up to exactUpTo vectors it compares all.
//
// A device can search for all vectors at once (device_search.go).
//
// Insert and Remove only note what they leave to do. Update does that for all of them side by side (update.go).
//
// The same calls in the same order give the same lists on any number of threads, also across
// Append and Read, and whether or not views were taken.
package knn

import (
	"slices"

	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/kernel"
)

const exactUpTo = 2000

// none stands for no slot, or no cell.
const none = -1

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
	k       int
	weights []float64 // by rank
	cosine  bool
	count   int
	length  int // of the vectors

	// These are by slot. They are separate arrays, so that a change after a view copies little.
	points  cow.Array[Point]
	lists   cow.Rows[Hit]      // sorted, and filled up with vacant
	holders cow.Array[[]int32] // in pages, the owner of each list that holds the vector
	seats   cow.Array[seat]

	cells cow.Array[*cell] // nil where a number is free
	// directory is a cell whose members are the centres of the others.
	directory *cell

	writerState
}

// writerState is what only changes need. It is empty in a view.
type writerState struct {
	ownDirectory bool          // whether no view shares it
	marks        []Change      // by slot
	changed      []int32       // the slots with a mark for TakeChanges
	takenLists   cow.Rows[Hit] // as TakeChanges last saw them
	takenSlots   int32         // their number
	waiting      []int32       // the slots that Update must search for, and some that were emptied since
	unchecked    []int32       // the cells that gained or lost a vector since the last Update
}

// New returns an empty index that keeps k neighbours per vector.
func New(k int, cosine bool) *Index {
	return &Index{k: k, weights: Weights(k), cosine: cosine, lists: cow.NewRows[Hit](k), directory: new(cell)}
}

// View returns the index as it is now, in constant time. Only the goroutine that changes the index
// may call it, and only when nothing is left for Update. The view never changes, and must
// not be changed. Any number of goroutines may use it without a lock.
func (ix *Index) View() *Index {
	ix.ownDirectory = false
	return &Index{
		k: ix.k, weights: ix.weights, cosine: ix.cosine, count: ix.count, length: ix.length,
		points: ix.points.View(), lists: ix.lists.View(), holders: ix.holders.View(), seats: ix.seats.View(),
		cells: ix.cells.View(), directory: ix.directory,
	}
}

// Len returns the number of vectors.
func (ix *Index) Len() int { return ix.count }

// Length returns the length of the vectors, or 0 if there are none.
func (ix *Index) Length() int {
	if ix.count == 0 {
		return 0
	}
	return ix.length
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

// Prepare returns a vector as a point under the index's metric.
func (ix *Index) Prepare(vector []float32) *Point { return new(NewPoint(vector, ix.cosine)) }

// Near returns the neighbours of the vector in a slot, the nearest first. They are
// valid until the index changes.
func (ix *Index) Near(slot int32) []Hit {
	if slot >= ix.slots() {
		return nil
	}
	return occupied(ix.lists.At(slot))
}

// Linked returns, in rising order, the neighbours of the vector in a slot and the vectors whose
// neighbour it is.
func (ix *Index) Linked(slot int32) []int32 {
	if ix.Vector(slot) == nil {
		return nil
	}
	slots := slices.Clone(ix.Holders(slot))
	for _, h := range ix.Near(slot) {
		slots = append(slots, h.Slot)
	}
	slices.Sort(slots)
	return slices.Compact(slots)
}

// Weight is the function of that name for the index's k.
func (ix *Index) Weight(rank int) float64 { return ix.weights[rank] }

// PrefetchNear starts to bring the neighbours of some vectors into the processor's cache.
func (ix *Index) PrefetchNear(hits []Hit) {
	for _, h := range hits {
		kernel.Prefetch(ix.lists.At(h.Slot))
	}
}

// grow adds empty slots until there are at least n.
func (ix *Index) grow(n int) {
	first := ix.slots()
	ix.points.Grow(n)
	ix.lists.Grow(n)
	ix.holders.Grow(n/pageSlots + 1)
	ix.seats.Grow(n)
	for slot := first; slot < ix.slots(); slot++ {
		ix.marks = append(ix.marks, 0)
		ix.setList(slot, nil)
	}
}

// put fills an empty slot.
func (ix *Index) put(slot int32, p Point) {
	ix.grow(int(slot) + 1)
	*ix.points.Edit(slot) = p
	*ix.seats.Edit(slot) = seat{cell: none, at: none, founded: none}
	ix.count++
}

// Insert adds a vector, which it keeps, in an empty slot. It has no neighbours, and is nobody's, until Update.
func (ix *Index) Insert(slot int32, vector []float32) { ix.insert(slot, NewPoint(vector, ix.cosine)) }

func (ix *Index) insert(slot int32, p Point) {
	ix.put(slot, p)
	ix.length = len(p.Vector)
	ix.noteChange(slot, Everything)
	ix.await(slot, arrived)
}
