package space

import (
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space/event"
	"github.com/embedd/embedd/internal/text"
	"github.com/embedd/embedd/internal/vectors"
)

// An outside encoder works beside the lane. A view says which texts wait for it, and its results enter the log.

// Waiting is a node's text that has no vector yet.
type Waiting struct {
	ID, Text string
	Seq      uint64 // the message that brought it
	Length   int    // that its vector must have; 0 is any
}

// Replaced reports whether the config has put another model behind the name of a spec's encoder. Its vectors
// would not fit the spec's, so texts and phrases then wait for the swap.
func (s *View) Replaced(spec text.Spec) bool {
	model, listed := s.models[spec.Encoder]
	return listed && model != spec.Model
}

// ModelOf returns the model that the config has for an outside encoder, if it lists that.
func (s *View) ModelOf(encoder string) (model string, listed bool) {
	model, listed = s.models[encoder]
	return model, listed
}

// Encoders returns the names of those for which texts wait.
func (s *View) Encoders() (names []string) {
	for _, t := range s.tracks() {
		if t.Waiting.Len() > 0 && !s.Replaced(s.specOf(t)) {
			names = append(names, s.specOf(t).Encoder)
		}
	}
	return slices.Compact(names)
}

// Waiting yields the texts that wait for an encoder: those of the served map and then those of the next, each
// with the oldest first.
func (s *View) Waiting(encoder string) iter.Seq[Waiting] {
	return func(yield func(Waiting) bool) {
		for _, t := range s.tracks() {
			spec := s.specOf(t)
			if spec.Encoder != encoder || s.Replaced(spec) {
				continue
			}
			for slot, seq := range t.Waiting.All() {
				if n := s.Nodes.At(slot); !yield(Waiting{ID: n.ID, Text: spec.Of(n.Attrs), Seq: seq, Length: lengthOf(t, s.Vectors)}) {
					return
				}
			}
		}
	}
}

func lengthOf(track *text.Track, searched *vectors.Set) int {
	if track.Next {
		return searched.Staged().Length()
	}
	return searched.Length()
}

// Encoding returns how many nodes wait for a vector.
func (s *View) Encoding() int { return max(s.served.Waiting.Len(), s.next.Waiting.Len()) }

// EncodedUpTo reports whether the served map waits for no text of the messages up to seq.
func (s *View) EncodedUpTo(seq uint64) bool {
	return s.served.Waiting.Len() == 0 || s.served.Waiting.Oldest() > seq
}

// Encoded is what an outside encoder has made of some texts.
type Encoded struct {
	Encoder string
	Model   string // as in Config.Encoders
	Texts   []EncodedText
}

// EncodedText is the result for one.
type EncodedText struct {
	ID   string // of its node
	Hash uint64 // as text.Hash gives it
	text.Result
}

// ApplyEncoded applies a record that stands at seq in the log, and returns the texts that it leaves without a
// vector. A result counts only if its node still waits with that text for that encoder, so a repeat does nothing.
func (s *Space) ApplyEncoded(seq uint64, e Encoded) (rejected []api.Rejection) {
	if !s.meta.Exists {
		return nil
	}
	s.begin(seq, nil) // a vector's memory was reckoned when its text came
	s.message.step = e.Encoder == api.Builtin
	for index, result := range e.Texts {
		if err := s.takeResult(&e, result); err != nil {
			node, _ := json.Marshal(map[string]string{"op": api.OpNode, "id": result.ID}) // strings always encode
			cause := api.Errorf(api.BadRequest, "the node %q has no vector, since the encoder %q %v", result.ID, e.Encoder, err)
			rejected = append(rejected, Reject(s.name, seq, index, event.Raw{Text: string(node)}, cause))
		}
	}
	if len(rejected) > 0 {
		rejected[0].Refused = len(rejected)
	}
	s.counts.rejected += uint64(len(rejected))
	s.pending.refused += len(rejected)
	s.settle()
	return rejected
}

func (s *Space) takeResult(e *Encoded, result EncodedText) (refusal error) {
	slot, ok := s.graph.Find(result.ID)
	for _, t := range s.tracks() {
		spec := s.specOf(t)
		if !ok || !t.Waiting.Has(slot) || spec.Encoder != e.Encoder || spec.Model != e.Model || text.Hash(spec.Of(s.nodes.At(slot).Attrs)) != result.Hash {
			continue
		}
		v := result.Vector
		if err := CheckResult(result.Result, lengthOf(t, s.vectors)); err != nil {
			v, refusal = nil, err
		}
		s.deliver(t, slot, v)
	}
	return refusal
}

// CheckResult returns the end of a sentence about the encoder, unless its vector suits those of a length.
func CheckResult(r text.Result, length int) error {
	switch v := r.Vector; {
	case r.Refusal != "":
		return fmt.Errorf("refused its text: %.500s", r.Refusal)
	case len(v) == 0 || len(v) > api.MaxVector:
		return fmt.Errorf("gave it %d values, where a vector has 1 to %d", len(v), api.MaxVector)
	case length != 0 && len(v) != length:
		return fmt.Errorf("gave it %d values, where the space's vectors have %d", len(v), length)
	case slices.ContainsFunc(v, func(f float32) bool { return f-f != 0 }):
		return errors.New("gave it values that are not finite")
	case vectors.IsZero(v):
		return errors.New("gave it the zero vector")
	}
	return nil
}
