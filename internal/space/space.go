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

// Space is one named graph with its embedding. A dropped space remains, empty, so that its
// version numbers are not used again.
type Space struct {
	contents
	config  Config
	moves   moves
	pending pending
	message message
}

// New returns a space that no event has created yet.
func New(name string, config Config) *Space {
	s := &Space{config: config}
	s.name = name
	s.empty()
	return s
}

// empty forgets all but what outlives a drop.
func (s *Space) empty() {
	settings, err := s.config.settings(s.name, nil)
	if err != nil { // the config was checked as a whole before it entered the log
		settings = api.DefaultSettings()
	}
	kept := s.meta.afterDrop()
	kept.Settings, kept.Active, kept.Rules = settings, settings, s.config.Rules
	s.contents = contents{state: state{
		name:    s.name,
		meta:    kept,
		counts:  counts{clock: beforeAll, feedSeq: s.counts.feedSeq},
		graph:   &graph.Graph{},
		sources: s.sources,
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
