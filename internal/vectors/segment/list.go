package segment

import (
	"cmp"
	"slices"
	"sort"
	"unsafe"
)

// List is some segments in the order of their addresses, so that it can tell where a vector lies.
// It keeps them mapped, and never changes.
type List []*Segment

// NewList returns the list of some segments.
func NewList(segments ...*Segment) List {
	return slices.SortedFunc(slices.Values(segments), func(a, b *Segment) int { return cmp.Compare(address(a.data), address(b.data)) })
}

// Locate returns the segment and the row that a vector is, or nil if it lies elsewhere.
func (l List) Locate(vector []float32) (s *Segment, row int) {
	at := address(vector)
	k := sort.Search(len(l), func(k int) bool { return address(l[k].data)+uintptr(len(l[k].data)) > at })
	if k == len(l) || at < address(l[k].data) {
		return nil, 0
	}
	return l[k], (int(at-address(l[k].data)) - headerSize) / (4 * l[k].length)
}

func address[T any](values []T) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(values))) }
