// Package snapshot decides when and how to re-solve a changing graph, so that
// the map stays both good and recognisable, and holds the result.
package snapshot

import (
	"fmt"
	"math"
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

	signatures   []int32 // a hash of each node's edges, weight and pin
	fingerprints []byte  // of each node's vector, or none
	size         int     // the nodes and edges; 0 in the first format
	firmness     float64 // the factor on the springs of the next thorough re-solve
	attainable   float64 // the distortion of the last layout from scratch, or +Inf
	baseline     float64 // the least distortion since the last thorough re-solve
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
	return dim > 0 && len(x) == n*dim && len(s.Serials) == n && len(s.signatures) == n &&
		(len(s.fingerprints) == 0 || len(s.fingerprints) == n) && slices.IsSorted(s.Slots)
}

// magic starts an encoded snapshot and names its format. The first one lacks all that comes before the baseline.
const magic, firstMagic = "embedd-snapshot-2\n", "embedd-snapshot-1\n"

// MarshalBinary implements encoding.BinaryMarshaler.
func (s *Snapshot) MarshalBinary() ([]byte, error) {
	w := wire.Writer(magic)
	w.Uint(uint64(s.size))
	w.Float64(s.firmness)
	w.Float64(s.attainable)
	w.Text(string(s.fingerprints))
	s.Reference.Landmarks.Write(&w)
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
	s.Reference, s.firmness, s.attainable = new(incremental.Reference), 1, math.Inf(1)
	if format := string(in.Take(len(magic))); format != firstMagic {
		in.Require(format == magic)
		s.size, s.firmness, s.attainable = int(in.Uint()), in.Float64(), in.Float64()
		s.fingerprints = []byte(in.Text())
		s.Reference.Landmarks.Read(in)
	}
	s.baseline, s.sinceThorough, s.sinceScratch = in.Float64(), in.Float64(), in.Float64()
	s.Slots, s.Serials, s.signatures = in.Ints(), in.Longs(), in.Ints()
	in.Require(s.Reference.UnmarshalBinary(in.Rest()) == nil)
	in.Require(s.whole())
	if err := in.Close(); err != nil {
		return fmt.Errorf("snapshot: %w", err)
	}
	return nil
}
