package layout

import (
	"context"
	"fmt"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/solver/recipe"
)

// Changes are those between two calls of Flush.
type Changes struct {
	// Slots are those of the nodes that were placed, changed or deleted.
	Slots []int32
	// Remapped says that the whole live map was replaced, and Meta that its Meta must be stored again.
	Remapped, Meta bool
}

// Flush writes the positions and standings that have changed since the last call.
func (s *Layout) Flush(ctx context.Context, j *journal.Writer) Changes {
	c := Changes{Slots: s.changed, Remapped: s.remapped, Meta: s.metaChanged}
	for _, slot := range s.changed {
		s.isChanged[slot] = false
	}
	j.Each(ctx, len(s.changed), func(j *journal.Writer, i int) { s.Dump(j, s.changed[i]) })
	if s.remapped {
		s.moves.restart(&s.View)
	} else {
		s.moves.add(&s.View, s.changed)
	}
	s.changed, s.remapped, s.metaChanged = nil, false, false
	return c
}

// BeginDump writes the operation that voids all positions and standings before it.
func (s *View) BeginDump(j *journal.Writer) {
	j.Begin(journal.Remap)
	j.Uint(uint64(s.live.Dim()))
}

// Dump writes where a node is, unless a snapshot, a pin or a start says so, and a newcomer's standing.
func (s *View) Dump(j *journal.Writer, slot int32) {
	if at := s.standings.at(slot); at.origin >= newcomer {
		j.Of(journal.Standing, slot).Byte(byte(at.origin))
		j.Uint(uint64(at.novelty))
		j.Signed(int64(at.group))
		j.Float32(at.fit)
		j.Signed(int64(at.anchor))
	}
	switch {
	case s.live.State(slot) == incremental.Placed:
		j.Of(journal.Placed, slot).Floats(s.live.Coords(slot))
	case s.released(slot):
		j.Of(journal.Released, slot).Floats(s.live.Coords(slot))
	}
}

// DumpSize bounds the bytes of the Meta, of the archive, and of what Dump writes for all nodes.
func (s *View) DumpSize() int {
	size := 21*len(s.meta.Deltas) + s.Graph.Nodes()*4*s.live.Dim() + 24*(s.Graph.Nodes()-s.live.Count(incremental.Solved))
	size += s.archive.Bytes() + 32*len(s.meta.Surges.Until)
	for _, kept := range s.meta.Kept {
		size += 2048 + changesSize(kept.Clusters)
	}
	return size + (96+6*api.MaxNameBytes)*(len(s.meta.Names)+len(s.meta.FormerNames)) + 24*len(s.meta.Outline.Sample)
}

// changesSize bounds the JSON of what a snapshot's event says about its clusters.
func changesSize(c *api.ClusterChanges) (size int) {
	if c == nil {
		return 0
	}
	ids := len(c.Born) + len(c.Back) + len(c.Gone) + len(c.Surging)
	for _, merge := range c.Merged {
		ids += 4 + len(merge.From)
	}
	for _, split := range c.Split {
		ids += 4 + len(split.Into)
	}
	for _, name := range c.Names {
		size += 16 + 6*len(name)
	}
	return size + 12*ids
}

// Replay reads the rest of a Remap, Placed, Released or Standing operation, or of one about arrivals. Call Restored after the last.
func (s *Layout) Replay(in *wire.Reader, op journal.Op, slot int32) {
	restart := func(dim int) {
		if in.Require(dim >= 1 && dim <= api.MaxDim) {
			s.live = incremental.NewMap(s.Graph, recipe.Options{Dim: dim}, nil, nil)
		}
	}
	switch op {
	case journal.Remap:
		restart(in.Int())
		s.standings = standings{}
	case journal.Placed, journal.Released:
		coords := in.Floats()
		if len(coords) != s.live.Dim() && s.live.Count(incremental.Placed)+s.live.Count(incremental.Held) == 0 {
			restart(len(coords)) // the space began under another config
		}
		state := incremental.Placed
		if op == journal.Released {
			state = incremental.Held
		}
		s.live.Set(slot, coords, state)
	case journal.Departure, journal.PackArrivals, journal.Arrivals:
		s.archive.Replay(in, op)
	case journal.Standing:
		s.standings.put(slot, standing{origin: origin(in.Byte()), novelty: clusters.Novelty(in.Uint()), group: int32(in.Signed()), fit: in.Float32(), anchor: int32(in.Signed())})
	}
}

// ReplayFix stands for Fix in a replay.
func (s *Layout) ReplayFix(slot int32, at []float32, state incremental.State) {
	s.live.Set(slot, at, state)
}

// Restored joins the replayed positions with those of the current snapshot, which may be nil.
func (s *Layout) Restored(meta Meta, current *Version) error {
	s.meta, s.current = meta, current
	o, dim := &meta.Outline, meta.Active.Dim
	if dim < 1 || dim > api.MaxDim || current != nil && current.dim() != dim || len(o.Sample)%dim != 0 || o.Pairs < 0 || o.Pairs > len(o.Sample)/dim/2 {
		return wire.ErrDamaged
	}
	if s.takeStandings(); !s.standingsAreSound() {
		return wire.ErrDamaged
	}
	replayed := s.live
	s.newMap()
	for slot := range s.Graph.All() {
		if state := replayed.State(slot); (state == incremental.Placed || state == incremental.Held) && s.Nodes.Start(slot) == nil {
			s.live.Set(slot, replayed.Coords(slot), state)
		}
		if s.live.State(slot) == incremental.Unplaced {
			return fmt.Errorf("node %q has no position: %w", s.Graph.ID(slot), wire.ErrDamaged)
		}
	}
	s.moves.restart(&s.View)
	return nil
}
