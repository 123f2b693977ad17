// Package snapshot decides when and how to re-solve a changing graph, so that
// the map stays both good and recognisable, and holds the result.
package snapshot

import (
	"fmt"
	"math"

	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/base/splice"
	"github.com/embedd/embedd/internal/base/wire"
)

// Snapshot is the result of one re-solve. It never changes.
//
// Its nodes are listed by rising slot. Slots are reused, so each node also has a
// serial number that no other node of the graph ever had.
type Snapshot struct {
	columns
	Reference *incremental.Reference
	Index     incremental.Index // of the Slots

	size       int     // the nodes and edges at the last re-solve of the whole map; 0 in the first format
	firmness   float64 // the factor on the springs of the next thorough re-solve
	attainable float64 // the distortion of the last layout from scratch, or +Inf
	baseline   float64 // the least distortion since the last thorough re-solve
	// The share of the graph that has changed since the last thorough re-solve,
	// and since a layout from scratch was last tried.
	sinceThorough, sinceScratch float64
}

// columns has a value of each kind for each row.
type columns struct {
	Slots   []int32
	Serials []uint64
	Digests []int32 // those of the job, or none

	costs        []float32 // as recipe.EdgeCosts gives them; none unless a local re-solve can follow
	fingerprints []byte    // of each node's vector, or none
}

// fit reports whether all columns are for some number of rows.
func (c *columns) fit(rows int) bool {
	optional := func(length int) bool { return length == 0 || length == rows }
	return len(c.Slots) == rows && len(c.Serials) == rows && splice.Rises(c.Slots, math.MaxInt32) &&
		optional(len(c.fingerprints)) && optional(len(c.Digests)) && (len(c.costs) == 0 || len(c.costs) == len(c.Digests))
}

// Settles reports whether a local re-solve can follow the snapshot.
func (s *Snapshot) Settles() bool { return len(s.costs) > 0 }

// Row returns the row of the node with a slot and serial number.
func (s *Snapshot) Row(slot int32, serial uint64) (row int, ok bool) {
	row = int(s.Index.Row(slot))
	return row, row >= 0 && s.Serials[row] == serial
}

// whole reports whether the snapshot has all of its parts, for the same nodes.
func (s *Snapshot) whole() bool {
	if s.Reference == nil {
		return false
	}
	x, dim := s.Reference.Coords()
	return dim > 0 && s.fit(len(x)/dim)
}

// strained reports whether a map with some distortion has fallen too far behind the last thorough one.
func (s *Snapshot) strained(distortion float64, d decision) bool {
	return distortion > s.baseline+d.tolerance*math.Abs(s.baseline)+tie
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
	w.Floats(s.costs)
	s.Reference.Landmarks.Write(&w)
	w.Float64(s.baseline)
	w.Float64(s.sinceThorough)
	w.Float64(s.sinceScratch)
	w.Ints(s.Slots)
	w.Longs(s.Serials)
	w.Ints(s.Digests)
	return s.Reference.AppendBinary(w)
}

// UnmarshalBinary implements encoding.BinaryUnmarshaler.
func (s *Snapshot) UnmarshalBinary(data []byte) error {
	in := wire.NewReader(data)
	s.Reference, s.firmness, s.attainable = new(incremental.Reference), 1, math.Inf(1)
	format := string(in.Take(len(magic)))
	if format != firstMagic {
		in.Require(format == magic)
		s.size, s.firmness, s.attainable = int(in.Uint()), in.Float64(), in.Float64()
		s.fingerprints, s.costs = []byte(in.Text()), in.Floats()
		s.Reference.Landmarks.Read(in)
	}
	s.baseline, s.sinceThorough, s.sinceScratch = in.Float64(), in.Float64(), in.Float64()
	s.Slots, s.Serials, s.Digests = in.Ints(), in.Longs(), in.Ints()
	if format == firstMagic { // it has another hash
		s.Digests = nil
	}
	in.Require(s.Reference.UnmarshalBinary(in.Rest()) == nil)
	in.Require(s.whole())
	if err := in.Close(); err != nil {
		return fmt.Errorf("snapshot: %w", err)
	}
	s.Index = incremental.NewIndex(s.Slots)
	return nil
}
