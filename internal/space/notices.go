package space

import (
	"cmp"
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
	if e.Untimed && s.meta.Settings.Clock == api.ClockAny {
		text += `; an event without a time moved it to the present, which clock: auto and clock: events prevent in a replay`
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
		"one event with a time too far ahead is enough to move the clock so",
		s.meta.Late, window, timeText(s.counts.clock))
}

// noteIfStanding follows an event that was applied. before is the clock before it.
func (s *Space) noteIfStanding(e *event.Event, before int64, stored time.Time) {
	const day = api.Duration(24 * time.Hour)
	switch set := &s.meta.Settings; {
	case s.meta.Stood != 0 && s.counts.clock != before:
		s.meta.Stood, s.pending.metaChanged = 0, true
	case s.meta.Stood == 0 && !e.Has(event.Time) && e.Time != beforeAll && s.config.thirdRules():
		long := min(cmp.Or(set.Window, day), cmp.Or(set.HalfLife, day), day)
		if stored.UnixMicro()-s.counts.clock > time.Duration(long).Microseconds() {
			s.meta.Stood, s.pending.metaChanged = stored.UnixMicro(), true
		}
	}
}

// standingNotice says that events arrive long after the clock, and that nothing ages, until the clock
// moves. Otherwise it returns "".
func (s *View) standingNotice() string {
	if set := &s.meta.Settings; s.meta.Stood == 0 || set.Window == 0 && set.HalfLife == 0 {
		return ""
	}
	return fmt.Sprintf("the clock stands at %s, behind events without a time that arrived at %s or later; they count at the clock's time, and nothing ages; "+
		"give events a time, or set clock: any to move it to the present, which may expire what is there",
		timeText(s.counts.clock), timeText(s.meta.Stood))
}
