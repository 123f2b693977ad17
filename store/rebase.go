package store

import (
	"encoding/json"
	"errors"
)

// Rebase moves the store to a position in another log, whole or not at all. It empties the outbox, whose
// letters were in the order of the old one. If the new log has some of the old one's messages, locate returns
// where in it a space is that is beyond the store's position. Without locate, all spaces are at the new position.
func (s *Store) Rebase(to Position, locate func(Mark) (Mark, error)) error {
	ahead := map[string]Mark{}
	for _, space := range s.Spaces() {
		old := s.Applied(space)
		if locate == nil || old.Seq <= s.Position().Seq {
			continue
		}
		located, err := locate(old)
		if err != nil {
			return err
		}
		ahead[space] = located
	}
	if err := s.beginRebase(to, ahead); err != nil {
		return err
	}
	return s.finishRebase()
}

// beginRebase is the moment at which a rebase takes effect. The heads may be too many for one
// transaction, so it stores the marks of the spaces beyond the position under one key.
func (s *Store) beginRebase(to Position, ahead map[string]Mark) error {
	w := spill{store: s}
	defer w.discard()
	if err := w.finish(map[string]any{positionKey: to, rebasingKey: ahead}); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.position = to
	return nil
}

// finishRebase brings the heads and the outbox in line with a rebase that has begun, if there is one.
func (s *Store) finishRebase() error {
	var ahead map[string]Mark
	if err := s.getJSON(rebasingKey, &ahead); err != nil || ahead == nil {
		return err
	}
	w := spill{store: s}
	defer w.discard()
	for _, space := range s.Spaces() {
		h := s.head(space)
		if h.Applied == ahead[space] {
			continue
		}
		h.Applied = ahead[space]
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
	w.put([]byte(rebasingKey), nil)
	return w.commit()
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
