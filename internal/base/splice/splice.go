// Package splice makes the next version of a table from the last and a few rows. The table is kept as
// flat columns that never change, so each is copied once, in long runs.
package splice

import (
	"slices"
	"sort"

	"github.com/embedd/embedd/internal/base/wire"
)

// Edit says which rows differ between two versions. Each list rises.
type Edit struct {
	Removed []int32 // rows of the old version
	Added   []int32 // rows of the new one
	Written []int32 // rows of the new one that get values: the added ones, and any others
}

// Column returns the new version of a column with some values in each row. values has those of the written rows.
func Column[T any](e Edit, old, values []T, width int) []T {
	next := make([]T, len(old)+(len(e.Added)-len(e.Removed))*width)
	from, to := 0, 0 // the rows that are done
	for removed, added := e.Removed, e.Added; len(removed) > 0 || len(added) > 0; {
		removes := len(added) == 0 || len(removed) > 0 && int(removed[0])-from <= int(added[0])-to
		var run int
		if removes {
			run, removed = int(removed[0])-from, removed[1:]
		} else {
			run, added = int(added[0])-to, added[1:]
		}
		copy(next[to*width:], old[from*width:(from+run)*width])
		if from, to = from+run, to+run; removes {
			from++
		} else {
			to++
		}
	}
	copy(next[to*width:], old[from*width:])
	for k, row := range e.Written {
		copy(next[int(row)*width:], values[k*width:(k+1)*width])
	}
	return next
}

// Row returns where a row of the old version is in the new one, unless it is removed.
func (e Edit) Row(old int32) (row int32, kept bool) {
	gone, removed := slices.BinarySearch(e.Removed, old)
	row = old - int32(gone)
	return row + int32(sort.Search(len(e.Added), func(k int) bool { return e.Added[k]-int32(k) > row })), !removed
}

// Write appends the edit.
func (e Edit) Write(w *wire.Writer) {
	w.Ints(e.Removed)
	w.Ints(e.Added)
	w.Ints(e.Written)
}

// Read reads what Write wrote. It marks the reader as damaged unless the edit fits a table of some rows.
func Read(in *wire.Reader, rows int) Edit {
	e := Edit{Removed: in.Ints(), Added: in.Ints(), Written: in.Ints()}
	after := rows - len(e.Removed) + len(e.Added)
	in.Require(Rises(e.Removed, rows) && Rises(e.Added, after) && Rises(e.Written, after))
	return e
}

// Rises reports whether each of some numbers is above the one before, and all are from 0 up to a limit.
func Rises(numbers []int32, limit int) bool {
	last := int32(-1)
	for _, v := range numbers {
		if v <= last {
			return false
		}
		last = v
	}
	return int(last) < limit
}
