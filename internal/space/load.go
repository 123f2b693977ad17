package space

import (
	"encoding/json"
	"fmt"
	"iter"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/kernel"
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
	s.trimExpired()
	s.setWindow()
	s.message.costs = costsOf(&s.meta.Settings)
	s.moves.restart(&s.state)
	s.pending = pending{prevFeedSeq: s.counts.feedSeq}
	return s, nil
}

// restoreMap joins the replayed positions with those of the snapshot.
func (c *contents) restoreMap() error {
	if dim := c.meta.Active.Dim; dim < 1 || dim > api.MaxDim || c.current != nil && c.current.dim() != dim {
		return wire.ErrDamaged
	}
	if c.meta.Active.K < 1 || !c.index.Uniform() {
		return wire.ErrDamaged
	}
	if c.takeStandings(); !c.startsAreSound() || !c.standingsAreSound() {
		return wire.ErrDamaged
	}
	c.index.Reconnect(c.meta.Active.K, c.meta.Active.Metric == api.Cosine)
	replayed := c.live
	c.newMap()
	for slot := range c.graph.All() {
		if state := replayed.State(slot); (state == incremental.Placed || state == incremental.Held) && c.nodes.start(slot) == nil {
			c.live.Set(slot, replayed.Coords(slot), state)
		}
		if c.live.State(slot) == incremental.Unplaced {
			return fmt.Errorf("node %q has no position: %w", c.graph.ID(slot), wire.ErrDamaged)
		}
	}
	return nil
}

func (c *contents) replay(record []byte) error {
	in, at := wire.NewReader(record), int64(0)
	var plain plainEdges
	defer plain.flush(c)
	for in.More() {
		op := in.Byte()
		if op != opPlainEdge && op != opNode && op != opTime || len(plain.times) == plainBatch {
			plain.flush(c)
		}
		switch op {
		case opMeta:
			c.meta = meta{Settings: api.DefaultSettings(), Active: api.DefaultSettings()}
			in.Require(json.Unmarshal(in.Take(in.Int()), &c.meta) == nil)
		case opCounts:
			c.counts = counts{clock: in.Signed(), nextSerial: in.Uint(), rejected: in.Uint(), feedSeq: in.Uint(), changes: in.Uint(), misfit: in.Float64()}
		case opSource:
			name, source := in.Text(), Source{}
			in.Require(json.Unmarshal(in.Take(in.Int()), &source) == nil)
			c.setSource(name, source)
		case opExpired:
			n := &expiredNode{slot: in.Slot()}
			n.serial, n.last, n.id, n.attrs = in.Uint(), in.Uint(), in.Text(), in.Text()
			c.putExpired(n)
		case opDeleteExpired:
			c.deleteExpired(in.Text())
		case opAgeUnsolved:
			c.ageUnsolved()
		case opTime:
			at += in.Signed()
		case opNoWindow:
			c.window = nil
		case opRemap:
			if dim := in.Int(); in.Require(dim >= 1 && dim <= api.MaxDim) {
				c.live, c.standings = incremental.NewMap(c.graph, recipe.Options{Dim: dim}, nil, nil), standings{}
			}
		case opNode:
			if slot, serial, id := in.Slot(), in.Uint(), in.Text(); in.Require(slot < MaxNodes && id != "" && c.graph.AddAt(slot, id)) {
				c.initNode(slot, serial, at)
			}
		case opTouch, opAttrs, opWeight, opPin, opDeleteNode, opPlaced, opVector, opLists, opStart, opReleased, opStanding, opLasting, opExpiring, opExpires:
			if slot := in.Slot(); in.Require(c.graph.Has(slot)) {
				c.replayNode(in, op, slot, at)
			}
		case opPlainEdge, opEdge, opDeleteEdge, opBucket, opDropBuckets:
			switch a, b := in.Slot(), in.Slot(); {
			case !in.Require(a != b && c.graph.Has(a) && c.graph.Has(b)):
			case op == opPlainEdge:
				plain.ends, plain.times = append(plain.ends, a, b), append(plain.times, at)
			default:
				c.replayEdge(in, op, a, b, at)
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

func (p *plainEdges) flush(c *contents) {
	for _, slot := range p.ends {
		kernel.Prefetch(c.stamps.One(slot))
	}
	c.graph.Prefetch(p.ends)
	for k, at := range p.times {
		c.replayEdge(nil, opPlainEdge, p.ends[2*k], p.ends[2*k+1], at)
	}
	p.ends, p.times = p.ends[:0], p.times[:0]
}

func (c *contents) replayNode(in *wire.Reader, op byte, slot int32, at int64) {
	switch op {
	case opTouch:
		c.stampNode(slot, at)
	case opAttrs:
		c.nodes.setAttrs(slot, in.Text())
	case opWeight:
		c.nodes.setWeight(slot, in.Float64())
	case opPin:
		c.setPin(slot, in.Floats())
	case opLasting, opExpiring:
		c.nodes.setLasting(slot, op == opLasting)
	case opExpires:
		c.remember(slot, in.Uint())
	case opDeleteNode:
		c.removeNode(slot)
	case opStart:
		c.replayStart(slot, start{seq: in.Uint(), at: in.Floats()})
	case opPlaced, opReleased:
		coords := in.Floats()
		if dim := len(coords); dim != c.live.Dim() && c.live.Count(incremental.Placed)+c.live.Count(incremental.Held) == 0 && in.Require(dim >= 1 && dim <= api.MaxDim) {
			c.live = incremental.NewMap(c.graph, recipe.Options{Dim: dim}, nil, nil) // the space began under another config
		}
		state := incremental.Placed
		if op == opReleased {
			state = incremental.Held
		}
		c.live.Set(slot, coords, state)
	case opStanding:
		at := standing{origin: origin(in.Byte()), novelty: clusters.Novelty(in.Uint()), group: int32(in.Signed()), fit: in.Float32(), anchor: int32(in.Signed())}
		c.standings.put(slot, at)
	case opVector:
		c.stamps.Edit(slot).vectorSeq = in.Uint()
		if v := in.Floats(); len(v) > 0 {
			c.index.Restore(slot, v)
		} else {
			c.index.Forget(slot)
		}
	case opLists:
		c.index.Read(in, slot, nil)
	}
}

// replayStart leaves the node without a position. It gets one from its start, a snapshot or a
// later operation.
func (c *contents) replayStart(slot int32, to start) {
	if len(to.at) == 0 {
		to = start{}
	}
	c.nodes.setStart(slot, to)
	c.live.Forget(slot)
}

func (c *contents) replayEdge(in *wire.Reader, op byte, a, b int32, at int64) {
	if c.window == nil && (op == opBucket || op == opDropBuckets) {
		c.window = &window{}
	}
	switch op {
	case opPlainEdge, opEdge:
		e := graph.Edge{Weight: 1, Distance: 1, Time: at}
		if op == opEdge {
			e.Weight, e.Distance = in.Float64(), in.Float64()
		}
		var old graph.Edge
		if c.negative > 0 {
			old, _ = c.graph.Edge(a, b)
		}
		c.setEdge(a, b, old.Weight, e)
	case opDeleteEdge:
		c.removeEdge(a, b)
	case opBucket:
		base, start := in.Float64(), in.Signed()
		c.window.additions.set(pairOf(a, b), base, bucket{start: start, latest: start + in.Signed(), amount: in.Float64()})
	case opDropBuckets:
		c.window.additions.drop(pairOf(a, b), in.Int())
	}
}
