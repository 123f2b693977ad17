// Package space is the state of one space as a function of the log: its graph,
// its live map and its settings. It has no clock, socket or disk.
//
// One goroutine gives a [Space] its messages and markers. What must be stored and sent
// comes out of Flush, with a [View] that never changes, on which all reading is done.
package space

import (
	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/knn"
)

// Config is what the daemon's config file says about settings.
type Config struct {
	Defaults api.Patch            `json:"defaults,omitempty"`
	Spaces   map[string]api.Patch `json:"spaces,omitempty"`
	Limits   Limits               `json:"limits,omitzero"`
	// Rules numbers the rules by which the messages after this config are applied. A log is
	// replayed by the rules that it was written under, since its snapshots name nodes by the
	// slots that those rules gave them.
	Rules int `json:"rules,omitempty"`
	// Once says that the space serves one solve of a file, and so may have any method.
	Once bool `json:"-"`
}

// Space is one named graph with its embedding.
type Space struct {
	contents
	config  Config
	moves   moves
	pending pending
	message message
}

// New returns a space that no event has created yet.
func New(name string, config Config) *Space { return Remains{}.Space(name, config) }

// empty forgets all but what outlives a drop.
func (s *Space) empty() { s.emptyTo(s.Remains()) }

func (s *Space) emptyTo(r Remains) {
	settings, err := s.config.settings(s.name, nil)
	if err != nil { // the config was checked as a whole before it entered the log
		settings = api.DefaultSettings()
	}
	s.contents = contents{state: state{
		name: s.name,
		meta: meta{
			Incarnation: r.incarnation, LastVersion: r.lastVersion, Frame: r.frame, LastCluster: r.lastCluster, Budget: r.budget,
			Settings: settings, Active: settings, Rules: s.config.Rules,
		},
		counts:  counts{clock: beforeAll, feedSeq: r.feedSeq},
		graph:   &graph.Graph{},
		sources: r.sources,
		index:   knn.New(settings.K, settings.Metric == api.Cosine),
	}}
	s.pending.forget()
	s.message.toPlace, s.message.toScore, s.message.vectors = nil, nil, nil
	s.message.costs = costsOf(&s.meta.Settings)
	s.newMap()
	s.moves.restart(&s.state)
	s.setWindow()
}

// remap replaces the live map, and has every node placed and judged that it does not cover.
func (s *Space) remap() {
	s.newMap()
	s.standings = standings{}
	s.takeStandings()
	s.pending.journal.remap(s.live.Dim())
	s.pending.remapped, s.message.visible = true, true
	for slot := range s.graph.All() {
		if s.live.State(slot) == incremental.Unplaced || s.standings.set != nil && s.standings.at(slot).origin == unjudged {
			s.message.toPlace = append(s.message.toPlace, slot)
		}
	}
}

// Remains is all that a dropped space keeps: what stops its numbers from being used again, and how
// far its sources are read.
type Remains struct {
	incarnation, lastVersion, frame, feedSeq uint64
	lastCluster                              int
	budget                                   budget
	sources                                  map[string]Source
}

// Remains returns what a drop would leave.
func (s *state) Remains() Remains {
	m := &s.meta
	return Remains{
		incarnation: m.Incarnation, lastVersion: m.LastVersion, frame: m.Frame, feedSeq: s.counts.feedSeq,
		lastCluster: m.LastCluster, budget: m.Budget, sources: s.sources,
	}
}

// Space returns the dropped space, which its next event creates again.
func (r Remains) Space(name string, config Config) *Space {
	s := &Space{config: config, pending: pending{prevFeedSeq: r.feedSeq}}
	s.name = name
	s.emptyTo(r)
	return s
}
