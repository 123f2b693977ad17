// Package vectors holds the vectors of one space by slot, with the nearest neighbours of each.
package vectors

import (
	"context"
	"iter"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/vectors/segment"
)

// Set is the vectors of a space. One goroutine changes it, and others read its views. Change it only
// through its own methods, and not through those of the index.
type Set struct {
	*knn.Index
	search Search
	seqs   cow.Array[uint64] // by slot, the message that last set the vector
	storage

	staged   *Set // nil but during a change of model
	isStaged bool

	reindexed bool    // since the last Flush
	unwritten []int32 // the slots whose vectors the next Flush writes, once it is known where they lie
}

// Search is what decides a vector's neighbours.
type Search struct {
	K      int
	Cosine bool
}

// SearchOf returns that of some settings.
func SearchOf(s *api.Settings) Search { return Search{K: s.K, Cosine: s.Metric == api.Cosine} }

// New returns an empty set.
func New(search Search) *Set {
	return &Set{Index: knn.New(search.K, search.Cosine), search: search, storage: storage{uses: map[segment.ID]*use{}, loose: map[int32]struct{}{}}}
}

// View returns the set as it is now, in constant time.
func (s *Set) View() *Set {
	v := &Set{Index: s.Index.View(), search: s.search, seqs: s.seqs.View(), storage: storage{segments: s.segments}, isStaged: s.isStaged}
	if s.staged != nil {
		v.staged = s.staged.View()
	}
	return v
}

// Follows reports whether the vectors have the neighbours that some settings give them.
func (s *Set) Follows(settings *api.Settings) bool { return s.search == SearchOf(settings) }

// Update finds the neighbours that the changes since the last call have left open.
func (s *Set) Update(ctx context.Context) {
	if s.Index.Update(ctx); s.staged != nil {
		s.staged.Update(ctx)
	}
}

// Check returns an error unless a vector suits a metric, and a space whose
// vectors have a length; 0 is any.
func Check(v []float32, length int, metric string) error {
	switch {
	case length != 0 && len(v) != length:
		return api.Errorf(api.BadRequest, `"vector" has the wrong length: %d values, where the space's vectors have %d`, len(v), length)
	case metric == api.Cosine && IsZero(v):
		return api.Errorf(api.BadRequest, `"vector" is the zero vector, which has no direction under the cosine metric`)
	}
	return nil
}

// IsZero reports whether there is a vector, and all its values are 0.
func IsZero(v []float32) bool {
	return v != nil && !slices.ContainsFunc(v, func(f float32) bool { return f != 0 })
}

// Put gives a node a vector, which the set keeps, by the message at seq. nil takes it away.
// The neighbours are right again after Update.
func (s *Set) Put(j *journal.Writer, slot int32, v []float32, seq uint64) {
	s.remove(slot)
	s.setSeq(slot, seq)
	if v == nil {
		s.writeVector(j, slot)
		return
	}
	s.Insert(slot, v)
	s.loose[slot], s.unwritten = struct{}{}, append(s.unwritten, slot)
}

// Remove takes away the vectors of some nodes, also the staged ones. Any slot may be empty.
func (s *Set) Remove(slots ...int32) {
	if s.remove(slots...); s.staged != nil {
		s.staged.remove(slots...)
	}
}

func (s *Set) remove(slots ...int32) {
	for _, slot := range slots {
		s.vacate(slot)
	}
	s.Index.Remove(slots...)
}

// Forget is Remove for a replay, and mends nothing.
func (s *Set) Forget(slot int32) {
	if s.forget(slot); s.staged != nil {
		s.staged.forget(slot)
	}
}

func (s *Set) forget(slot int32) {
	s.vacate(slot)
	s.Index.Forget(slot)
}

func (s *Set) setSeq(slot int32, seq uint64) {
	s.seqs.Grow(int(slot) + 1)
	*s.seqs.Edit(slot) = seq
}

// Reindex searches all neighbours anew.
func (s *Set) Reindex(search Search) {
	vectors := make([][]float32, s.seqs.Len())
	for slot := range s.all() {
		vectors[slot] = s.Vector(slot)
	}
	s.Index, _ = knn.Build(context.Background(), vectors, search.K, search.Cosine, func(float64) {})
	s.search, s.reindexed = search, true
}

// all yields the slots that have had a vector.
func (s *Set) all() iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for slot := int32(0); int(slot) < s.seqs.Len() && yield(slot); {
			slot++
		}
	}
}

// EncodeLists returns the neighbours that a re-solve had to search for: for each row, a byte that
// says whether it has any, and those.
func EncodeLists(ix *knn.Index, rows int) []byte {
	w := wire.Writer{}
	for row := range int32(rows) {
		if ix.Point(row) == nil {
			w.Byte(0)
		} else {
			w.Byte(1)
			ix.Append(&w, row, knn.Everything)
		}
	}
	return w
}

// AdoptLists replaces the neighbours by encoded ones, whose rows stand for some slots as of the message at
// seq. Vectors that were set since are inserted again.
func (s *Set) AdoptLists(lists []byte, slots []int32, seq uint64, search Search) {
	old, in := s.Index, wire.NewReader(lists)
	s.Index = knn.New(search.K, false)
	for _, slot := range slots {
		if in.Byte() == 0 {
			continue
		}
		if old.Point(slot) != nil && *s.seqs.At(slot) <= seq {
			s.Restore(slot, old.Vector(slot))
		}
		s.Read(in, slot, slots)
	}
	s.Reconnect(context.Background(), search.K, search.Cosine)
	for slot := range s.all() {
		if old.Point(slot) != nil && s.Point(slot) == nil {
			s.Insert(slot, old.Vector(slot))
		}
	}
	s.Update(context.Background())
	s.search, s.reindexed = search, true
}
