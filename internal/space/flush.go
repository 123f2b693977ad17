package space

import (
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/vectors"
)

// pending is what has happened since the last Flush.
type pending struct {
	touched     bool // by any message
	metaChanged bool
	emptied     bool // by a drop
	mostExpired bool
	bodies      map[uint64][]byte

	deleted     []string
	prevFeedSeq uint64
	deletions   []Deletion

	applied, refused, late int // events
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

	threads     Threads
	remapped    bool
	deleted     []string
	prevFeedSeq uint64
}

// Vectors returns the space's own, to be packed into segments before Flush. They serve until the next message.
func (s *Space) Vectors() *vectors.Set { return s.vectors }

// Flush returns the effects since the last call.
func (s *Space) Flush() Effects {
	p, ctx := &s.pending, s.threads.context()
	moved := s.layout.Flush(ctx, &s.journal)
	s.vectors.Flush(ctx, &s.journal, func(slot int32) { s.layout.Touch(slot, s.counts.changes-1) }) // its cause is counted already
	s.flushOrder()
	s.served.Flush(&s.journal)
	s.next.Flush(&s.journal)
	if p.metaChanged || moved.Meta {
		writeMeta(&s.journal, storedMeta{s.meta, *s.layout.Meta()})
	}
	if p.touched {
		writeCounts(&s.journal, s.counts)
	}
	effects := Effects{
		View: s.View(), Records: s.journal.Take(), Bodies: p.bodies, Slots: moved.Slots,
		Applied: p.applied, Refused: p.refused, Late: p.late, MostExpired: p.mostExpired, Deletions: p.deletions,
		threads: s.threads, remapped: moved.Remapped || p.emptied, deleted: p.deleted, prevFeedSeq: p.prevFeedSeq,
	}
	if p.emptied {
		effects.Records, effects.Dump = nil, s.Dump()
	}
	*p = pending{prevFeedSeq: s.counts.feedSeq}
	return effects
}

// Forgo lets go of the records and bodies that the next Flush would return. A drop must be applied
// before that Flush. It would discard them too, so the only effect is that they take no memory meanwhile.
func (s *Space) Forgo() {
	s.journal = journal.Writer{}
	s.pending.bodies, s.pending.deleted, s.pending.deletions = nil, nil, nil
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
		Nodes: make([]api.Node, len(e.Slots)), Deleted: []string{},
	}
	par.Ranges(e.threads.context(), len(e.Slots), 512, func(lo, hi int) {
		for i := lo; i < hi; i++ {
			feed.Nodes[i], _ = v.Listing().Node(nil, e.Slots[i])
		}
	})
	feed.Nodes = slices.DeleteFunc(feed.Nodes, func(n api.Node) bool { return n.Coords == nil })
	slices.Sort(e.deleted)
	for _, id := range slices.Compact(e.deleted) {
		if _, back := v.Graph.Find(id); !back {
			feed.Deleted = append(feed.Deleted, id)
		}
	}
	return feed
}
