package vectors

import (
	"slices"

	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/internal/vectors/segment"
)

// During a change of model a set holds a second one, with the staged vectors. Those may have another length, and
// get their neighbours as they arrive, so that the swap has no work to do. The outer set updates, packs, writes
// and reads the inner one with itself, and removes a deleted node from both. Nothing else sees it.

// Staged returns the set of the next model's vectors, or nil.
func (s *Set) Staged() *Set { return s.staged }

// Stage starts an empty set of those, in place of any other.
func (s *Set) Stage(j *journal.Writer) {
	s.stage(s.search)
	s.BeginDump(j)
}

func (s *Set) stage(search Search) {
	s.staged = New(search)
	s.staged.isStaged = true
}

// Unstage drops the staged vectors.
func (s *Set) Unstage(j *journal.Writer) {
	if s.staged != nil {
		j.Begin(journal.Unstage)
		s.staged = nil
	}
}

// Swap replaces the vectors by the staged ones, and returns how many of those were set or taken away after the message at seq.
func (s *Set) Swap(j *journal.Writer, seq uint64) (later int) {
	j.Begin(journal.Swap)
	s.swap()
	for slot := range s.all() {
		if *s.seqs.At(slot) > seq {
			later++
		}
	}
	return later
}

func (s *Set) swap() {
	*s = *s.staged
	s.isStaged = false
}

// BeginDump writes what must come before the Dump of any node.
func (s *Set) BeginDump(j *journal.Writer) {
	if s.staged == nil {
		return
	}
	cosine := byte(0)
	if s.staged.search.Cosine {
		cosine = 1
	}
	j.Begin(journal.Stage)
	j.Uint(uint64(s.staged.search.K))
	j.Byte(cosine)
}

// ReplayStaging reads the rest of a Stage, Unstage or Swap operation.
func (s *Set) ReplayStaging(in *wire.Reader, op journal.Op) {
	switch {
	case op == journal.Stage:
		s.stage(Search{K: in.Int(), Cosine: in.Byte() != 0})
		s.staged.Attach(s.segments...) // each set lets go of the other's at its next Flush
	case op == journal.Unstage:
		s.staged = nil
	case in.Require(s.staged != nil):
		s.swap()
	}
}

// of starts an operation about a node's vector in this set.
func (s *Set) of(j *journal.Writer, op journal.Op, slot int32) *wire.Writer {
	if !s.isStaged {
		return j.Of(op, slot)
	}
	j.Of(journal.Staged, slot).Byte(byte(op))
	return &j.Writer
}

// Segments returns those in which the vectors lie, also the staged. Whoever keeps a vector beyond the set must keep them too.
func (s *Set) Segments() segment.List {
	if s.staged == nil {
		return s.segments
	}
	return slices.Compact(segment.NewList(slices.Concat(s.segments, s.staged.segments)...))
}
