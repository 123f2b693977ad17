package vectors

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/vectors/segment"
)

// writeVector writes the values of a vector, or where they lie.
func (s *Set) writeVector(j *journal.Writer, slot int32) {
	if in, _ := s.segments.Locate(s.Vector(slot)); in != nil {
		s.of(j, journal.PackedVector, slot).Uint(*s.seqs.At(slot))
		s.writePlace(j, slot)
	} else {
		s.of(j, journal.Vector, slot).Uint(*s.seqs.At(slot))
		j.Floats(s.Vector(slot))
	}
}

func (s *Set) writePlace(j *journal.Writer, slot int32) {
	in, row := s.segments.Locate(s.Vector(slot))
	j.Uint(uint64(in.ID))
	j.Uint(uint64(row))
}

// Flush writes the vectors that were set or packed since the last call, and the lists of neighbours that have changed.
// It tells changed of each vector that has other neighbours.
func (s *Set) Flush(ctx context.Context, j *journal.Writer, changed func(slot int32)) {
	slices.Sort(s.unwritten)
	s.unwritten = slices.Compact(s.unwritten)
	j.Each(ctx, len(s.unwritten), func(j *journal.Writer, i int) {
		if s.Vector(s.unwritten[i]) != nil {
			s.writeVector(j, s.unwritten[i])
		}
	})
	j.Each(ctx, len(s.moved), func(j *journal.Writer, i int) {
		if _, written := slices.BinarySearch(s.unwritten, s.moved[i]); !written {
			s.of(j, journal.MovedVector, s.moved[i])
			s.writePlace(j, s.moved[i])
		}
	})
	s.unwritten, s.moved = nil, nil
	s.dropEmpty()
	changes := s.TakeChanges()
	for i, slot := range changes.Slots {
		if changes.Parts[i]&knn.Neighbors != 0 {
			changed(slot)
		}
	}
	if s.reindexed {
		j.Each(ctx, s.seqs.Len(), func(j *journal.Writer, i int) {
			if slot := int32(i); s.Point(slot) != nil {
				s.Append(s.of(j, journal.Lists, slot), slot, knn.Everything)
			}
		})
	} else {
		j.Each(ctx, len(changes.Slots), func(j *journal.Writer, i int) { changes.Append(s.of(j, journal.Lists, changes.Slots[i]), i) })
	}
	if s.reindexed = false; s.staged != nil {
		s.staged.Flush(ctx, j, func(int32) {})
	}
}

// Dump writes all that the set has of a node.
func (s *Set) Dump(j *journal.Writer, slot int32) {
	if s.Vector(slot) != nil {
		s.writeVector(j, slot)
		s.Append(s.of(j, journal.Lists, slot), slot, knn.Everything)
	}
	if s.staged != nil {
		s.staged.Dump(j, slot)
	}
}

// DumpSize bounds the bytes that Dump writes for all nodes.
func (s *Set) DumpSize() (size int) {
	if s.staged != nil {
		size = s.staged.DumpSize()
	}
	return size + s.Len()*(42+s.ListBytes()) + len(s.loose)*4*s.Length()
}

// Replay reads the rest of an operation on a vector or its lists. Call Restored after the last.
func (s *Set) Replay(in *wire.Reader, op journal.Op, slot int32) {
	switch op {
	case journal.Staged:
		if in.Require(s.staged != nil) {
			s.staged.Replay(in, journal.Op(in.Byte()), slot)
		}
	case journal.Lists:
		s.Read(in, slot, nil)
	case journal.Vector:
		s.setSeq(slot, in.Uint())
		s.forget(slot)
		if v := in.Floats(); len(v) > 0 {
			s.Restore(slot, v)
			s.loose[slot] = struct{}{}
		}
	case journal.PackedVector:
		s.setSeq(slot, in.Uint())
		s.forget(slot)
		s.Restore(slot, s.readPlace(in, slot))
	case journal.MovedVector:
		if in.Require(s.Vector(slot) != nil) {
			s.vacate(slot)
			s.Move(slot, s.readPlace(in, slot))
		}
	default:
		in.Require(false)
	}
}

// unknown stands in for a vector in a segment that is gone. A later operation moves or removes it.
var unknown = []float32{0}

func (s *Set) readPlace(in *wire.Reader, slot int32) []float32 {
	u, row := s.uses[segment.ID(in.Uint())], in.Int()
	if u == nil || !in.Require(row < len(u.slots) && u.slots[row] < 0) {
		return unknown
	}
	return u.occupy(row, slot)
}

// Restored makes a replayed set ready, under the search that its lists were made with.
func (s *Set) Restored(search Search) error {
	known := len(s.loose)
	for _, u := range s.uses {
		known += u.live
	}
	if search.K < 1 || known != s.Len() || !s.Uniform() {
		return wire.ErrDamaged
	}
	s.search = search
	s.Reconnect(context.Background(), search.K, search.Cosine)
	if s.staged != nil {
		return s.staged.Restored(s.staged.search)
	}
	return nil
}
