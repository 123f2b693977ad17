package space

// Forgo lets go of the records and bodies that the next Flush would return. A drop must be applied
// before that Flush. It would discard them too, so the only effect is that they take no memory meanwhile.
func (s *Space) Forgo() {
	s.pending.journal = journal{}
	s.pending.bodies = nil
	s.pending.deleted, s.pending.deletions = nil, nil
}
