// Package space is the state of one space as a function of the log: its graph,
// its live map and its settings. It has no clock, socket or disk. Messages and
// markers go in; what must be stored and sent comes out of Flush.
package space

import (
	"reflect"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/space/event"
)

// Config is what the daemon's config file says about settings.
type Config struct {
	Defaults api.Patch            `json:"defaults,omitempty"`
	Spaces   map[string]api.Patch `json:"spaces,omitempty"`
	Limits   Limits               `json:"limits,omitzero"`
	// Once says that the space serves one solve of a file, and so may have any method.
	Once bool `json:"-"`
}

// Space is one named graph with its embedding. Any number of goroutines may
// query it while none changes it. A dropped space remains, empty, so that its
// version numbers are not used again.
type Space struct {
	name   string
	config Config
	meta   meta
	counts counts

	graph    *graph.Graph
	nodes    []node // by slot
	weights  map[int32]float64
	pins     map[int32][]float32
	negative int  // edges of negative weight
	text     int  // bytes of ids and attributes
	erased   bool // whether the stored records name a deleted node
	window   *window
	index    *knn.Index // the vectors, with their neighbours under the active settings

	live    *incremental.Map
	current *Version // nil before the first snapshot
	loose   []int32  // every node that is not solved, and perhaps others

	pending pending
}

type node struct {
	serial    uint64
	touched   int64  // the time of the last event that named it
	vectorSeq uint64 // the message that last set its vector
	attrs     string // a JSON object with sorted keys, or empty
	loose     bool   // listed in Space.loose
	noted     bool   // listed in pending.changed
}

// meta is the state that changes rarely. It is stored as JSON.
type meta struct {
	Exists      bool   `json:"exists"`
	Incarnation uint64 `json:"incarnation"` // rises with each drop
	Revision    uint64 `json:"revision"`    // rises with each change of the objective
	// Overrides is what configure events have set, Settings what is in force, and
	// Active what the live map was made under.
	Overrides   api.Patch      `json:"overrides,omitempty"`
	Settings    api.Settings   `json:"settings"`
	Active      api.Settings   `json:"active"`
	LastVersion uint64         `json:"last_version"`
	Frame       uint64         `json:"frame"`
	Kept        []api.Snapshot `json:"kept,omitempty"` // the oldest first
	Basis       Basis          `json:"basis"`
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

// pending is what has happened since the last Flush.
type pending struct {
	journal          journal
	metaChanged      bool
	emptied, rewrite bool // whether the space was dropped; whether the journal lacks some of what happened
	remapped         bool
	body             map[uint64][]byte
	changed          []int32
	deleted          []string
	visible, touched bool // by the current message; since the last Flush
	prevFeedSeq      uint64
	applied, refused int

	// These belong to the current message.
	seq       uint64
	elsewhere int64
	raw       []event.Raw
	toPlace   []int32
	vectors   []int32 // that were set
	toScore   [][2]int32
}

// New returns a space that no event has created yet.
func New(name string, config Config) *Space {
	s := &Space{name: name, config: config}
	s.empty()
	return s
}

// empty forgets all but what outlives a drop.
func (s *Space) empty() {
	settings, err := s.resolve(s.config, nil)
	if err != nil { // the config was checked as a whole before it entered the log
		settings = api.DefaultSettings()
	}
	s.meta = meta{Incarnation: s.meta.Incarnation, LastVersion: s.meta.LastVersion, Frame: s.meta.Frame, Settings: settings, Active: settings}
	s.counts = counts{clock: beforeAll, feedSeq: s.counts.feedSeq}
	s.graph, s.nodes, s.negative, s.text = &graph.Graph{}, nil, 0, 0
	s.weights, s.pins, s.window, s.current = map[int32]float64{}, map[int32][]float32{}, nil, nil
	s.index = knn.New(settings.K, settings.Metric == api.Cosine)
	s.pending.changed, s.pending.toPlace, s.pending.toScore, s.pending.vectors = nil, nil, nil, nil
	s.pending.journal, s.pending.body = journal{}, nil
	s.newMap()
	s.setWindow()
}

// newMap builds the live map from the current snapshot and the pins. Other nodes
// are left without a position.
func (s *Space) newMap() {
	var ref *incremental.Reference
	var slots []int32
	if s.current != nil {
		ref, slots = s.current.Reference, slices.Clone(s.current.Slots)
		for row, slot := range slots {
			if !s.alive(slot, s.current.Serials[row]) {
				slots[row] = -1
			}
		}
	}
	s.live = incremental.NewMap(s.graph, Options(s.meta.Active), ref, slots)
	s.live.Weight, s.live.Vectors = s.weight, similarity{s}
	s.loose = nil
	for slot := range s.nodes {
		s.nodes[slot].loose = false
	}
	for slot, pin := range s.pins {
		s.live.Set(slot, pin, incremental.Pinned)
		s.loosen(slot)
	}
}

// remap replaces the live map, and has every node placed that it does not cover.
func (s *Space) remap() {
	s.newMap()
	s.pending.journal.remap(s.live.Dim())
	s.pending.remapped, s.pending.visible = true, true
	for slot := range s.graph.All() {
		if s.live.State(slot) == incremental.Unplaced {
			s.pending.toPlace = append(s.pending.toPlace, slot)
		}
	}
}

func (s *Space) loosen(slot int32) {
	if !s.nodes[slot].loose {
		s.nodes[slot].loose, s.loose = true, append(s.loose, slot)
	}
}

func (s *Space) alive(slot int32, serial uint64) bool {
	return s.graph.Has(slot) && s.nodes[slot].serial == serial
}

func (s *Space) weight(slot int32) float64 {
	if w, ok := s.weights[slot]; ok {
		return w
	}
	return 1
}

// Exists reports whether an event has created the space since its last drop.
func (s *Space) Exists() bool { return s.meta.Exists }

// Erased reports whether a node was deleted since the last Dump.
func (s *Space) Erased() bool { return s.erased }

// Settings returns the settings in force.
func (s *Space) Settings() api.Settings { return s.meta.Settings }

// Version returns the version of the current snapshot, or 0.
func (s *Space) Version() uint64 {
	if s.current == nil {
		return 0
	}
	return s.meta.LastVersion
}

// Staleness says how far the live map lags behind its graph and settings.
type Staleness struct {
	Any      bool    // whether a re-solve has anything new to work on
	Changed  float64 // as a share of the snapshot's nodes and edges
	Drift    float64 // how much worse the edges fit than they did in the snapshot
	Settings bool    // the objective has changed
}

// Staleness returns that of the space.
func (s *Space) Staleness() Staleness {
	basis := s.meta.Basis
	st := Staleness{
		Changed:  float64(s.counts.changes-basis.Changes) / oneChange / float64(max(1, basis.Nodes+basis.Edges)),
		Drift:    max(0, s.counts.misfit-basis.Misfit) / float64(max(1, basis.Edges)),
		Settings: !sameObjective(s.meta.Settings, s.meta.Active),
	}
	if s.current == nil {
		st.Changed = min(1, float64(s.graph.Nodes()))
	}
	st.Any = s.meta.Exists && (st.Changed > 0 || st.Settings)
	return st
}

// sameObjective reports whether two settings ask for the same map.
func sameObjective(a, b api.Settings) bool {
	essence := func(s api.Settings) any {
		if s.Preserve == api.Distances {
			return []any{s.Preserve, s.Dim, s.Seed, s.Constraint, s.Method, s.Tuning, s.Pairs, s.Loss.String()}
		}
		return []any{s.Preserve, s.Dim, s.Seed, s.Constraint, s.Method, s.Tuning, s.Attractive.String(), s.Repulsive.String()}
	}
	return sameSearch(a, b) && reflect.DeepEqual(essence(a), essence(b))
}
