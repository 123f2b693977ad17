package space

import (
	"cmp"

	"github.com/embedd/embedd/internal/kernel"
)

// fetchedAhead is how many events have their nodes fetched before the first of them is applied.
const fetchedAhead = 64

// prefetch starts to fetch the nodes that some events name into the processor's cache. In a large graph most
// of an event's time is the wait for memory, and these waits overlap.
func (s *Space) prefetch(events []parsed) {
	const fewest = 8
	if len(events) < fewest {
		return
	}
	ids, last := make([]string, 0, 2*fetchedAhead), [2]string{}
	for k := range events {
		for side, id := range [2]string{cmp.Or(events[k].Source, events[k].ID), events[k].Target} {
			if id != "" && id != last[side] {
				ids = append(ids, id)
				last[side] = id
			}
		}
	}
	slots := s.graph.PrefetchIDs(make([]int32, 0, 2*fetchedAhead), ids)
	s.layout.Live().Prefetch(slots)
	for _, slot := range slots {
		kernel.Prefetch(s.touched.One(slot))
	}
}
