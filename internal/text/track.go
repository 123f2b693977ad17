package text

import (
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/journal"
)

// Track is how far a space has come in encoding its texts under one Spec. One goroutine changes it, and others
// read its views. The zero value has seen no text.
type Track struct {
	Waiting Queue
	Model   Model // under the built-in encoder
	// Next says that the track's vectors are not searched yet. It tells a space's two tracks apart in the journal.
	Next bool

	flushed Model
}

// View returns the track as it is now, in constant time.
func (t *Track) View() Track {
	return Track{Waiting: t.Waiting.View(), Model: t.Model.View(), Next: t.Next}
}

func (t *Track) begin(j *journal.Writer, op journal.Op) *wire.Writer {
	if j.Begin(op); t.Next {
		j.Byte(1)
	} else {
		j.Byte(0)
	}
	return &j.Writer
}

func (t *Track) writeWait(j *journal.Writer, slot int32, seq uint64) {
	t.begin(j, journal.TextWaits).Slot(slot)
	j.Uint(seq)
}

// Wait queues a node for the text that the message at seq has brought.
func (t *Track) Wait(j *journal.Writer, slot int32, seq uint64) {
	t.Waiting.Push(slot, seq)
	t.writeWait(j, slot, seq)
}

// Done takes a node out of the queue, if it is there.
func (t *Track) Done(j *journal.Writer, slot int32) {
	if t.Waiting.Has(slot) {
		t.Waiting.Remove(slot)
		t.begin(j, journal.TextDone).Slot(slot)
	}
}

// Reset forgets all.
func (t *Track) Reset(j *journal.Writer) {
	*t = Track{Next: t.Next}
	t.begin(j, journal.TextReset)
}

// Flush writes what the model has counted since the last call.
func (t *Track) Flush(j *journal.Writer) {
	if t.Model.texts != t.flushed.texts {
		t.Model.AppendChanges(t.begin(j, journal.TextCounts), &t.flushed)
		t.flushed = t.Model.View()
	}
}

// Dump writes the whole of a view, after the nodes.
func (t *Track) Dump(j *journal.Writer) {
	if t.Model.texts > 0 {
		t.Model.AppendChanges(t.begin(j, journal.TextCounts), &Model{})
	}
	for slot, seq := range t.Waiting.All() {
		t.writeWait(j, slot, seq)
	}
}

// DumpSize bounds the bytes that Dump writes.
func (t *Track) DumpSize() int { return min(t.Model.texts, 1)*ModelBytes + 16*t.Waiting.Len() }

// Replay reads the rest of an operation, after the byte that names the track. has says which slots have nodes.
// Call Restored after the last.
func (t *Track) Replay(in *wire.Reader, op journal.Op, has func(slot int32) bool) {
	switch op {
	case journal.TextWaits:
		if slot, seq := in.Slot(), in.Uint(); in.Require(has(slot)) {
			t.Waiting.Push(slot, seq)
		}
	case journal.TextDone:
		if slot := in.Slot(); in.Require(has(slot)) {
			t.Waiting.Remove(slot)
		}
	case journal.TextReset:
		*t = Track{Next: t.Next}
	case journal.TextCounts:
		t.Model.ReadChanges(in)
	}
}

// Restored makes a replayed track ready.
func (t *Track) Restored() { t.flushed = t.Model.View() }
