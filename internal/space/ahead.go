package space

import (
	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/kernel"
	"github.com/embedd/embedd/internal/space/event"
)

// parsedAhead is how many events are parsed before the first of them is applied.
const parsedAhead = 64

// parsed is an event, or why it is none.
type parsed struct {
	event.Event
	err error
}

// parseAhead parses some events, and starts to fetch the nodes of their edges into the processor's
// cache. In a large graph most of an edge's time is the wait for memory, and these waits overlap.
func (s *Space) parseAhead(dst []parsed, events []event.Raw) []parsed {
	dst = dst[:len(events)]
	for k, raw := range events {
		dst[k].err = dst[k].Parse(raw)
	}
	const fewest = 8
	if len(events) < fewest {
		return dst
	}
	ids, last := make([]string, 0, 2*parsedAhead), [2]string{}
	for k := range dst {
		for side, id := range [2]string{dst[k].Source, dst[k].Target} {
			if dst[k].Op == api.OpEdge && id != last[side] {
				ids = append(ids, id)
				last[side] = id
			}
		}
	}
	slots := s.graph.PrefetchIDs(make([]int32, 0, 2*parsedAhead), ids)
	s.live.Prefetch(slots)
	for _, slot := range slots {
		kernel.Prefetch(s.stamps.One(slot))
	}
	return dst
}
