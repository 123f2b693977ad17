package store

import (
	"encoding/json"
	"errors"
)

// Rebase moves the store to a position in another log, with all spaces at that position. It empties
// the outbox, whose letters were in the order of the old one.
func (s *Store) Rebase(to Position) error {
	return s.RebaseSpaces(to, func(Mark) (Mark, error) { return Mark{}, nil })
}

// RebaseSpaces is Rebase to a log that has some messages of the old one. For each space that is
// beyond the store's position, locate returns where in the new log it is.
func (s *Store) RebaseSpaces(to Position, locate func(Mark) (Mark, error)) error {
	w := spill{store: s}
	defer w.discard()
	for _, space := range s.Spaces() {
		h := s.head(space)
		var err error
		switch {
		case h.Applied.Seq == 0:
			continue
		case h.Applied.Seq > s.Position().Seq:
			h.Applied, err = locate(h.Applied)
		default:
			h.Applied = Mark{}
		}
		if err != nil {
			return err
		}
		text, err := json.Marshal(h)
		if err != nil {
			return err
		}
		w.set([]byte(headPrefix+space), text)
		s.swapHead(space, h)
	}
	if err := errors.Join(w.commit(), s.deleteAll(outboxPrefix)); err != nil {
		return err
	}
	return s.Commit(Commit{Position: to})
}

// Furthest returns the last message that any space has applied.
func (s *Store) Furthest() Mark {
	s.mu.Lock()
	defer s.mu.Unlock()
	furthest := Mark{Seq: s.position.Seq, Time: s.position.Time}
	for _, h := range s.heads {
		if h.Applied.Seq > furthest.Seq {
			furthest = h.Applied
		}
	}
	return furthest
}
