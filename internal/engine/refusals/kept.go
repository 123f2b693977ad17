package refusals

import (
	"cmp"
	"math"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/store"
)

// Kept is the least number of refusals that each of the topics All and Firsts keeps, of all spaces together.
const Kept = 10_000

// The topics that queries read.
const (
	All = names.Rejected
	// Firsts has the first of each message, with their number. A flood thus leaves its start and its size.
	Firsts = "first-" + names.Rejected
)

var keptTopics = []string{All, Firsts}

// Letters returns those that wait under a topic to announce some refusals, and those that keep them,
// as a Redactor has left them.
func Letters(unsent string, announced, kept []api.Rejection) ([]store.Letter, error) {
	var firsts []api.Rejection
	for _, r := range kept {
		if r.Refused > 0 {
			firsts = append(firsts, r)
		}
	}
	var letters []store.Letter
	for topic, refused := range map[string][]api.Rejection{unsent: announced, All: kept, Firsts: firsts} {
		packed, err := pack(topic, refused)
		if err != nil {
			return nil, err
		}
		letters = append(letters, packed...)
	}
	return letters, nil
}

// Read visits the kept refusals that a request asks for, the oldest first, as long as visit returns true.
// The space is committed up to a position.
func Read(from ports.Store, space string, committed uint64, req api.RejectedRequest, visit func(api.Rejection) bool) error {
	next, last := store.Letter{Topic: All, Seq: req.FromSeq, Index: uint64(req.FromIndex)}, cmp.Or(req.ToSeq, committed)
	if req.PerMessage {
		next.Topic = Firsts
	}
	return eachRun(from, next, space, committed, func(_ store.Letter, run []api.Rejection) bool {
		for _, r := range run {
			if r.Space != space || r.Seq < next.Seq || r.Seq == next.Seq && uint64(r.Index) < next.Index {
				continue
			}
			if r.Seq > last || !visit(r) {
				return false
			}
			next.Seq, next.Index = r.Seq, uint64(r.Index)+1
		}
		return true
	})
}

// eachRun visits a space's letters from one on and up to a position, as long as visit returns true.
func eachRun(from ports.Store, first store.Letter, space string, until uint64, visit func(store.Letter, []api.Rejection) bool) error {
	var damage error
	err := from.Letters(first, until, func(l store.Letter) bool {
		if l.Subject != space {
			return true
		}
		var run []api.Rejection
		run, damage = decode(l)
		return damage == nil && visit(l, run)
	})
	return cmp.Or(err, damage)
}

// Trim deletes the letters that are not needed for the last Kept refusals.
func Trim(in ports.Store) error {
	for _, topic := range keptTopics {
		var needed []store.Letter // the latest, which together have enough
		count := 0
		err := in.Letters(store.Letter{Topic: topic}, math.MaxUint64, func(l store.Letter) bool {
			needed, count = append(needed, l), count+Count(l)
			for count-Count(needed[0]) >= Kept {
				needed, count = needed[1:], count-Count(needed[0])
			}
			return true
		})
		if err == nil && len(needed) > 0 {
			err = in.TrimLetters(needed[0])
		}
		if err != nil {
			return err
		}
	}
	return nil
}
