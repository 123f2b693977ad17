package space

import (
	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/journal"
)

// staged has the vectors of a new encoder, which are stored but not searched until a snapshot swaps them in.
type staged struct {
	bySlot cow.Array[stagedVector]
	count  int
	length int // of each, or 0 if there is none
}

type stagedVector struct {
	vector []float32
	seq    uint64 // the message that brought it
}

func (s *staged) view() staged {
	return staged{bySlot: s.bySlot.View(), count: s.count, length: s.length}
}

func (s *staged) at(slot int32) stagedVector {
	if int(slot) >= s.bySlot.Len() {
		return stagedVector{}
	}
	return *s.bySlot.At(slot)
}

func (s *staged) forget(slot int32) {
	if s.at(slot).vector == nil {
		return
	}
	*s.bySlot.Edit(slot) = stagedVector{}
	if s.count--; s.count == 0 {
		s.length = 0
	}
}

func (s *staged) put(slot int32, v stagedVector) {
	if s.forget(slot); len(v.vector) > 0 {
		s.bySlot.Grow(int(slot) + 1)
		*s.bySlot.Edit(slot), s.length = v, len(v.vector)
		s.count++
	}
}

func (s *staged) write(j *journal.Writer, slot int32) {
	j.Of(journal.Staged, slot).Uint(s.at(slot).seq)
	j.Floats(s.at(slot).vector)
}

func (s *staged) replay(in *wire.Reader, slot int32) {
	s.put(slot, stagedVector{seq: in.Uint(), vector: in.Floats()})
}

func (s *staged) dumpSize() int { return s.count * (20 + 4*s.length) }

// stage gives a node a staged vector; nil takes it away.
func (s *Space) stage(slot int32, v []float32) {
	if v != nil || s.staged.at(slot).vector != nil {
		s.staged.put(slot, stagedVector{vector: v, seq: s.message.seq})
		s.staged.write(&s.journal, slot)
	}
}

func (s *Space) unstageAll() {
	s.staged = staged{}
	s.journal.Begin(journal.Unstage)
}

// Staged returns a node's staged vector, or nil.
func (s *View) Staged(slot int32) []float32 { return s.staged.at(slot).vector }

// SwapIsReady reports whether all texts that were there when the settings changed have been encoded anew.
// Later ones hold up nothing, or a busy space would never swap.
func (s *View) SwapIsReady() bool {
	return s.Swapping() && s.next.Waiting.Oldest() > s.meta.TextsChanged
}
