package space

import (
	"time"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/internal/num/order"
	"github.com/embedd/embedd/internal/num/walks"
)

// The functions here keep the order of the latest links, and what those have taught of suggestions.

// Trust returns what the space has learnt of the signals for suggestions.
func (s *state) Trust() walks.Trust { return s.trust }

// expiredUntil returns the time up to which links are beyond the window.
func (s *Space) expiredUntil() int64 {
	if s.window == nil {
		return order.Never
	}
	return s.counts.clock - s.window.length
}

// link sets an edge, and makes that the latest link from a to b.
func (s *Space) link(a, b int32, existed bool, oldWeight float64, e graph.Edge) {
	if _, position := s.order.Span(); !existed && walks.Examines(position) {
		s.learnFrom(a, b)
	}
	s.setEdge(a, b, oldWeight, e)
	link := order.Link{Ends: [2]int32{a, b}, Time: e.Time, Repeat: existed}
	s.order.Add(link)
	if existed || e.Weight != 1 || e.Distance != 1 {
		writeEdge(&s.journal, a, b, e)
		writeLink(&s.journal, link)
		return
	}
	s.journal.BeginAt(journal.PlainLink, e.Time)
	s.journal.Slot(a)
	s.journal.Slot(b)
}

// learnFrom notes how well each signal foresees a link that is about to be made.
func (s *Space) learnFrom(a, b int32) {
	g := *s.graph
	g.FadeByNode(int64(s.halfLife()))
	recency := walks.Recency{Clock: s.counts.clock, Window: time.Duration(s.meta.Settings.Window).Microseconds()}
	q := walks.Query{Graph: walks.Live{Graph: &g}, Recency: recency, Order: s.order.Peek(s.expiredUntil()), Node: a}
	if lesson, ok := walks.Examine(q, b); ok {
		s.trust = s.trust.With(lesson)
		writeLesson(&s.journal, lesson)
	}
}

// unlink takes an edge's links out of the order. Expiry needs no call, since views hide what is beyond the window.
func (s *Space) unlink(a, b int32) {
	s.order.ForgetEdge(a, b)
	s.journal.Pair(journal.Unlinked, a, b)
}

// expireLinks forgets the links that are only hidden.
func (s *Space) expireLinks() {
	s.order.ForgetUntil(s.expiredUntil())
	s.journal.BeginAt(journal.LinksExpire, s.expiredUntil())
}

func (s *Space) flushOrder() {
	if first, _ := s.order.Span(); first != s.storedFirst {
		writeFirstLink(&s.journal, first)
		s.storedFirst = first
	}
}

func writeLink(j *journal.Writer, link order.Link) {
	op := journal.Linked
	if link.Repeat {
		op = journal.Relinked
	}
	j.BeginAt(op, link.Time)
	j.Slot(link.Ends[order.Source])
	j.Slot(link.Ends[order.Target])
}

func writeFirstLink(j *journal.Writer, position int64) {
	j.Begin(journal.FirstLink)
	j.Signed(position)
}

func writeLesson(j *journal.Writer, lesson walks.Lesson) {
	j.Begin(journal.Lesson)
	j.Floats(lesson[:])
}

// writeOrder reports whether to go on.
func (d *Dump) writeOrder(j *journal.Writer, yield func([]byte) bool) bool {
	for _, lesson := range d.view.trust.Lessons() {
		writeLesson(j, lesson)
	}
	first, end := d.view.Order.Span()
	if first > 0 {
		writeFirstLink(j, first)
	}
	for position := first; position < end; position++ {
		if link, ok := d.view.Order.At(position); ok {
			writeLink(j, link)
		} else {
			j.Begin(journal.SkipLink)
		}
		if !yieldAll(j.TakeFull(), yield) {
			return false
		}
	}
	return true
}

func (s *loader) replayOrder(in *wire.Reader, op journal.Op, at int64) {
	switch op {
	case journal.SkipLink:
		s.order.Add(order.Link{Time: order.Never})
	case journal.FirstLink:
		s.order.StartAt(in.Signed())
		s.storedFirst, _ = s.order.Span()
	case journal.LinksExpire:
		s.order.ForgetUntil(at)
	case journal.LinksStart:
		s.order.SetTimes(at)
	case journal.Lesson:
		if chances := in.Floats(); in.Require(len(chances) == len(walks.Lesson{})) {
			s.lessons = append(s.lessons, walks.Lesson(chances))
		}
	}
}
