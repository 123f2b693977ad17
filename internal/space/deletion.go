package space

import "strings"

// Deletion is a delete_node, whether or not there was such a node, or a drop.
type Deletion struct {
	ID    string // empty for a drop
	Seq   uint64
	Index int // of the event in its message
}

// IsDrop reports whether it deletes the whole space.
func (d Deletion) IsDrop() bool { return d.ID == "" }

// noteDeletion follows a delete_node or a drop that was applied.
func (s *Space) noteDeletion(id string, index int) {
	if !s.config.thirdRules() {
		return
	}
	d := Deletion{ID: strings.Clone(id), Seq: s.message.seq, Index: index}
	if d.IsDrop() {
		s.pending.deletions = nil // it covers them
	} else {
		s.layout.Deleting()
	}
	s.pending.deletions = append(s.pending.deletions, d)
}
