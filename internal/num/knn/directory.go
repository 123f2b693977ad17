package knn

import (
	"math"
	"slices"
)

// The directory's own centre is the mean of those whose number is a square, or else the lowest. That
// changes so seldom that the directory can then be made anew.

func isSquare(id int32) bool { return math.Mod(math.Sqrt(float64(id)), 1) == 0 }

// editDirectory returns the directory, for a change that concerns a cell.
func (ix *Index) editDirectory(id int32) *cell {
	if !ix.ownDirectory {
		ix.directory, ix.ownDirectory = new(*ix.directory), true
		ix.directory.shared = true
	}
	ix.directory.stale = ix.directory.stale || isSquare(id) || ix.directory.founders == nil
	return ix.directory
}

// list adds a cell to a directory. One that is stale needs no code.
func (ix *Index) list(directory *cell, id int32) {
	if directory.stale {
		directory.add(id, nil, 0, 0)
		return
	}
	code, centre := make([]byte, directory.codeSize()), ix.cell(id).centre
	encode(code, centre, directory.centre)
	directory.add(id, code, apart(centre, directory.centre), 0)
}

// centreDirectory makes the directory anew, if its centre has changed.
func (ix *Index) centreDirectory() {
	if !ix.directory.stale {
		return
	}
	ids, directory := slices.Sorted(slices.Values(ix.directory.members)), new(cell)
	ix.directory = directory
	if len(ids) == 0 {
		return
	}
	sample := ids[:1]
	for _, id := range ids {
		if isSquare(id) {
			directory.founders = append(directory.founders, id)
			sample = directory.founders
		}
	}
	directory.centre = mean(len(sample), func(i int) Point { return Point{ix.cell(sample[i]).centre, 1} }).Vector
	for _, id := range ids {
		ix.list(directory, id)
	}
}
