package load

import (
	"cmp"
	"slices"
	"strings"

	"github.com/embedd/embedd/internal/num/rng"
)

// arranger returns what puts rising rows in the order in which they are sent, since suggestions go by the order of links.
// It must be called before merging. Rows that all have a time go by that, as exports often have the newest first.
// A table of users and items that is sorted by id has no order worth learning, and is shuffled. Any other keeps the file's.
func (t *edgeTable) arranger(ids []string) func(rows []int32) {
	switch {
	case t.time == nil && t.isSortedByID(ids):
		source := rng.New(1)
		return source.Shuffle
	case slices.IsSorted(t.time) || slices.Contains(t.time, untimed):
		return func([]int32) {}
	}
	times := slices.Clone(t.time)
	return func(rows []int32) {
		slices.SortFunc(rows, func(a, b int32) int { return cmp.Or(cmp.Compare(times[a], times[b]), cmp.Compare(a, b)) })
	}
}

// isSortedByID reports whether the first rows link users to items, and nearly always give a user's items in the order of
// their ids: rising or falling, as texts or as numbers. Programs collate a little differently, so a few may be out of line.
func (t *edgeTable) isSortedByID(ids []string) bool {
	const mostRows, fewestSteps, outOfLine = 100_000, 100, 10
	lastItem, isItem := map[int32]int32{}, map[int32]bool{}
	var steps, asTexts, asNumbers int
	for row, user := range t.A[:min(t.len(), mostRows)] {
		item := t.B[row]
		if _, isUser := lastItem[item]; isUser || isItem[user] {
			return false
		}
		if last, ok := lastItem[user]; ok && last != item {
			order := strings.Compare(ids[item], ids[last])
			steps, asTexts, asNumbers = steps+1, asTexts+order, asNumbers+cmp.Or(cmp.Compare(len(ids[item]), len(ids[last])), order)
		}
		lastItem[user], isItem[item] = item, true
	}
	// A step against the order takes 2 off the lead.
	return steps >= fewestSteps && max(asTexts, -asTexts, asNumbers, -asNumbers) >= steps-2*steps/outOfLine
}
