package space

import (
	"encoding/json"
	"fmt"
	"iter"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/num/kernel"
	"github.com/embedd/embedd/solver/recipe"
)

// Load rebuilds a space from its records. body returns the body of a kept snapshot.
func Load(name string, config Config, records iter.Seq2[[]byte, error], body func(version uint64) ([]byte, error)) (*Space, error) {
	s := New(name, config)
	s.window = nil
	for record, err := range records {
		if err == nil {
			err = s.replay(record)
		}
		if err != nil {
			return nil, fmt.Errorf("space %q: %w", name, err)
		}
	}
	if len(s.meta.Kept) > 0 {
		data, err := body(s.meta.LastVersion)
		if err == nil {
			s.current, err = DecodeVersion(s.meta.LastVersion, data)
		}
		if err != nil {
			return nil, fmt.Errorf("space %q, version %d: %w", name, s.meta.LastVersion, err)
		}
	}
	if err := s.restoreMap(); err != nil {
		return nil, fmt.Errorf("space %q: %w", name, err)
	}
	s.setWindow()
	s.pending = pending{prevFeedSeq: s.counts.feedSeq}
	return s, nil
}

// restoreMap joins the replayed positions with those of the snapshot.
func (s *Space) restoreMap() error {
	if dim := s.meta.Active.Dim; dim < 1 || dim > api.MaxDim || s.current != nil && s.current.dim() != dim {
		return wire.ErrDamaged
	}
	if s.meta.Active.K < 1 || !s.index.Uniform() {
		return wire.ErrDamaged
	}
	s.index.Reconnect(s.meta.Active.K, s.meta.Active.Metric == api.Cosine)
	replayed := s.live
	s.newMap()
	for slot := range s.graph.All() {
		if replayed.State(slot) == incremental.Placed {
			s.live.Set(slot, replayed.Coords(slot), incremental.Placed)
			s.loosen(slot)
		}
		if s.live.State(slot) == incremental.Unplaced {
			return fmt.Errorf("node %q has no position: %w", s.graph.ID(slot), wire.ErrDamaged)
		}
	}
	return nil
}

func (s *Space) replay(record []byte) error {
	in, at := wire.NewReader(record), int64(0)
	var plain plainEdges
	defer plain.flush(s)
	for in.More() {
		op := in.Byte()
		if op != opPlainEdge && op != opNode && op != opTime || len(plain.times) == plainBatch {
			plain.flush(s)
		}
		switch op {
		case opMeta:
			s.meta = meta{Settings: api.DefaultSettings(), Active: api.DefaultSettings()}
			in.Require(json.Unmarshal(in.Take(in.Int()), &s.meta) == nil)
		case opCounts:
			s.counts = counts{in.Signed(), in.Uint(), in.Uint(), in.Uint(), in.Uint(), in.Float64()}
		case opTime:
			at += in.Signed()
		case opNoWindow:
			s.window = nil
		case opRemap:
			if dim := in.Int(); in.Require(dim >= 1 && dim <= api.MaxDim) {
				s.live = incremental.NewMap(s.graph, recipe.Options{Dim: dim}, nil, nil)
			}
		case opNode:
			if slot, serial, id := in.Slot(), in.Uint(), in.Text(); in.Require(slot < MaxNodes && s.graph.AddAt(slot, id)) {
				s.initNode(slot, serial, at)
			}
		case opTouch, opAttrs, opWeight, opPin, opDeleteNode, opPlaced, opVector, opLists:
			if slot := in.Slot(); in.Require(s.graph.Has(slot)) {
				s.replayNode(in, op, slot, at)
			}
		case opPlainEdge, opEdge, opDeleteEdge, opBucket, opDropBuckets:
			switch a, b := in.Slot(), in.Slot(); {
			case !in.Require(a != b && s.graph.Has(a) && s.graph.Has(b)):
			case op == opPlainEdge:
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

func (p *plainEdges) flush(s *Space) {
	for _, slot := range p.ends {
		kernel.Prefetch(s.nodes[slot:][:1])
	}
	s.graph.Prefetch(p.ends)
	for k, at := range p.times {
		s.replayEdge(nil, opPlainEdge, p.ends[2*k], p.ends[2*k+1], at)
	}
	p.ends, p.times = p.ends[:0], p.times[:0]
}

// MaxNodes bounds the nodes of one space.
const MaxNodes = 100_000_000

func (s *Space) replayNode(in *wire.Reader, op byte, slot int32, at int64) {
	switch op {
	case opTouch:
		s.nodes[slot].touched = max(s.nodes[slot].touched, at)
	case opAttrs:
		s.setAttrs(slot, in.Text())
	case opWeight:
		s.setWeight(slot, in.Float64())
	case opPin:
		s.setPin(slot, in.Floats())
	case opDeleteNode:
		s.removeNode(slot)
	case opPlaced:
		s.live.Set(slot, in.Floats(), incremental.Placed)
	case opVector:
		s.nodes[slot].vectorSeq = in.Uint()
		if v := in.Floats(); len(v) > 0 {
			s.index.Restore(slot, v)
		} else {
			s.index.Forget(slot)
		}
	case opLists:
		s.index.Read(in, slot, nil)
	}
}

func (s *Space) replayEdge(in *wire.Reader, op byte, a, b int32, at int64) {
	if s.window == nil && (op == opBucket || op == opDropBuckets) {
		s.window = newWindow()
	}
	switch op {
	case opPlainEdge, opEdge:
		e := graph.Edge{Weight: 1, Distance: 1, Time: at}
		if op == opEdge {
			e.Weight, e.Distance = in.Float64(), in.Float64()
		}
		var old graph.Edge
		if s.negative > 0 {
			old, _ = s.graph.Edge(a, b)
		}
		s.setEdge(a, b, old.Weight, e)
	case opDeleteEdge:
		s.removeEdge(a, b)
	case opBucket:
		base, start := in.Float64(), in.Signed()
		s.window.setBucket(pairOf(a, b), base, bucket{start, start + in.Signed(), in.Float64()})
	case opDropBuckets:
		s.window.dropBuckets(pairOf(a, b), in.Int())
	}
}
