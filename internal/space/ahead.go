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
	slots, last := make([]int32, 0, 2*parsedAhead), [2]string{}
	for k := range dst {
		for side, id := range [2]string{dst[k].Source, dst[k].Target} {
			if dst[k].Op != api.OpEdge || id == last[side] {
				continue
			}
			last[side] = id
			if slot, ok := s.graph.Find(id); ok {
				slots = append(slots, slot)
				kernel.Prefetch(s.stamps.One(slot))
			}
		}
	}
	s.graph.Prefetch(slots)
	return dst
}
