// Package livemap is one of embedd's live maps within a Go program. It runs the daemon's own code for
// a space, without NATS and without a store.
//
// Events, settings, requests and replies are those of package api, as docs/events.md, docs/settings.md
// and docs/queries.md describe them. The queries have the signatures that they have in package client.
package livemap

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/solve"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/snapshot"
)

// Map is a changing graph with its embedding. Make one with [New] or [Load]. Any goroutine may use it:
// queries wait for nothing, and events do not wait for a re-solve.
type Map struct {
	applying sync.Mutex // guards space, and the replacing of shown
	space    *space.Space
	shown    atomic.Pointer[state]

	solving  chan struct{} // holds a token during a re-solve, and guards the rest
	lastEnd  time.Time
	lastTook time.Duration
	lookout  solve.Lookout
}

// state is the map at one moment. It never changes.
type state struct {
	*space.View
	seq      uint64 // counts the calls of Apply, and the snapshots
	versions history
}

// version is a kept snapshot with the ids of its nodes, which the space forgets once they are deleted.
type version struct {
	*layout.Version
	ids []string
}

// history has the kept versions by number. It implements query.History.
type history map[uint64]version

func (h history) Version(number uint64) (*layout.Version, error) { return h[number].Version, nil }

func (h history) IDs(v *layout.Version) ([]string, error) { return h[v.Number].ids, nil }

func (history) Compare(from, to *layout.Version) snapshot.Diff {
	return snapshot.Compare(from.Snapshot, to.Snapshot)
}

var config = space.Config{Rules: space.CurrentRules}

func newMap(s *space.Space, at *state) *Map {
	m := &Map{space: s, solving: make(chan struct{}, 1), lastEnd: time.Now()}
	m.shown.Store(at)
	return m
}

// New returns an empty map with some settings, such as {"metric": "cosine"}. nil gives the defaults.
// An event with the op configure changes them later.
func New(settings map[string]any) (*Map, error) {
	if len(settings) == 0 {
		settings = map[string]any{"seed": nil} // the first event creates the space
	}
	m := newMap(space.New(api.DefaultSpace, config), &state{})
	if err := m.Apply(api.Event{Op: api.OpConfigure, Settings: settings}); err != nil {
		return nil, err
	}
	return m, nil
}

// Apply applies events in order, and places their new nodes. A bad event is refused alone, and the rest
// take effect; the error then names each by its index, and matches its code under errors.Is. Giving many
// events at once is much quicker than one by one.
func (m *Map) Apply(events ...api.Event) error {
	const eventsPerMessage = 1000
	m.applying.Lock()
	defer m.applying.Unlock()
	var refusals []error
	refuse := func(index int, cause error) { refusals = append(refusals, fmt.Errorf("event %d: %w", index, cause)) }
	seq := m.shown.Load().seq + 1
	for first := 0; first < len(events); first += eventsPerMessage {
		var data []byte
		var indexes []int
		for index := first; index < min(first+eventsPerMessage, len(events)); index++ {
			if text, err := events[index].MarshalJSON(); err != nil {
				refuse(index, api.Errorf(api.BadRequest, "%v", err))
			} else {
				data, indexes = append(append(data, text...), '\n'), append(indexes, index)
			}
		}
		if len(indexes) == 0 {
			continue
		}
		for _, r := range m.space.Apply(space.Message{Seq: seq, Time: time.Now(), Data: data}) {
			refuse(indexes[r.Index], &api.Error{Code: r.Code, Message: r.Message})
		}
	}
	for m.space.Steps() {
		m.space.ApplyEncoded(seq, space.Encoded{Encoder: api.Builtin})
	}
	m.show(seq, version{})
	return errors.Join(refusals...)
}

// show lets queries see what has changed. added may be the zero value.
func (m *Map) show(seq uint64, added version) {
	next := &state{View: m.space.Flush().View, seq: seq, versions: map[uint64]version{}}
	for _, kept := range next.Kept() {
		next.versions[kept.Version] = m.shown.Load().versions[kept.Version]
	}
	if added.Version != nil {
		next.versions[added.Number] = added
	}
	m.shown.Store(next)
}
