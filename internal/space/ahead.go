package space

import (
	"context"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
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
func (s *Space) parseAhead(dst []parsed, events []event.Raw, threads func() int) []parsed {
	const long = 1 << 10 // bytes of an event from which it pays to parse on several threads
	dst = dst[:len(events)]
	if len(events[0].Text) >= long {
		par.For(sideBySide(threads), len(events), func(k int) { dst[k].err = dst[k].Parse(events[k]) })
	} else {
		for k, raw := range events {
			dst[k].err = dst[k].Parse(raw)
		}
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
	s.layout.Live().Prefetch(slots)
	for _, slot := range slots {
		kernel.Prefetch(s.touched.One(slot))
	}
	return dst
}

// sideBySide returns the context for work on a message, which is never cut short.
func sideBySide(threads func() int) context.Context {
	if threads == nil {
		return context.Background()
	}
	return par.WithLimit(context.Background(), threads)
}
