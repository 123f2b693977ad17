// Package snapshot decides when and how to re-solve a changing graph, so that
// the map stays both good and recognisable, and holds the result.
package snapshot

import (
	"fmt"
	"slices"

	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/base/wire"
)

// Snapshot is the result of one re-solve. It never changes.
//
// Its nodes are listed by rising slot. Slots are reused, so each node also has a
// serial number that no other node of the graph ever had.
type Snapshot struct {
	Slots     []int32
	Serials   []uint64
	Reference *incremental.Reference

	signatures []int32 // a hash of each node's edges, weight and pin
	baseline   float64 // the least distortion since the last thorough re-solve
	// The share of the graph that has changed since the last thorough re-solve,
	// and since a layout from scratch was last tried.
	sinceThorough, sinceScratch float64
}

// Row returns the row of the node with a slot and serial number.
func (s *Snapshot) Row(slot int32, serial uint64) (row int, ok bool) {
	row, ok = slices.BinarySearch(s.Slots, slot)
	return row, ok && s.Serials[row] == serial
}

// whole reports whether the snapshot has all of its parts, for the same nodes.
func (s *Snapshot) whole() bool {
	if s.Reference == nil {
		return false
	}
	x, dim := s.Reference.Coords()
	n := len(s.Slots)
	return dim > 0 && len(x) == n*dim && len(s.Serials) == n && len(s.signatures) == n && slices.IsSorted(s.Slots)
}

// magic starts an encoded snapshot and names its format.
const magic = "embedd-snapshot-1\n"

// MarshalBinary implements encoding.BinaryMarshaler.
func (s *Snapshot) MarshalBinary() ([]byte, error) {
	w := wire.Writer(magic)
	w.Float64(s.baseline)
	w.Float64(s.sinceThorough)
	w.Float64(s.sinceScratch)
	w.Ints(s.Slots)
	w.Longs(s.Serials)
	w.Ints(s.signatures)
	return s.Reference.AppendBinary(w)
}

// UnmarshalBinary implements encoding.BinaryUnmarshaler.
func (s *Snapshot) UnmarshalBinary(data []byte) error {
	in := wire.NewReader(data)
	in.Require(string(in.Take(len(magic))) == magic)
	s.baseline, s.sinceThorough, s.sinceScratch = in.Float64(), in.Float64(), in.Float64()
	s.Slots, s.Serials, s.signatures = in.Ints(), in.Longs(), in.Ints()
	s.Reference = new(incremental.Reference)
	in.Require(s.Reference.UnmarshalBinary(in.Rest()) == nil)
	in.Require(s.whole())
	if err := in.Close(); err != nil {
		return fmt.Errorf("snapshot: %w", err)
	}
	return nil
}
