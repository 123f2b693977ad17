package space

// Negative returns how many edges the space has counted as negative.
func (s *Space) Negative() int { return s.negative }
