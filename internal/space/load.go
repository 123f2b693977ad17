package space

import (
	"encoding/json"
	"fmt"
	"iter"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/nodes"
	"github.com/embedd/embedd/internal/num/order"
	"github.com/embedd/embedd/internal/num/walks"
	"github.com/embedd/embedd/internal/vectors"
	"github.com/embedd/embedd/internal/vectors/segment"
)

// Load rebuilds a space from its records, and the segments that those name. body returns the body of a stored snapshot.
func Load(name string, config Config, records iter.Seq2[[]byte, error], body func(version uint64) ([]byte, error), segments ...*segment.Segment) (*Space, error) {
	s := loader{Space: New(name, config)}
	s.vectors.Attach(segments...)
	s.window, s.layoutMeta = nil, *s.layout.Meta()
	for record, err := range records {
		if err == nil {
			err = s.replay(record)
		}
		if err != nil {
			return nil, fmt.Errorf("space %q: %w", name, err)
		}
	}
	var current *layout.Version
	if number := s.layoutMeta.LastVersion; len(s.layoutMeta.Kept) > 0 {
		var err error
		if current, err = layout.LoadVersion(number, body, nil); err != nil {
			return nil, fmt.Errorf("space %q, version %d: %w", name, number, err)
		}
	}
	if err := s.restore(current); err != nil {
		return nil, fmt.Errorf("space %q: %w", name, err)
	}
	s.layout.TouchAll(s.counts.changes)
	s.trust = s.trust.With(s.lessons...)
	s.trimKept()
	s.setWindow()
	s.message.costs = costsOf(&s.meta.Settings)
	s.journal, s.pending = journal.Writer{}, pending{prevFeedSeq: s.counts.feedSeq}
	return s.Space, nil
}

// loader is a space whose records are being replayed.
type loader struct {
	*Space
	layoutMeta layout.Meta
	lessons    []walks.Lesson
}

// restore follows the last record.
func (s *loader) restore(current *layout.Version) error {
	for _, at := range s.nodes.Starts() {
		if len(at) != s.meta.Settings.Dim {
			return wire.ErrDamaged
		}
	}
	if err := s.vectors.Restored(vectors.SearchOf(&s.layoutMeta.Active)); err != nil {
		return err
	}
	if s.Swapping() != (s.vectors.Staged() != nil) {
		return wire.ErrDamaged
	}
	s.served.Restored()
	s.next.Restored()
	return s.layout.Restored(s.layoutMeta, current)
}

func (s *loader) replay(record []byte) error {
	in, at := wire.NewReader(record), int64(0)
	var plain plainEdges
	defer plain.flush(s)
	for in.More() {
		op := journal.Op(in.Byte())
		if op != journal.PlainEdge && op != journal.PlainLink && op != journal.Node && op != journal.Time || len(plain.times) == plainBatch {
			plain.flush(s)
		}
		switch op {
		case journal.Meta:
			stored := storedMeta{meta{Settings: api.DefaultSettings()}, layout.Meta{Active: api.DefaultSettings()}}
			in.Require(json.Unmarshal(in.Take(in.Int()), &stored) == nil)
			s.meta, s.layoutMeta = stored.meta, stored.Meta
		case journal.Counts:
			s.counts = counts{clock: in.Signed(), nextSerial: in.Uint(), rejected: in.Uint(), feedSeq: in.Uint(), changes: in.Uint(), misfit: in.Float64()}
		case journal.Source:
			name, source := in.Text(), Source{}
			in.Require(json.Unmarshal(in.Take(in.Int()), &source) == nil)
			s.setSource(name, source)
		case journal.Expired:
			n := nodes.ExpiredNode{Node: nodes.Node{Time: at}, Slot: in.Slot()}
			n.Serial, n.Last, n.ID, n.Attrs = in.Uint(), in.Uint(), in.Text(), in.Text()
			s.putExpired(n)
		case journal.DeleteExpired:
			s.deleteExpired(in.Text())
		case journal.AgeUnsolved:
			s.ageUnsolved()
		case journal.TextWaits, journal.TextDone, journal.TextReset, journal.TextCounts:
			if track := in.Byte(); in.Require(track < 2) {
				s.tracks()[track].Replay(in, op, s.graph.Has)
			}
		case journal.TextSwap:
			s.promoteNext()
		case journal.Stage, journal.Unstage, journal.Swap:
			s.vectors.ReplayStaging(in, op)
		case journal.Time:
			at += in.Signed()
		case journal.NoWindow:
			s.window = nil
		case journal.Remap, journal.Departure, journal.PackArrivals, journal.Arrivals:
			s.layout.Replay(in, op, 0)
		case journal.Node:
			if slot, serial, id := in.Slot(), in.Uint(), in.Text(); in.Require(slot < MaxNodes && id != "" && s.graph.AddAt(slot, id)) {
				s.initNode(slot, serial, at)
			}
		case journal.Touch, journal.NodeTime, journal.Attrs, journal.Weight, journal.Pin, journal.DeleteNode, journal.Placed, journal.Vector, journal.PackedVector, journal.MovedVector, journal.Lists,
			journal.Start, journal.StartsIn, journal.Released, journal.Standing, journal.Lasting, journal.Expiring, journal.Expires, journal.Staged:
			if slot := in.Slot(); in.Require(s.graph.Has(slot)) {
				s.replayNode(in, op, slot, at)
			}
		case journal.SkipLink, journal.FirstLink, journal.LinksExpire, journal.LinksStart, journal.Lesson:
			s.replayOrder(in, op, at)
		case journal.PlainLink, journal.Linked, journal.Relinked, journal.Unlinked, journal.PlainEdge, journal.Edge, journal.DeleteEdge, journal.Bucket, journal.DropBuckets:
			switch a, b := in.Slot(), in.Slot(); {
			case !in.Require(a != b && s.graph.Has(a) && s.graph.Has(b)):
			case op == journal.PlainLink:
				s.order.Add(order.Link{Ends: [2]int32{a, b}, Time: at})
				fallthrough
			case op == journal.PlainEdge:
				plain.ends, plain.times = append(plain.ends, a, b), append(plain.times, at)
			default:
				s.replayEdge(in, op, a, b, at)
			}
		default:
			in.Require(false)
		}
	}
	return in.Close()
}

// plainEdges are put off until there are plainBatch, so that their ends can be fetched together.
type plainEdges struct {
	ends  []int32
	times []int64
}

const plainBatch = 128

func (p *plainEdges) flush(s *loader) {
	for _, slot := range p.ends {
		kernel.Prefetch(s.touched.One(slot))
	}
	s.graph.Prefetch(p.ends)
	for k, at := range p.times {
		s.replayEdge(nil, journal.PlainEdge, p.ends[2*k], p.ends[2*k+1], at)
	}
	p.ends, p.times = p.ends[:0], p.times[:0]
}

func (s *loader) replayNode(in *wire.Reader, op journal.Op, slot int32, at int64) {
	switch op {
	case journal.Touch:
		s.stampNode(slot, at)
	case journal.NodeTime:
		s.nodes.SetTime(slot, at)
	case journal.Attrs:
		s.nodes.SetAttrs(slot, in.Text())
	case journal.Weight:
		s.nodes.Edit(slot, func(e *nodes.Extras) { e.Weight = in.Float64() })
	case journal.Pin:
		position, state := s.setPin(slot, in.Floats())
		s.layout.ReplayFix(slot, position, state)
	case journal.Lasting, journal.Expiring:
		s.nodes.Edit(slot, func(e *nodes.Extras) { e.Lasting = op == journal.Lasting })
	case journal.Expires:
		s.putExpired(nodes.ExpiredNode{Node: *s.nodes.At(slot), Slot: slot, Last: in.Uint()})
	case journal.DeleteNode:
		s.removeNode(slot)
	case journal.Start: // the node gets a position from its start, a snapshot or a later operation
		start := nodes.Start{Seq: in.Uint(), At: in.Floats()}
		if len(start.At) == 0 {
			start = nodes.Start{}
		}
		s.nodes.Edit(slot, func(e *nodes.Extras) { e.Start = start })
		s.layout.ReplayFix(slot, nil, incremental.Unplaced)
	case journal.StartsIn:
		s.nodes.Edit(slot, func(e *nodes.Extras) { e.Start.Cluster, e.Start.Part = in.Slot(), in.Slot() })
	case journal.Placed, journal.Released, journal.Standing:
		s.layout.Replay(in, op, slot)
	case journal.Vector, journal.PackedVector, journal.MovedVector, journal.Lists, journal.Staged:
		s.vectors.Replay(in, op, slot)
	}
}

func (s *loader) replayEdge(in *wire.Reader, op journal.Op, a, b int32, at int64) {
	if s.window == nil && (op == journal.Bucket || op == journal.DropBuckets) {
		s.window = &window{}
	}
	switch op {
	case journal.PlainEdge, journal.Edge:
		e := graph.Edge{Weight: 1, Distance: 1, Time: at}
		if op == journal.Edge {
			e.Weight, e.Distance = in.Float64(), in.Float64()
		}
		var old graph.Edge
		if s.negative > 0 {
			old, _ = s.graph.Edge(a, b)
		}
		s.setEdge(a, b, old.Weight, e)
	case journal.Linked, journal.Relinked:
		s.order.Add(order.Link{Ends: [2]int32{a, b}, Time: at, Repeat: op == journal.Relinked})
	case journal.Unlinked:
		s.order.ForgetEdge(a, b)
	case journal.DeleteEdge:
		s.removeEdge(a, b)
	case journal.Bucket:
		base, start := in.Float64(), in.Signed()
		s.window.additions.set(pairOf(a, b), base, bucket{start: start, latest: start + in.Signed(), amount: in.Float64()})
	case journal.DropBuckets:
		s.window.additions.drop(pairOf(a, b), in.Int())
	}
}
