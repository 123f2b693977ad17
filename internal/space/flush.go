package space

import (
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/knn"
)

// pending is what has happened since the last Flush.
type pending struct {
	journal     journal
	touched     bool // by any message
	metaChanged bool
	emptied     bool // by a drop
	remapped    bool
	reindexed   bool
	mostExpired bool
	bodies      map[uint64][]byte

	changed     []int32 // the nodes that a watcher should see anew
	isChanged   []bool  // the same, by slot
	deleted     []string
	prevFeedSeq uint64
	deletions   []Deletion

	applied, refused, late int // events
}

func (p *pending) markChanged(slot int32) {
	if missing := int(slot) + 1 - len(p.isChanged); missing > 0 {
		p.isChanged = append(p.isChanged, make([]bool, missing)...)
	}
	if !p.isChanged[slot] {
		p.isChanged[slot] = true
		p.changed = append(p.changed, slot)
	}
}

// forget leaves out all that concerns the nodes of a space that is emptied.
func (p *pending) forget() {
	p.journal, p.bodies = journal{}, nil
	p.changed, p.isChanged, p.deleted = nil, nil, nil
}

// Effects is what the messages and markers between two calls of Flush have done. It shares
// nothing that the space will change.
type Effects struct {
	// View is the space after them.
	View *View
	// Records follow those already stored, unless the space was dropped meanwhile. Dump
	// is then not nil, and replaces all.
	Records [][]byte
	Dump    *Dump
	// Bodies are the new snapshots by version.
	Bodies map[uint64][]byte
	// Slots are those of the nodes that were placed, changed or deleted.
	Slots []int32
	// Applied and Refused count events. Late are those that had expired when they were applied.
	Applied, Refused, Late int
	// Deletions are those that users asked for, in order. They leave out what has expired.
	Deletions []Deletion
	// MostExpired says that a message has expired most of the space.
	MostExpired bool

	remapped    bool
	deleted     []string
	prevFeedSeq uint64
}

// Flush returns the effects since the last call.
func (s *Space) Flush() Effects {
	p := &s.pending
	for _, slot := range p.changed {
		p.isChanged[slot] = false
		p.journal.position(&s.state, slot)
	}
	s.writeLists()
	if p.metaChanged {
		p.journal.meta(&s.meta)
	}
	if p.touched {
		p.journal.counts(s.counts)
	}
	if p.remapped {
		s.moves.restart(&s.state)
	} else {
		s.moves.add(&s.state, p.changed)
	}
	effects := Effects{
		View: s.View(), Records: p.journal.take(), Bodies: p.bodies, Slots: p.changed,
		Applied: p.applied, Refused: p.refused, Late: p.late, MostExpired: p.mostExpired, Deletions: p.deletions,
		remapped: p.remapped, deleted: p.deleted, prevFeedSeq: p.prevFeedSeq,
	}
	if p.emptied {
		effects.Records, effects.Dump = nil, s.Dump()
	}
	*p = pending{isChanged: p.isChanged, prevFeedSeq: s.counts.feedSeq}
	return effects
}

// writeLists puts the vectors' changed lists of neighbours in the journal.
func (s *Space) writeLists() {
	j := &s.pending.journal
	if !s.pending.reindexed {
		s.index.TakeChanges(func(slot int32, lists uint16) { j.lists(s.index, slot, lists) })
		return
	}
	s.index.TakeChanges(func(int32, uint16) {})
	for slot := range s.graph.All() {
		if s.index.Point(slot) != nil {
			j.lists(s.index, slot, knn.AllLists)
		}
	}
}

// Visible reports whether a watcher has anything to see.
func (e *Effects) Visible() bool { return e.View.counts.feedSeq != e.prevFeedSeq }

// Feed returns what watchers should see, or nil. Call it once at most.
func (e *Effects) Feed() *api.Placed {
	if !e.Visible() {
		return nil
	}
	v := e.View
	feed := &api.Placed{
		Space: v.name, Version: v.Version(), Seq: v.counts.feedSeq, PrevSeq: e.prevFeedSeq, Reset: e.remapped,
		Nodes: make([]api.Node, 0, min(len(e.Slots), v.graph.Nodes())), Deleted: []string{},
	}
	for _, slot := range e.Slots {
		if n, ok := v.listing.Node(nil, slot); ok {
			feed.Nodes = append(feed.Nodes, n)
		}
	}
	slices.Sort(e.deleted)
	for _, id := range slices.Compact(e.deleted) {
		if _, back := v.graph.Find(id); !back {
			feed.Deleted = append(feed.Deleted, id)
		}
	}
	return feed
}
