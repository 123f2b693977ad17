package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/dgraph-io/badger/v4"
)

// Letter is a message that waits in the outbox. Within a topic, letters are in
// the order of the log position and the index of the event that caused them.
type Letter struct {
	Topic      string
	Seq, Index uint64
	Subject    string
	Data       []byte
}

func topicPrefix(topic string) []byte { return []byte(outboxPrefix + topic + "/") }

func (l Letter) key() []byte { return numbered(numbered(topicPrefix(l.Topic), l.Seq), l.Index) }

// Letters visits the letters of from's topic, from its place on and up to the
// log position until, as long as visit returns true. Pass a committed position:
// a commit under way, or cut short, may have left letters beyond it.
func (s *Store) Letters(from Letter, until uint64, visit func(Letter) bool) error {
	prefix := topicPrefix(from.Topic)
	return s.scan(prefix, from.key(), func(key, value []byte) (bool, error) {
		if len(key) != len(prefix)+16 {
			return false, errors.New("the outbox is damaged")
		}
		subject, data, _ := bytes.Cut(value, []byte("\n"))
		l := Letter{
			Topic: from.Topic, Seq: binary.BigEndian.Uint64(key[len(prefix):]), Index: binary.BigEndian.Uint64(key[len(prefix)+8:]),
			Subject: string(subject), Data: slices.Clone(data),
		}
		return l.Seq <= until && visit(l), nil
	})
}

// TrimLetters deletes the letters of a topic that come before a given one.
func (s *Store) TrimLetters(before Letter) error {
	w, end := spill{store: s}, before.key()
	defer w.discard()
	err := s.scanItems(topicPrefix(before.Topic), nil, func(item *badger.Item) (bool, error) {
		key := item.Key()
		if bytes.Compare(key, end) >= 0 {
			return false, nil
		}
		w.set(slices.Clone(key), nil)
		s.discarded(item.EstimatedSize())
		return true, nil
	})
	return errors.Join(err, w.commit())
}
