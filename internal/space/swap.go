package space

import (
	"fmt"
	"slices"

	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/internal/text"
)

// After a change of text or encoder the new vectors are staged, while the old ones and their map are served.
// Once all are there, the next re-solve takes them, and its marker swaps them in.

// stage gives a node a staged vector; nil takes it away.
func (s *Space) stage(slot int32, v []float32) {
	if staged := s.vectors.Staged(); v != nil || staged.Vector(slot) != nil {
		staged.Put(&s.journal, slot, v, s.message.seq)
	}
}

// placesByLandmarks reports whether the served model still has a say in where new texts land, even without a vector.
func (s *Space) placesByLandmarks() bool {
	return !s.meta.Served.IsZero() && s.Current() != nil && s.Current().Reference.Landmarks.Len() > 0
}

// Steps reports whether texts wait for a step of the built-in encoder, which is an Encoded that names it.
func (s *Space) Steps() bool {
	tracks := s.tracks()
	return slices.ContainsFunc(tracks[:], func(t *text.Track) bool { return t.Waiting.Len() > 0 && s.specOf(t).Builtin() })
}

// AllStaged reports whether all texts that were there when the settings changed have been encoded anew.
// Later ones hold up nothing, or a busy space would never swap.
func (s *View) AllStaged() bool { return s.Swapping() && s.next.Waiting.Oldest() > s.meta.TextsChanged }

// SwapIsReady reports whether the next re-solve takes the staged vectors. A map is not given up for none at
// all, which a misspelt attribute or a model that refuses everything would give.
func (s *View) SwapIsReady() bool {
	return s.AllStaged() && (s.Vectors.Staged().Len() > 0 || s.Vectors.Len() == 0)
}

func (s *View) swapNotice() string {
	switch next := s.meta.Next; {
	case !s.Swapping():
		return ""
	case s.SwapIsReady():
		return fmt.Sprintf("the vectors of the encoder %q are ready, and take effect with the next snapshot", next.Encoder)
	case s.AllStaged():
		return fmt.Sprintf("the old vectors stay, since the encoder %q has made none of the attributes %q", next.Encoder, next.Attrs)
	default:
		return fmt.Sprintf("the old vectors serve until the encoder %q has made all anew", next.Encoder)
	}
}

// swap has the staged vectors serve, for a snapshot that has seen them as of the message at seq.
func (s *Space) swap(seq uint64) {
	later := s.vectors.Swap(&s.journal, seq)
	s.counts.changes += oneChange * uint64(later)
	s.layout.TouchAll(s.counts.changes)
	s.promoteNext()
	s.journal.Begin(journal.TextSwap)
	s.meta.Served, s.meta.Next, s.pending.metaChanged = s.meta.Next, text.Spec{}, true
}

func (t *texts) promoteNext() {
	t.served, t.next = t.next, text.Track{Next: true}
	t.served.Next = false
}
