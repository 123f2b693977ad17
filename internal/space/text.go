package space

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/text"
)

// Under the setting text, a node whose text is new waits for its vector. The built-in encoder gives that at
// the end of the message, and an outside one in a later record of the log (encoded.go).

// texts is how far they are encoded.
type texts struct {
	// served makes the vectors that are searched, by meta.Served.
	served text.Track
	// next makes the staged vectors, by meta.Next.
	next text.Track
}

func (t *texts) viewTexts() texts {
	return texts{served: t.served.View(), next: t.next.View()}
}

func (t *texts) tracks() [2]*text.Track { return [2]*text.Track{&t.served, &t.next} }

// forgetText follows the removal of a node.
func (t *texts) forgetText(slot int32) {
	t.served.Waiting.Remove(slot)
	t.next.Waiting.Remove(slot)
}

// TextSpec says what has made the vectors that are searched.
func (s *state) TextSpec() text.Spec { return s.meta.Served }

// Swapping reports whether the texts are being encoded anew, while their old vectors are served.
func (s *state) Swapping() bool { return !s.meta.Next.IsZero() }

// specOf returns the zero value for a track that is not in use.
func (s *state) specOf(t *text.Track) text.Spec {
	if t.Next {
		return s.meta.Next
	}
	return s.meta.Served
}

// EncodePhrase returns the vector that the built-in encoder gives a phrase, or nil if that has no feature.
func (s *View) EncodePhrase(phrase string) []float32 { return s.served.Model.Encode(phrase) }

// textNotice tells of a name that is likely to be misspelt.
func (s *View) textNotice() string {
	if s.TextSpec().IsZero() || s.Nodes.Text == 0 || s.Vectors.Len()+s.Encoding() > 0 {
		return ""
	}
	return fmt.Sprintf("no node has a vector, since none has a text that could be encoded in the attributes %q", s.TextSpec().Attrs)
}

// vectorOf returns the one that a track has given a node, or nil.
func (s *Space) vectorOf(t *text.Track, slot int32) []float32 {
	if t.Next {
		return s.vectors.Staged().Vector(slot)
	}
	return s.vectors.Vector(slot)
}

// deliver ends a node's wait with a vector, or with nil for none.
func (s *Space) deliver(t *text.Track, slot int32, v []float32) {
	if t.Done(&s.journal, slot); t.Next {
		s.stage(slot, v)
	} else {
		s.setVector(slot, v)
	}
}

// textGrowth returns what it adds to the space if a node, which may be new, has some attributes.
func (s *Space) textGrowth(slot int32, known bool, attrs string) (more size) {
	for _, t := range s.tracks() {
		if spec := s.specOf(t); spec.IsZero() || known && (s.vectorOf(t, slot) != nil || t.Waiting.Has(slot)) || spec.Of(attrs) == "" {
			continue
		}
		if t.Next {
			more.staged++
		} else {
			more.vectors++
		}
	}
	return more
}

// followText follows an event with a node's attributes, which were old before. A node without a vector waits
// even if its text is the same, so that one that was refused can be sent again.
func (s *Space) followText(slot int32, old string) {
	for _, t := range s.tracks() {
		spec := s.specOf(t)
		if spec.IsZero() {
			continue
		}
		switch now := spec.Of(s.nodes.At(slot).Attrs); {
		case now == "":
			s.deliver(t, slot, nil)
		case now != spec.Of(old), s.vectorOf(t, slot) == nil && !t.Waiting.Has(slot):
			if t.Wait(&s.journal, slot, s.message.seq); t.Next { // a served vector stays until the new one comes
				s.stage(slot, nil)
			}
		}
	}
}

// textsPerStep bounds what the built-in encoder does at a time after a change of the settings, so that
// the events of a large space go on meanwhile. The rest waits for the next Encoded that names it.
const textsPerStep = 2000

// encodeTexts gives their vectors to the nodes that wait for the built-in encoder.
func (s *Space) encodeTexts() {
	for _, t := range s.tracks() {
		if t.Waiting.Len() == 0 || !s.specOf(t).Builtin() {
			continue
		}
		count := t.Waiting.Len()
		if count > textsPerStep && t.Waiting.Oldest() <= s.meta.TextsChanged && !s.config.Once {
			if count = textsPerStep; !s.message.step {
				continue
			}
		}
		spec, slots := s.specOf(t), make([]int32, 0, count)
		for slot := range t.Waiting.All() {
			if slots = append(slots, slot); len(slots) == count {
				break
			}
		}
		textOf := func(i int) string { return spec.Of(s.nodes.At(slots[i]).Attrs) }
		for i, v := range t.Model.Learn(s.threads.context(), len(slots), textOf) {
			s.deliver(t, slots[i], v)
		}
	}
}

// textChange is what other settings do to the vectors of texts.
type textChange struct {
	any    bool
	to     text.Spec
	atOnce bool    // whether there are no vectors to serve meanwhile, or none to come
	slots  []int32 // of the nodes whose texts must be encoded
	growth size
}

// planTextChange returns an error if the space cannot take some settings.
func (s *Space) planTextChange(settings *api.Settings) (textChange, error) {
	c, from := textChange{to: text.SpecOf(settings, s.config.Encoders)}, s.meta.Served
	if s.Swapping() {
		from = s.meta.Next
	}
	switch name := settings.Encoder; {
	case name == api.Builtin, s.config.Once, s.config.hasEncoder(name):
	case name == from.Encoder: // the config has lost it, and the texts wait until it is back
		c.to.Model = from.Model
	case name != s.meta.Settings.Encoder:
		return c, api.Errorf(api.BadRequest, `there is no encoder %q, only %s; a daemon's config file names others under "encoders"`,
			name, strings.Join(append([]string{api.Builtin}, slices.Sorted(maps.Keys(s.config.Encoders))...), ", "))
	}
	switch c.any = !c.to.Equal(from); {
	case !c.any, c.to.Equal(s.meta.Served):
		return c, nil
	case s.meta.Served.IsZero() && s.vectors.Len() > 0:
		return c, api.Errorf(api.BadRequest, `"text" cannot be set while %d nodes have vectors of their own, which would be lost; `+
			`load the texts into a new space, which takes over this one's map with --like`, s.vectors.Len())
	}
	for slot := range s.graph.All() {
		if c.to.Of(s.nodes.At(slot).Attrs) != "" {
			c.slots = append(c.slots, slot)
		}
	}
	c.growth.staged = -s.size().staged
	if c.atOnce = c.to.IsZero() || s.vectors.Len() == 0 && !s.placesByLandmarks(); c.atOnce {
		c.growth.vectors = len(c.slots) - s.size().vectors
	} else {
		c.growth.staged += len(c.slots)
	}
	return c, nil
}

func (c *Config) hasEncoder(name string) bool {
	_, listed := c.Encoders[name]
	return listed
}

// changeTexts follows the settings for which a change was planned.
func (s *Space) changeTexts(c textChange) {
	t := &s.next
	t.Reset(&s.journal)
	s.vectors.Unstage(&s.journal)
	if s.meta.Next = (text.Spec{}); c.atOnce {
		t, s.meta.Served = &s.served, c.to
		t.Reset(&s.journal)
		s.removeAllVectors()
	} else if !c.to.Equal(s.meta.Served) {
		s.meta.Next = c.to
		s.vectors.Stage(&s.journal)
	}
	for _, slot := range c.slots {
		t.Wait(&s.journal, slot, s.message.seq)
	}
	s.meta.TextsChanged = s.message.seq
	s.meta.Revision++
}
