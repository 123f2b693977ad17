// Package kdtree finds exact nearest neighbours among points that do not move.
// It is quick up to about ten dimensions, and tends to a full scan above that.
// Unlike gonum's tree it adds only five bytes per point and boxes nothing.
package kdtree

import (
	"cmp"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/points"
)

const leafSize = 16

// Tree indexes some rows of a point set. Any number of goroutines may search it.
type Tree struct {
	x    []float32
	dim  int
	rows []int32 // each range's middle row splits the rest of the range
	axis []uint8 // on this coordinate
}

// New indexes all of x, which must not change afterwards. dim is at most 256.
func New(x []float32, dim int) *Tree {
	t := &Tree{x: x, dim: dim, rows: points.Indices(len(x) / dim), axis: make([]uint8, len(x)/dim)}
	t.build(0, len(t.rows))
	return t
}

func (t *Tree) at(k, axis int) float32 { return t.x[int(t.rows[k])*t.dim+axis] }

func (t *Tree) build(lo, hi int) {
	if hi-lo <= leafSize {
		return
	}
	axis, widest, step := 0, float32(0), max(1, (hi-lo)/32)
	for c := range t.dim {
		low, high := t.at(lo, c), t.at(lo, c)
		for k := lo; k < hi; k += step {
			low, high = min(low, t.at(k, c)), max(high, t.at(k, c))
		}
		if high-low > widest {
			axis, widest = c, high-low
		}
	}
	mid := (lo + hi) / 2
	t.partition(lo, hi-1, mid, axis)
	t.axis[mid] = uint8(axis)
	t.build(lo, mid)
	t.build(mid+1, hi)
}

// partition is Hoare's selection: it puts the row that belongs at k there.
func (t *Tree) partition(lo, hi, k, axis int) {
	for lo < hi {
		pivot, i, j := t.at(k, axis), lo, hi
		for i <= j {
			for t.at(i, axis) < pivot {
				i++
			}
			for pivot < t.at(j, axis) {
				j--
			}
			if i <= j {
				t.rows[i], t.rows[j] = t.rows[j], t.rows[i]
				i, j = i+1, j-1
			}
		}
		if j < k {
			lo = i
		}
		if k < i {
			hi = j
		}
	}
}

// Hit is a point that a search found.
type Hit struct {
	Row      int32
	Distance float64
}

// Nearest collects the K nearest of the points offered to it. Of points that are equally
// far it takes the lowest rows, so the result does not depend on the order of the offers.
type Nearest struct {
	K int
	// AllTies has a tree offer all points as far as the last, so that the result does not
	// depend on its shape either. That is slow where thousands of points coincide.
	AllTies bool

	best []Hit // in order, with squared distances
}

func compareHits(a, b Hit) int {
	return cmp.Or(cmp.Compare(a.Distance, b.Distance), cmp.Compare(a.Row, b.Row))
}

// bound is the greatest squared distance that can still count.
func (n *Nearest) bound() float64 {
	if len(n.best) < n.K {
		return math.Inf(1)
	}
	return n.best[n.K-1].Distance
}

// Wants reports whether a point at a squared distance could still be among the nearest.
func (n *Nearest) Wants(squared float64) bool { return squared <= n.bound() }

// Offer considers a point at a squared distance. A point that is offered again counts once.
func (n *Nearest) Offer(row int32, squared float64) {
	hit := Hit{row, squared}
	if len(n.best) == n.K && compareHits(hit, n.best[n.K-1]) >= 0 {
		return
	}
	if at, found := slices.BinarySearchFunc(n.best, hit, compareHits); !found {
		n.best = slices.Insert(n.best[:min(len(n.best), n.K-1)], at, hit)
	}
}

// Take returns the hits, nearest first, and empties the collection.
func (n *Nearest) Take() []Hit {
	hits := n.best
	for k := range hits {
		hits[k].Distance = math.Sqrt(hits[k].Distance)
	}
	n.best = nil
	return hits
}

// Search offers the points near q to found, whose K is positive. name gives the
// number under which a row is offered, or a negative one to leave it out.
func (t *Tree) Search(q []float32, found *Nearest, name func(row int32) int32) {
	t.search(0, len(t.rows), q, found, name)
}

// Scan is Search without a tree: it looks at every row of x.
func Scan(x, q []float32, found *Nearest, name func(row int32) int32) {
	for row := range int32(len(x) / len(q)) {
		found.offerRow(x, q, row, name)
	}
}

func (n *Nearest) offerRow(x, q []float32, row int32, name func(int32) int32) {
	if squared := points.Squared(q, points.Row(x, len(q), row)); squared <= n.bound() {
		if named := name(row); named >= 0 {
			n.Offer(named, squared)
		}
	}
}

func (t *Tree) search(lo, hi int, q []float32, found *Nearest, name func(int32) int32) {
	if hi-lo <= leafSize {
		for _, row := range t.rows[lo:hi] {
			found.offerRow(t.x, q, row, name)
		}
		return
	}
	mid := (lo + hi) / 2
	found.offerRow(t.x, q, t.rows[mid], name)
	gap := float64(q[t.axis[mid]]) - float64(t.at(mid, int(t.axis[mid])))
	near, far := [2]int{lo, mid}, [2]int{mid + 1, hi}
	if gap > 0 {
		near, far = far, near
	}
	t.search(near[0], near[1], q, found, name)
	if gap*gap < found.bound() || found.AllTies && gap*gap == found.bound() {
		t.search(far[0], far[1], q, found, name)
	}
}
