package cow

import (
	"math/bits"
	"slices"
)

// pageValues is about how many numbers are copied when one row changes.
const pageValues = 128

// Rows is a list of rows of numbers, all of one width.
type Rows struct {
	width    int
	pageBits int // a page has 2 to this power rows
	pages    Array[[]float32]
}

// NewRows returns an empty list of rows with a positive width.
func NewRows(width int) Rows {
	return Rows{width: width, pageBits: bits.Len(uint(max(1, pageValues/width))) - 1}
}

func (r *Rows) within(page []float32, i int32) []float32 {
	first := int(i&(1<<r.pageBits-1)) * r.width
	return page[first : first+r.width : first+r.width]
}

// At returns a row, for reading only. It is valid until the list changes.
func (r *Rows) At(i int32) []float32 { return r.within(*r.pages.At(i >> r.pageBits), i) }

// Edit returns a row for changing. It is valid until the next View.
func (r *Rows) Edit(i int32) []float32 {
	page, shared := r.pages.Claim(i >> r.pageBits)
	if shared {
		*page = slices.Clone(*page)
	}
	return r.within(*page, i)
}

// Grow adds rows of zeros until there are at least n.
func (r *Rows) Grow(n int) {
	for r.pages.Len()<<r.pageBits < n {
		last := r.pages.Len()
		r.pages.Grow(last + 1)
		page, _ := r.pages.Claim(int32(last))
		*page = make([]float32, r.width<<r.pageBits)
	}
}

// View returns the rows as they are now.
func (r *Rows) View() Rows { return Rows{r.width, r.pageBits, r.pages.View()} }
