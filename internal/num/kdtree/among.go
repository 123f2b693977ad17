package kdtree

import "github.com/embedd/embedd/internal/base/bitset"

// Places returns for each row its place in the tree. Each branch has a range of places. The same
// points always get the same places.
func (t *Tree) Places() []int32 {
	places := make([]int32, len(t.rows))
	for place, row := range t.rows {
		places[row] = int32(place)
	}
	return places
}

// SearchAmong is Search among the points at some places, with all ties. It skips the branches
// without any. Since such points may all lie far from q, it bounds a branch by its distance along
// all axes together (Arya and Mount, 1993), and not only along the last.
func (t *Tree) SearchAmong(places bitset.Set, q []float32, found *Nearest, name func(row int32) int32) {
	s := searchAmong{Tree: t, places: places, q: q, found: found, name: name, gaps: make([]float64, t.dim)}
	s.visit(0, len(t.rows), 0)
}

type searchAmong struct {
	*Tree
	places bitset.Set
	q      []float32
	found  *Nearest
	name   func(int32) int32
	gaps   []float64 // by axis, the squared distance from q to the branch at hand
}

// visit searches a branch whose gaps have a sum.
func (s *searchAmong) visit(lo, hi int, sum float64) {
	const rounding = 1e-9 // the sum is not added up in the order that distances are
	if sum*(1-rounding) > s.found.bound() {
		return
	}
	first := s.places.First(lo, hi)
	if hi-lo <= leafSize || s.places.First(first+1, hi) == hi {
		for place := first; place < hi; place = s.places.First(place+1, hi) {
			s.found.offerRow(s.x, s.q, s.rows[place], s.name)
		}
		return
	}
	mid := (lo + hi) / 2
	if s.places.First(mid, mid+1) == mid {
		s.found.offerRow(s.x, s.q, s.rows[mid], s.name)
	}
	axis := int(s.axis[mid])
	gap := float64(s.q[axis]) - float64(s.at(mid, axis))
	near, far := [2]int{lo, mid}, [2]int{mid + 1, hi}
	if gap > 0 {
		near, far = far, near
	}
	s.visit(near[0], near[1], sum)
	before := s.gaps[axis]
	s.gaps[axis] = gap * gap
	s.visit(far[0], far[1], sum-before+gap*gap)
	s.gaps[axis] = before
}
