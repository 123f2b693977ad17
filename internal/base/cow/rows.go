package cow

import (
	"math/bits"
	"slices"
	"unsafe"
)

// A page is what is copied when one row changes. It has up to maxPageRows, and about pageBytes.
const pageBytes, maxPageRows = 512, 64

// Rows is a list of rows of values, all of one width.
type Rows[T any] struct {
	width    int
	pageBits int // a page has 2 to this power rows
	pages    Array[[]T]
}

// NewRows returns an empty list of rows with a positive width.
func NewRows[T any](width int) Rows[T] {
	rowBytes := width * int(unsafe.Sizeof(*new(T)))
	return Rows[T]{width: width, pageBits: bits.Len(uint(min(max(1, pageBytes/rowBytes), maxPageRows))) - 1}
}

func (r *Rows[T]) within(page []T, i int32) []T {
	first := int(i&(1<<r.pageBits-1)) * r.width
	return page[first : first+r.width : first+r.width]
}

// At returns a row, for reading only. It is valid until the list changes.
func (r *Rows[T]) At(i int32) []T { return r.within(*r.pages.At(i >> r.pageBits), i) }

// Edit returns a row for changing. It is valid until the next View.
func (r *Rows[T]) Edit(i int32) []T {
	page, shared := r.pages.Claim(i >> r.pageBits)
	if shared {
		*page = slices.Clone(*page)
	}
	return r.within(*page, i)
}

// Page returns where a row's page is noted, as a prefetch takes it.
func (r *Rows[T]) Page(i int32) [][]T { return r.pages.One(i >> r.pageBits) }

// Run is for rows what the constant of that name is for an Array. It is a power of two.
func (r *Rows[T]) Run() int { return Run << r.pageBits }

// Unshare is that of an Array.
func (r *Rows[T]) Unshare() { r.pages.Unshare() }

// Grow adds rows of zeros until there are at least n.
func (r *Rows[T]) Grow(n int) {
	for r.pages.Len()<<r.pageBits < n {
		last := r.pages.Len()
		r.pages.Grow(last + 1)
		page, _ := r.pages.Claim(int32(last))
		*page = make([]T, r.width<<r.pageBits)
	}
}

// View returns the rows as they are now.
func (r *Rows[T]) View() Rows[T] { return Rows[T]{r.width, r.pageBits, r.pages.View()} }
