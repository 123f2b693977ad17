package vectors

import (
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/internal/num/knn"
)

func (s *Set) writeVector(j *journal.Writer, slot int32) {
	j.Of(journal.Vector, slot).Uint(*s.seqs.At(slot))
	j.Floats(s.Vector(slot))
}

// Flush writes the lists of neighbours that have changed since the last call.
func (s *Set) Flush(j *journal.Writer) {
	s.TakeChanges(func(slot int32, lists uint16) {
		if !s.reindexed {
			s.Append(j.Of(journal.Lists, slot), slot, lists)
		}
	})
	if s.reindexed {
		for slot := range s.all() {
			if s.Point(slot) != nil {
				s.Append(j.Of(journal.Lists, slot), slot, knn.AllLists)
			}
		}
	}
	s.reindexed = false
}

// Dump writes all that the set has of a node.
func (s *Set) Dump(j *journal.Writer, slot int32) {
	if s.Vector(slot) != nil {
		s.writeVector(j, slot)
		s.Append(j.Of(journal.Lists, slot), slot, knn.AllLists)
	}
}

// DumpSize bounds the bytes that Dump writes for all nodes.
func (s *Set) DumpSize() int { return s.Len() * (32 + 4*s.Length() + s.ListBytes()) }

// Replay reads the rest of a Vector or Lists operation. Call Restored after the last.
func (s *Set) Replay(in *wire.Reader, op journal.Op, slot int32) {
	if op == journal.Lists {
		s.Read(in, slot, nil)
		return
	}
	s.setSeq(slot, in.Uint())
	if v := in.Floats(); len(v) > 0 {
		s.Restore(slot, v)
	} else {
		s.Forget(slot)
	}
}

// Restored makes a replayed set ready, under the search that its lists were made with.
func (s *Set) Restored(search Search) error {
	if search.K < 1 || !s.Uniform() {
		return wire.ErrDamaged
	}
	s.search = search
	s.Reconnect(search.K, search.Cosine)
	return nil
}
