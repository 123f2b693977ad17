package layout

import (
	"bytes"
	"slices"

	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/snapshot"
)

// A local re-solve writes a few rows of the version before. Its body is a delta, so a version is read from the
// last whole body, its base, through a chain of deltas.

// deltaMagic starts a body that is a delta. rewrittenMagic starts the slots that a local re-solve has written, if
// a whole body follows. Both are since format 3.
const deltaMagic, rewrittenMagic = "embedd-delta-1\n", "embedd-rewritten-1\n"

// longestChain bounds the work of reading a version, and the bodies that are stored beyond the kept ones.
const longestChain = 64

// Next returns the version that a local re-solve of the view has made. Its body is whole if the chain is long, or if
// a user has deleted a node, of which nothing may stay stored once no kept version has it.
func (s *View) Next(solved *snapshot.LocalOutcome, set *clusters.Set, standings *clusters.Delta) *Version {
	v := &Version{Snapshot: solved.Snapshot, Number: s.current.Number + 1, Clusters: set, local: true, rewritten: solved.Delta.Slots()}
	if s.current.Number-s.baseOf(s.current.Number) < longestChain && !s.HasDeletions() {
		v.delta = wire.Writer(deltaMagic)
		solved.Delta.Write(&v.delta)
		standings.Write(&v.delta)
	}
	return v
}

// HasDeletions reports whether the current snapshot may have a node that a user has deleted.
func (s *View) HasDeletions() bool { return s.meta.Deleted >= s.current.Number }

// Body returns what is logged and stored of a version that has just been solved.
func (v *Version) Body() ([]byte, error) {
	if v.delta != nil {
		return v.delta, nil
	}
	whole, err := v.MarshalBinary()
	if !v.local {
		return whole, err
	}
	w := wire.Writer(rewrittenMagic)
	w.Ints(v.rewritten)
	return append(w, whole...), err
}

// DecodeVersion reads a body. before is the version before, which only a delta needs.
func DecodeVersion(number uint64, body []byte, before *Version) (*Version, error) {
	if rest, carried := bytes.CutPrefix(body, []byte(rewrittenMagic)); carried {
		in := wire.NewReader(rest)
		rewritten := in.Ints()
		v, err := decodeWhole(number, in.Rest()) // which is empty if the slots are damaged
		v.local, v.rewritten = true, rewritten
		return v, err
	}
	rest, isDelta := bytes.CutPrefix(body, []byte(deltaMagic))
	if !isDelta {
		return decodeWhole(number, body)
	}
	if before.ClusterSet() == nil || before.Number+1 != number {
		return nil, wire.ErrDamaged
	}
	in := wire.NewReader(rest)
	d := before.ReadDelta(in)
	standings := before.Clusters.ReadDelta(in, len(d.Written))
	if err := in.Close(); err != nil {
		return nil, err
	}
	set := before.Clusters.Apply(clusters.Step{Edit: d.Edit, Version: number, Changed: d.Changed}, standings)
	return &Version{Snapshot: before.Apply(d), Number: number, Clusters: set, local: true, rewritten: d.Slots(), delta: body}, nil
}

// LoadVersion reads a stored version, with as much of its chain as it needs. atHand may be nil, or return
// a version that need not be read.
func LoadVersion(number uint64, bodyOf func(number uint64) ([]byte, error), atHand func(number uint64) *Version) (*Version, error) {
	body, err := bodyOf(number)
	var before *Version
	if err == nil && bytes.HasPrefix(body, []byte(deltaMagic)) && number > 1 {
		if atHand != nil {
			before = atHand(number - 1)
		}
		if before == nil {
			before, err = LoadVersion(number-1, bodyOf, atHand)
		}
	}
	if err != nil {
		return nil, err
	}
	return DecodeVersion(number, body, before)
}

// baseOf returns the version whose whole body a stored one builds on, which may be itself.
func (s *View) baseOf(number uint64) uint64 {
	for at, isDelta := slices.BinarySearch(s.meta.Deltas, number); isDelta && at >= 0 && s.meta.Deltas[at] == number; at-- {
		number--
	}
	return number
}

// Stored returns the versions whose bodies must stay: the kept ones, and the chain that leads to the first.
func (s *View) Stored() (numbers []uint64) {
	if len(s.meta.Kept) == 0 {
		return nil
	}
	for number := s.baseOf(s.meta.Kept[0].Version); number <= s.meta.LastVersion; number++ {
		numbers = append(numbers, number)
	}
	return numbers
}

// advance leaves the live map and the standings as remap would, once the current version is a local one. It looks only
// at the nodes that this has written, and at those that were loose. Watchers see those that differ.
func (s *Layout) advance(j *journal.Writer) {
	v := s.current
	s.live.Advance(v.Reference, v.Index)
	s.standings.set = v.Clusters
	s.BeginDump(j)
	s.visible, s.metaChanged = true, true
	slots := slices.Concat(v.rewritten, s.moves.Slots[s.moves.adopted:], s.changed)
	s.moves.adopted = len(s.moves.Slots)
	slices.Sort(slots)
	var at []float32
	for _, slot := range slices.Compact(slots) {
		if slot < 0 || !s.Graph.Has(slot) {
			continue
		}
		state, stood := s.live.State(slot), s.standings.at(slot)
		at = append(at[:0], s.live.Coords(slot)...)
		row, solved := v.Row(slot, s.Nodes.At(slot).Serial)
		if solved {
			s.live.SetSolved(slot)
			s.standings.put(slot, standingIn(v.Clusters, row))
		} else {
			s.live.Forget(slot)
			s.standings.put(slot, standing{})
			s.toPlace = append(s.toPlace, slot)
		}
		if pin := s.Nodes.Pin(slot); pin != nil {
			s.live.Set(slot, pin, incremental.Pinned)
		} else if start := s.Nodes.Start(slot); start != nil {
			s.live.Set(slot, start, incremental.Held)
		}
		if !solved || state == incremental.Held || state != s.live.State(slot) || stood != s.standings.at(slot) || !slices.Equal(at, s.live.Coords(slot)) {
			s.Show(slot)
		}
	}
}
