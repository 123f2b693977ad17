package space

import (
	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/walks"
	"github.com/embedd/embedd/internal/text"
)

// state is what a Space and its Views have in common. Its methods only read.
type state struct {
	name   string
	meta   meta
	counts counts
	// sources has how far each is read. Views share the map, so it is replaced and never changed.
	sources map[string]Source
	trust   walks.Trust
}

// meta is the state that changes rarely. It is stored as JSON.
type meta struct {
	Exists      bool   `json:"exists"`
	Incarnation uint64 `json:"incarnation"` // rises with each drop
	Revision    uint64 `json:"revision"`    // rises with each change of the objective
	// Overrides is what configure events have set, and Settings what is in force.
	Overrides api.Patch    `json:"overrides,omitempty"`
	Settings  api.Settings `json:"settings,omitzero"`
	Basis     Basis        `json:"basis"`
	// Late counts the events that had expired when they arrived. LateClock is the clock at the last.
	Late      uint64 `json:"late,omitempty"`
	LateClock int64  `json:"late_clock,omitempty"`
	// Expiry is the last that took most of the space.
	Expiry expiry `json:"expiry,omitzero"`
	Budget budget `json:"budget,omitzero"`
	// Conflict says why the settings are not those of the last config. It and the rest are since format 3.
	Conflict string `json:"conflict,omitempty"`
	// Rules, if 3 or more, says that the fields below are kept up.
	Rules int `json:"rules,omitempty"`
	// Timed says that an event has had a time of its own.
	Timed bool `json:"timed,omitempty"`
	// Stood is when an event without a time arrived long after the clock, or 0 once that has moved.
	Stood int64 `json:"stood,omitempty"`
	// Served has made the vectors that are searched. Next, if not zero, makes those that will be, since the message TextsChanged.
	Served       text.Spec `json:"served,omitzero"`
	Next         text.Spec `json:"next,omitzero"`
	TextsChanged uint64    `json:"texts_changed,omitempty"`
	// Solved has made the vectors of the current snapshot.
	Solved text.Spec `json:"solved,omitzero"`
}

// counts is the state that changes with most messages.
type counts struct {
	clock      int64 // the greatest event time, in Unix microseconds
	nextSerial uint64
	rejected   uint64
	feedSeq    uint64 // the last message that changed what a watcher sees
	changes    uint64 // ever made to the graph, in units of oneChange
	misfit     float64
}

// oneChange is what a new or deleted node, edge or vector adds to counts.changes. A
// changed weight adds its share of that.
const oneChange = 1024

// Basis is what the staleness of a map is measured against: the counts when its
// graph was frozen.
type Basis struct {
	Changes uint64  `json:"changes"`
	Misfit  float64 `json:"misfit"`
	Nodes   int     `json:"nodes"`
	Edges   int     `json:"edges"` // with one for each vector
}

// Lineage names the state that a re-solve started from. Its result is void in any other.
type Lineage struct {
	Incarnation uint64 `json:"incarnation"`
	Revision    uint64 `json:"revision"`
	Parent      uint64 `json:"parent"` // the last version
}

func (s *state) lineage(of *layout.Meta) Lineage {
	return Lineage{Incarnation: s.meta.Incarnation, Revision: s.meta.Revision, Parent: of.LastVersion}
}

// Name returns the name of the space.
func (s *state) Name() string { return s.name }

// Exists reports whether an event has created the space since its last drop.
func (s *state) Exists() bool { return s.meta.Exists }

// Settings returns the settings in force.
func (s *state) Settings() api.Settings { return s.meta.Settings }
