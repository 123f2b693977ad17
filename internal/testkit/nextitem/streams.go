package nextitem

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// Open reads one of the test bed's streams in the order of time, and rows of one time in that of the file. With twoKinds,
// an id names one node as a user and another as an item.
func Open(name string, twoKinds bool) (events []Event, err error) {
	set, err := testbed.Open(name)
	if err != nil {
		return nil, err
	}
	for _, row := range set.Rows {
		e := Event{User: row.Source, Item: row.Target, Time: row.Time}
		if twoKinds {
			e.User, e.Item = "user:"+e.User, "item:"+e.Item
		}
		if e.User != e.Item {
			events = append(events, e)
		}
	}
	slices.SortStableFunc(events, func(a, b Event) int { return a.Time.Compare(b.Time) })
	return events, nil
}

// Shop makes up the orders of a shop, one an hour, whose lines share their time. A customer mostly goes on along
// the shelf, and otherwise jumps to another item, of which a few sell far better than the rest.
func Shop(lines int) (events []Event) {
	const items, linesEach = 600, 8
	source, at := rng.New(1), time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)
	jump := func() int { return int(math.Pow(items, source.Float())) * 37 % items }
	for len(events) < lines {
		customer, item := source.IntN(lines/(3*linesEach)), jump()
		at = at.Add(time.Hour)
		for range 1 + source.IntN(2*linesEach) {
			events = append(events, Event{User: fmt.Sprint("customer:", customer), Item: fmt.Sprint("item:", item), Time: at})
			if item = (item + 1 + source.IntN(6)) % items; source.IntN(3) == 0 {
				item = jump()
			}
		}
	}
	return events
}
