package load

import (
	"cmp"
	"fmt"
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

func TestOnlyATableOfUsersAndItemsThatIsSortedByIDIsShuffled(t *testing.T) {
	const users, items = 50, 200
	var ids []string
	for n := range users + items {
		ids = append(ids, fmt.Sprint(n))
	}
	type link = [2]int32
	for name, c := range map[string]struct {
		firstItem int32
		compare   func(a, b link) int
		shuffled  bool
	}{
		"as they came":     {users, func(link, link) int { return 0 }, false},
		"by user alone":    {users, func(a, b link) int { return cmp.Compare(a[0], b[0]) }, false},
		"by user and item": {users, func(a, b link) int { return slices.Compare(a[:], b[:]) }, true},
		"by item, falling": {users, func(a, b link) int { return cmp.Compare(b[1], a[1]) }, true},
		"by item, as text": {users, func(a, b link) int { return cmp.Compare(ids[a[1]], ids[b[1]]) }, true},
		"a plain graph":    {0, func(a, b link) int { return slices.Compare(a[:], b[:]) }, false},
	} {
		source, links := rng.New(1), make([]link, 600)
		for k := range links {
			links[k] = link{int32(source.IntN(users)), c.firstItem + int32(source.IntN(items))}
		}
		slices.SortStableFunc(links, c.compare)
		var table edgeTable
		for _, l := range links {
			table.push(l[0], l[1], blank)
		}
		rows := points.Indices(len(links))
		if table.arranger(ids)(rows); slices.IsSorted(rows) == c.shuffled {
			t.Errorf("%s: the rows begin with %v", name, rows[:10])
		}
	}
}
