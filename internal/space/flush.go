package space

import (
	"encoding/json"
	"iter"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/knn"
)

// Effects is what the messages and markers since the last Flush have done.
type Effects struct {
	// Records follow those already stored. If Rewrite is set, store Dump instead.
	Records [][]byte
	Rewrite bool
	// Emptied says that the space was dropped.
	Emptied bool
	// Bodies are the new snapshots by version.
	Bodies map[uint64][]byte
	// Feed is what watchers should see, or nil.
	Feed *api.Placed
	// Slots are those of the feed's nodes and deleted ones.
	Slots []int32
	// Applied and Refused count events.
	Applied, Refused int
}

// Flush returns the effects since the last call.
func (s *Space) Flush() Effects {
	p := &s.pending
	effects := Effects{Rewrite: p.rewrite, Emptied: p.emptied, Bodies: p.body, Applied: p.applied, Refused: p.refused}
	if s.counts.feedSeq != p.prevFeedSeq {
		effects.Feed, effects.Slots = s.feed(), slices.Clone(p.changed)
	}
	for _, slot := range p.changed {
		if s.nodes[slot].noted = false; s.live.State(slot) == incremental.Placed {
			p.journal.placed(slot, s.live.Coords(slot))
		}
	}
	s.index.TakeChanges(func(slot int32, lists uint16) {
		if !p.rewrite {
			p.journal.lists(s.index, slot, lists)
		}
	})
	if p.metaChanged {
		s.writeMeta(&p.journal)
	}
	if p.touched {
		p.journal.counts(s.counts)
	}
	effects.Records = p.journal.take()
	*p = pending{changed: p.changed[:0], prevFeedSeq: s.counts.feedSeq, raw: p.raw, toPlace: p.toPlace, toScore: p.toScore}
	return effects
}

func (s *Space) feed() *api.Placed {
	p := &s.pending
	feed := &api.Placed{
		Space: s.name, Version: s.Version(), Seq: s.counts.feedSeq, PrevSeq: p.prevFeedSeq, Reset: p.remapped,
		Nodes: make([]api.Node, 0, len(p.changed)), Deleted: []string{},
	}
	for _, slot := range p.changed {
		if s.graph.Has(slot) {
			feed.Nodes = append(feed.Nodes, s.liveNode(slot))
		}
	}
	slices.Sort(p.deleted)
	for _, id := range slices.Compact(p.deleted) {
		if _, back := s.graph.Find(id); !back {
			feed.Deleted = append(feed.Deleted, id)
		}
	}
	return feed
}

func (s *Space) writeMeta(j *journal) {
	text, err := json.Marshal(s.meta)
	if err != nil {
		panic(err) // all its numbers are finite
	}
	j.begin(opMeta)
	j.w.Text(string(text))
}

// DumpSize returns an upper bound on the bytes of Dump.
func (s *Space) DumpSize() int {
	size := 2048*(1+len(s.meta.Kept)) + s.text + s.graph.Nodes()*(48+4*s.live.Dim()) + 36*s.graph.Edges()
	if s.window != nil {
		size += 48 * s.window.buckets
	}
	return size + len(s.pins)*4*s.meta.Settings.Dim + s.index.Len()*(32+4*s.index.Length()+s.index.ListBytes())
}

// Dump yields records that hold the whole state but for the snapshots' bodies.
// Call it only right after Flush, on the goroutine that changes the space.
func (s *Space) Dump() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		var j journal
		s.erased = false
		hand := func() bool {
			for _, record := range j.full {
				if !yield(record) {
					return false
				}
			}
			j.full = j.full[:0]
			return true
		}
		s.writeMeta(&j)
		j.counts(s.counts)
		j.remap(s.live.Dim())
		for _, write := range []func(*journal, int32){s.dumpNode, s.dumpEdges} {
			for slot := range s.graph.All() {
				if write(&j, slot); !hand() {
					return
				}
			}
		}
		j.full = j.take()
		hand()
	}
}

func (s *Space) dumpNode(j *journal, slot int32) {
	n := s.nodes[slot]
	j.node(slot, n.serial, s.graph.ID(slot), n.touched)
	if n.attrs != "" {
		j.attrs(slot, n.attrs)
	}
	if weight := s.weight(slot); weight != 1 {
		j.weight(slot, weight)
	}
	if v := s.index.Vector(slot); v != nil {
		j.vector(slot, n.vectorSeq, v)
		j.lists(s.index, slot, knn.AllLists)
	}
	if pin := s.pins[slot]; pin != nil {
		j.pin(slot, pin)
	}
	if s.live.State(slot) == incremental.Placed {
		j.placed(slot, s.live.Coords(slot))
	}
}

func (s *Space) dumpEdges(j *journal, a int32) {
	for b, e := range s.graph.Neighbors(a, a) {
		j.edge(a, b, e)
		if s.window == nil {
			continue
		}
		if parts := s.window.additions[pair{a, b}]; parts != nil {
			for _, part := range parts.buckets {
				j.bucket(pair{a, b}, parts.base, part)
			}
		}
	}
}
