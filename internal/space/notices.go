package space

import (
	"fmt"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space/event"
)

// A wrong time makes a window remove what the user meant to keep. That is no error, so the space
// takes note of it, and status tells.

// expiry is what one message has made a window remove, of what the space had before it.
type expiry struct {
	Seq      uint64 `json:"seq"`
	Nodes    int    `json:"nodes"`
	Edges    int    `json:"edges"`
	HadNodes int    `json:"had_nodes"`
	HadEdges int    `json:"had_edges"`
	// From and To are the clock around the message.
	From int64 `json:"from"`
	To   int64 `json:"to"`
	// Untimed says that an event without a time of its own has moved it last.
	Untimed bool `json:"untimed,omitempty"`
}

// noteIfMostExpired ends a message.
func (s *Space) noteIfMostExpired() {
	e := s.message.expiry
	most := func(expired, had, left int) bool { return 2*expired > had && 2*left < had }
	if most(e.Edges, e.HadEdges, s.graph.Edges()) || most(e.Nodes, e.HadNodes, s.graph.Nodes()) {
		e.To = s.counts.clock
		s.meta.Expiry = e
		s.pending.metaChanged, s.pending.mostExpired = true, true
	}
}

// ExpiryNotice says that one message has expired most of the space, until the clock has moved on by
// a window. Otherwise it returns "".
func (s *View) ExpiryNotice() string {
	e, window := s.meta.Expiry, s.meta.Settings.Window
	if e.Seq == 0 || s.counts.clock-e.To >= time.Duration(window).Microseconds() {
		return ""
	}
	text := fmt.Sprintf("the message at seq %d expired most of the space under the window of %v: it had %d nodes and %d edges, and %d and %d expired",
		e.Seq, window, e.HadNodes, e.HadEdges, e.Nodes, e.Edges)
	if e.To > e.From && e.From > beforeAll {
		text += fmt.Sprintf(", as the clock moved from %s to %s", timeText(e.From), timeText(e.To))
	}
	if e.Untimed {
		text += `; an event without a time moved it to the present, which the setting clock: events prevents`
	}
	return text
}

func timeText(micros int64) string { return time.UnixMicro(micros).UTC().Format(time.RFC3339) }

// noteIfLate counts an event that was applied, and that the window has at once taken back.
func (s *Space) noteIfLate(e *event.Event) {
	if s.window == nil || e.Time > s.counts.clock-s.window.length {
		return
	}
	var vanished bool
	switch e.Op {
	case api.OpNode:
		_, exists := s.graph.Find(e.ID)
		vanished = !exists
	case api.OpEdge:
		a, hasA := s.graph.Find(e.Source)
		b, hasB := s.graph.Find(e.Target)
		vanished = e.Has(event.Add) || !hasA || !hasB
		if !vanished && a != b {
			_, exists := s.graph.Edge(a, b)
			vanished = !exists
		}
	}
	if vanished {
		s.meta.Late++
		s.meta.LateClock = s.counts.clock
		s.pending.late++
		s.pending.metaChanged = true
	}
}

// lateNotice says that events have expired on arrival, until the clock has moved on by a window
// without another. Otherwise it returns "".
func (s *View) lateNotice() string {
	window := s.meta.Settings.Window
	if s.meta.Late == 0 || s.counts.clock-s.meta.LateClock >= time.Duration(window).Microseconds() {
		return ""
	}
	return fmt.Sprintf("%d events had expired when they arrived, since they were older than the window of %v by the space's clock, which is at %s; "+
		"an event with a time too far ahead, or without one in a replay, moves the clock so",
		s.meta.Late, window, timeText(s.counts.clock))
}
