package space

import (
	"math"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/internal/space/event"
)

// timeOf returns the time at which an event counts. stored is that of its message.
func (s *Space) timeOf(e *event.Event, stored time.Time) int64 {
	switch {
	case e.Has(event.Time):
		return e.Time
	case e.Op == api.OpConfigure || e.Op == api.OpNameCluster || e.Op == api.OpStartCluster: // setting a window and then replaying old events must not expire them all
		return beforeAll
	case s.meta.Settings.Clock == api.ClockEvents, s.meta.Settings.Clock == api.ClockAuto && s.meta.Timed:
		return s.counts.clock
	}
	return stored.UnixMicro()
}

// awaitsHistory reports whether the first event with a time may set the clock back, so that a history can
// follow events without one. Those keep the times of their arrival, and so lose nothing. A graph in which
// nothing ages goes on instead, and takes that event for an old one.
func (s *Space) awaitsHistory() bool {
	set := &s.meta.Settings
	return set.Clock == api.ClockAuto && (s.graph.Edges() == 0 || set.Window > 0 || set.HalfLife > 0)
}

// performAt performs an event, and brings the clock to its time.
func (s *Space) performAt(e *event.Event) error {
	before, first := s.counts.clock, e.Has(event.Time) && !s.meta.Timed && s.config.thirdRules()
	setsBack := first && e.Time < before && s.awaitsHistory()
	if setsBack {
		s.counts.clock = e.Time
	}
	err := s.perform(e)
	if err != nil && s.mayAgeOut(err, e.Time) {
		s.moveClock(e.Time)
		err = s.perform(e)
	}
	if err != nil {
		s.counts.clock = max(s.counts.clock, before)
		return err
	}
	if setsBack {
		s.meta.Expiry, s.meta.LateClock = expiry{}, beforeAll // their notices last until the clock passes theirs
	}
	if first {
		s.meta.Timed, s.pending.metaChanged = true, true
	}
	s.moveClock(e.Time)
	return nil
}

// startClock gives the first time to all that came before it, as it can under clock: events.
func (s *Space) startClock(at int64) {
	s.counts.clock = at
	s.order.SetTimes(at)
	s.journal.BeginAt(journal.LinksStart, at)
	for a := range s.graph.All() {
		s.stampNode(a, at)
		writeTouch(&s.journal, a, at)
		s.setTime(a, at)
		s.layout.Show(a)
		for b, e := range s.graph.Neighbors(a, a) {
			e.Time = at
			s.setEdge(a, b, e.Weight, e)
			writeEdge(&s.journal, a, b, e)
			s.startAdditions(pair{a, b}, at)
		}
	}
	if s.window != nil {
		s.requeue()
	}
}

// startAdditions gathers what was added to an edge in one bucket at a time.
func (s *Space) startAdditions(p pair, at int64) {
	if s.window == nil || s.window.additions.of(p) == nil {
		return
	}
	weight, all := s.window.additions.of(p), bucket{start: s.window.bucketStart(at), latest: at}
	base := weight.base
	for _, b := range weight.buckets {
		all.amount += b.amount
	}
	writeDropBuckets(&s.journal, p, len(weight.buckets))
	s.window.additions.forget(p)
	s.window.additions.set(p, base, all)
	writeBucket(&s.journal, p, base, all)
}

// halfLife is in microseconds; 0 is none. An edge is stored with its weight as of its own time, and
// fades as it is read. So the clock can move without any work.
type halfLife int64

func (s *state) halfLife() halfLife {
	return halfLife(time.Duration(s.meta.Settings.HalfLife).Microseconds())
}

// over returns the share of a weight that is left after some time.
func (h halfLife) over(elapsed int64) float64 {
	if h == 0 || elapsed <= 0 {
		return 1
	}
	return math.Exp2(-float64(elapsed) / float64(h))
}

// fadeBase follows the time of an edge under a window, as that moves on.
func (s *Space) fadeBase(p pair, elapsed int64) {
	left := s.halfLife().over(elapsed)
	if weight := s.window.additions.of(p); left < 1 && weight != nil && weight.base != 0 {
		base, first := left*weight.base, weight.buckets[0]
		s.window.additions.set(p, base, first)
		writeBucket(&s.journal, p, base, first)
	}
}

// fadeForPlacement has the graph read as a view reads it, by how each node's weights compare.
func (s *Space) fadeForPlacement() {
	if s.config.thirdRules() {
		s.graph.FadeByNode(int64(s.halfLife()))
	} else {
		s.graph.Fade(s.counts.clock, int64(s.halfLife()))
	}
}

// Faded returns the graph with the weights that users see, which are as of the clock.
func (s *View) Faded() *graph.Graph {
	g := *s.Graph
	g.Fade(s.counts.clock, int64(s.halfLife()))
	return &g
}

// leastFaded is where a stored weight stops fading, since an edge of weight 0 has no force.
const leastFaded = 1e-300

// fade returns a weight as it is stored some time later.
func (s *Space) fade(weight float64, elapsed int64) float64 {
	left := weight * s.halfLife().over(elapsed)
	if math.Abs(left) < leastFaded && math.Abs(weight) >= leastFaded && s.config.thirdRules() {
		return math.Copysign(leastFaded, weight)
	}
	return left
}
