package vectors

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/vectors/segment"
)

// A vector begins loose: on the heap, with its values in the journal. Pack moves it into a segment,
// and the journal then names that. The segment is on the heap until it is stored, and Map points at its file.
// Where a vector lies is no part of a space's state, so replicas differ in it, and a set that is never
// packed needs no files.

const (
	// A segment has at most so many bytes and vectors, which bounds the time of one Pack.
	fullBytes, fullRows = 16 << 20, 1 << 16
	// Loose vectors are worth a file once they fill this part of a segment.
	leastPart = 64
	// Segments that are less than half full are merged once they would fill half of one, or are so many.
	mostSmall = 16
)

// storage says where a set's vectors lie. A view has only the segments.
type storage struct {
	segments segment.List
	uses     map[segment.ID]*use
	loose    map[int32]struct{} // by slot
	moved    []int32            // the slots that were packed since the last Flush
}

// use is what a set has of a segment.
type use struct {
	*segment.Segment
	slots []int32 // by row, or −1 if no slot has that vector
	live  int     // the rows that have a slot
	purge bool    // the others must not stay on the disk
}

// Attach gives the set some segments, before a replay that names them.
func (s *Set) Attach(segments ...*segment.Segment) {
	s.segments = segment.NewList(slices.Concat(s.segments, segments)...)
	for _, each := range segments {
		s.uses[each.ID] = &use{Segment: each, slots: slices.Repeat([]int32{-1}, each.Len())}
	}
}

// occupy returns a row, which is now a slot's.
func (u *use) occupy(row int, slot int32) []float32 {
	u.slots[row] = slot
	u.live++
	return u.Row(row)
}

// vacate comes before a slot's vector is removed or moved.
func (s *Set) vacate(slot int32) {
	if in, row := s.segments.Locate(s.Vector(slot)); in != nil {
		u := s.uses[in.ID]
		u.slots[row] = -1
		u.live--
	}
	delete(s.loose, slot)
}

// dropEmpty lets go of the segments that no slot uses.
func (s *Set) dropEmpty() {
	empty := func(each *segment.Segment) bool { return s.uses[each.ID].live == 0 }
	if slices.ContainsFunc(s.segments, empty) {
		s.segments = slices.DeleteFunc(slices.Clone(s.segments), empty)
		maps.DeleteFunc(s.uses, func(_ segment.ID, u *use) bool { return u.live == 0 })
	}
}

// Purge makes it due to replace each segment that holds a vector which is gone.
func (s *Set) Purge() {
	for _, u := range s.uses {
		u.purge = u.live < len(u.slots)
	}
	if s.staged != nil {
		s.staged.Purge()
	}
}

func (s *Set) full() int { return min(fullBytes/(4*max(1, s.Length())), fullRows) }

// toMerge returns the segments whose vectors are due to move: those that are half deleted or must
// be purged, and then the small ones. Others are left alone, so a vector is written a few times at most.
func (s *Set) toMerge() []*use {
	var wasteful, small []*use
	half, rows := s.full()/2, len(s.loose)
	for _, each := range s.segments {
		switch u := s.uses[each.ID]; {
		case u.live == 0:
		case u.purge || u.live <= len(u.slots)/2:
			wasteful = append(wasteful, u)
		case u.live < half:
			small, rows = append(small, u), rows+u.live
		}
	}
	if len(small) < mostSmall && rows < half {
		return wasteful
	}
	return append(wasteful, small...)
}

// Unpacked reports whether Pack has something to do.
func (s *Set) Unpacked() bool { return s.unpacked() || s.staged != nil && s.staged.unpacked() }

func (s *Set) unpacked() bool { return len(s.loose) >= s.full()/leastPart || len(s.toMerge()) > 0 }

// Pack moves the vectors that are due into segments on the heap, as far as there is room for their bytes, and
// reports whether it did. It takes all the loose ones, and merges only as much as fills the last segment.
// Call it right before Flush, and store the new segments with its records.
func (s *Set) Pack(ctx context.Context, hasRoom func(bytes int64) bool) (packed bool, err error) {
	total := int64(0)
	for due := s.unpacked(); due; due = len(s.loose) >= s.full()/leastPart {
		slots, sources := s.due()
		if total += int64(4 * s.Length() * len(slots)); !hasRoom(total) {
			break
		}
		if err := s.pack(ctx, slots, sources); err != nil {
			return false, err
		}
		packed = true
	}
	if s.staged == nil {
		return packed, nil
	}
	more, err := s.staged.Pack(ctx, func(bytes int64) bool { return hasRoom(total + bytes) })
	return packed || more, err
}

func (s *Set) pack(ctx context.Context, slots []int32, sources []*use) error {
	damage := make([]error, len(sources)) // which would get a sound checksum
	par.For(ctx, len(sources), func(i int) { damage[i] = sources[i].Verify() })
	if err := errors.Join(damage...); err != nil {
		return err
	}
	vectors := make([][]float32, len(slots))
	for row, slot := range slots {
		vectors[row] = s.Vector(slot)
	}
	written := segment.New(ctx, vectors)
	s.Attach(written)
	for row, slot := range slots {
		s.vacate(slot)
		s.Move(slot, s.uses[written.ID].occupy(row, slot))
	}
	if s.moved = append(s.moved, slots...); len(s.loose) == 0 {
		s.loose = map[int32]struct{}{} // a map never shrinks
	}
	return nil
}

// Map replaces the segments on the heap by those of some stored ones that have their ids, and reports whether there were any.
func (s *Set) Map(stored []*segment.Segment) (mapped bool) {
	for _, each := range stored {
		u := s.uses[each.ID]
		if u == nil || u.Mapped() {
			continue
		}
		others := slices.DeleteFunc(slices.Clone(s.segments), func(other *segment.Segment) bool { return other == u.Segment })
		s.segments, u.Segment, mapped = segment.NewList(append(others, each)...), each, true
		for row, slot := range u.slots {
			if slot >= 0 {
				s.Move(slot, each.Row(row))
			}
		}
	}
	return s.staged != nil && s.staged.Map(stored) || mapped
}

// Unmapped reports whether a segment is on the heap.
func (s *Set) Unmapped() bool {
	return slices.ContainsFunc(s.Segments(), func(each *segment.Segment) bool { return !each.Mapped() })
}

// due returns the slots of the next segment in order, and the segments in which some of them lie.
func (s *Set) due() (slots []int32, sources []*use) {
	full := s.full()
	for slot := range s.loose {
		if slots = append(slots, slot); len(slots) == full {
			break
		}
	}
	for _, u := range s.toMerge() {
		if len(slots) == full {
			break
		}
		sources = append(sources, u)
		for _, slot := range u.slots {
			if slot >= 0 && len(slots) < full {
				slots = append(slots, slot)
			}
		}
	}
	slices.Sort(slots)
	return slots, sources
}
