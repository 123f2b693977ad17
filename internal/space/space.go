// Package space is the state of one space as a function of the log: its nodes, edges, clock and
// settings. It tells its vectors and its layout of each change. It has no clock, socket or disk.
//
// One goroutine gives a [Space] its messages and markers. What must be stored and sent
// comes out of Flush, with a [View] that never changes, on which all reading is done.
package space

import (
	"context"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/nodes"
	"github.com/embedd/embedd/internal/num/order"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/text"
	"github.com/embedd/embedd/internal/vectors"
)

// Config is what the daemon's config file says about settings.
type Config struct {
	Defaults api.Patch            `json:"defaults,omitempty"`
	Spaces   map[string]api.Patch `json:"spaces,omitempty"`
	Limits   Limits               `json:"limits,omitzero"`
	// Encoders has the model of each outside one, by name.
	Encoders map[string]string `json:"encoders,omitempty"`
	// Rules numbers the rules by which the messages after this config are applied. A log is
	// replayed by the rules that it was written under, since its snapshots name nodes by the
	// slots that those rules gave them.
	Rules int `json:"rules,omitempty"`
	// Once says that the space serves one solve of a file, and so may have any method and encoder.
	Once bool `json:"-"`
}

// Space is one named graph with its embedding.
type Space struct {
	state
	texts
	config  Config
	threads Threads

	graph       *graph.Graph
	nodes       *nodes.Table
	vectors     *vectors.Set
	layout      *layout.Layout
	touched     cow.Array[int64] // by slot, the time of the last event that named the node
	window      *window          // nil without one
	order       order.Log
	storedFirst int64 // where the order begins by the journal
	unsolved    unsolved
	negative    int  // edges of negative weight
	erased      bool // whether the stored records name a deleted node

	journal journal.Writer // the changes since the last Flush
	pending pending
	message message
}

// New returns a space that no event has created yet.
func New(name string, config Config) *Space { return Remains{}.Space(name, config) }

// Threads says how many may work for a space now, which never changes a result. nil allows all.
type Threads func() int

// context returns that for a space's work, which is never cut short.
func (t Threads) context() context.Context {
	if t == nil {
		return context.Background()
	}
	return par.WithLimit(context.Background(), t)
}

// LimitThreads sets those of all later work.
func (s *Space) LimitThreads(threads Threads) { s.threads = threads }

// empty forgets all but what outlives a drop.
func (s *Space) empty() { s.emptyTo(s.remains(s.layout.Meta())) }

func (s *Space) emptyTo(r Remains) {
	settings, err := s.config.settings(s.name, nil)
	if err != nil { // the config was checked as a whole before it entered the log
		settings = api.DefaultSettings()
	}
	*s = Space{
		state: state{
			name:    s.name,
			meta:    meta{Incarnation: r.incarnation, Budget: r.budget, Settings: settings, Served: text.SpecOf(&settings, s.config.Encoders), Rules: s.config.Rules},
			counts:  counts{clock: beforeAll, feedSeq: r.feedSeq},
			sources: r.sources,
		},
		texts: texts{next: text.Track{Next: true}},
		graph: &graph.Graph{}, nodes: &nodes.Table{}, vectors: vectors.New(vectors.SearchOf(&settings)),
		config: s.config, threads: s.threads, pending: s.pending, message: s.message,
	}
	s.layout = layout.New(
		layout.Data{Graph: s.graph, Nodes: s.nodes, Vectors: s.vectors},
		layout.Meta{Active: settings, LastVersion: r.lastVersion, Frame: r.frame, LastCluster: r.lastCluster},
	)
	s.pending.bodies, s.pending.deleted = nil, nil
	s.message.costs = costsOf(&settings)
	s.setConfig(s.config)
	s.setWindow()
}

func (s *Space) setConfig(config Config) {
	s.config, s.layout.Rules = config, config.Rules
}

// Remains is all that a dropped space keeps: what stops its numbers from being used again, and how
// far its sources are read.
type Remains struct {
	incarnation, lastVersion, frame, feedSeq uint64
	lastCluster                              int
	budget                                   budget
	sources                                  map[string]Source
}

func (s *state) remains(of *layout.Meta) Remains {
	return Remains{
		incarnation: s.meta.Incarnation, lastVersion: of.LastVersion, frame: of.Frame, feedSeq: s.counts.feedSeq,
		lastCluster: of.LastCluster, budget: s.meta.Budget, sources: s.sources,
	}
}

// Space returns the dropped space, which its next event creates again.
func (r Remains) Space(name string, config Config) *Space {
	s := &Space{config: config, pending: pending{prevFeedSeq: r.feedSeq}}
	s.name = name
	s.emptyTo(r)
	return s
}
