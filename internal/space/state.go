package space

import (
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/num/knn"
)

// state is what a Space and its Views have in common. Its methods only read.
type state struct {
	name   string
	meta   meta
	counts counts

	nodes     nodeTable
	graph     *graph.Graph
	index     *knn.Index // the vectors, with their neighbours under the active settings
	live      *incremental.Map
	current   *Version // nil before the first snapshot
	standings standings
	// sources has how far each is read. Views share the map, so it is replaced and never changed.
	sources map[string]Source
}

// meta is the state that changes rarely. It is stored as JSON.
type meta struct {
	Exists      bool   `json:"exists"`
	Incarnation uint64 `json:"incarnation"` // rises with each drop
	Revision    uint64 `json:"revision"`    // rises with each change of the objective
	// Overrides is what configure events have set, Settings what is in force, and
	// Active what the live map was made under.
	Overrides   api.Patch      `json:"overrides,omitempty"`
	Settings    api.Settings   `json:"settings,omitzero"`
	Active      api.Settings   `json:"active,omitzero"`
	LastVersion uint64         `json:"last_version"`
	Frame       uint64         `json:"frame"`
	Kept        []api.Snapshot `json:"kept,omitempty"` // the oldest first; views share it, so it is only cut and appended to
	Basis       Basis          `json:"basis"`
	// Late counts the events that had expired when they arrived. LateClock is the clock at the last.
	Late      uint64 `json:"late,omitempty"`
	LateClock int64  `json:"late_clock,omitempty"`
	// Expiry is the last that took most of the space.
	Expiry expiry `json:"expiry,omitzero"`
	Budget budget `json:"budget,omitzero"`
	// Outline is that of the starts until the first snapshot. Unit is the one that a snapshot
	// took from starts, and that all later ones keep, or 0.
	Outline outline `json:"outline,omitzero"`
	Unit    float64 `json:"unit,omitempty"`
	// LastFull is the time of the last snapshot that was not local, if later ones were.
	LastFull time.Time `json:"last_full,omitzero"`
	// LastCluster is the highest id that a cluster or a part has had, also before a drop.
	LastCluster int `json:"last_cluster,omitempty"`
	// Names are the user's, by cluster. Views share the map, so it is replaced and never changed.
	Names map[int]userName `json:"names,omitempty"`
	// Conflict says why the settings are not those of the last config. It and the rest are since format 3.
	Conflict string `json:"conflict,omitempty"`
	// FormerNames are those that kept versions show in place of today's, the oldest first. It too is replaced and never changed.
	FormerNames []formerName `json:"former_names,omitempty"`
	// Rules, if 3 or more, says that the fields below are kept up.
	Rules int `json:"rules,omitempty"`
	// Timed says that an event has had a time of its own.
	Timed bool `json:"timed,omitempty"`
	// Stood is when an event without a time arrived long after the clock, or 0 once that has moved.
	Stood int64 `json:"stood,omitempty"`
	// Deleted is the last version that may have a node which delete_node has removed, or 0.
	Deleted uint64 `json:"deleted,omitempty"`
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

// Lineage returns that of the space.
func (s *state) Lineage() Lineage {
	return Lineage{Incarnation: s.meta.Incarnation, Revision: s.meta.Revision, Parent: s.meta.LastVersion}
}

// Name returns the name of the space.
func (s *state) Name() string { return s.name }

// Exists reports whether an event has created the space since its last drop.
func (s *state) Exists() bool { return s.meta.Exists }

// Settings returns the settings in force.
func (s *state) Settings() api.Settings { return s.meta.Settings }

// Current returns the current snapshot, or nil.
func (s *state) Current() *Version { return s.current }

// Version returns the version of the current snapshot, or 0.
func (s *state) Version() uint64 {
	if s.current == nil {
		return 0
	}
	return s.meta.LastVersion
}

// Kept returns the events of the kept snapshots, the oldest first. They must not be changed.
func (s *state) Kept() []api.Snapshot { return s.meta.Kept }

// Objects lists the Parquet files of the kept snapshots.
func (s *state) Objects() (objects []string) {
	for _, kept := range s.meta.Kept {
		objects = append(objects, kept.Objects...)
	}
	return objects
}

// FullDue returns when the local re-solves that have made the current map should be followed by a
// full one. It is the zero time if there were none, or resolve.full is off.
func (s *state) FullDue() time.Time {
	if s.meta.LastFull.IsZero() || s.meta.Settings.Resolve.Full == 0 {
		return time.Time{}
	}
	return s.meta.LastFull.Add(time.Duration(s.meta.Settings.Resolve.Full))
}

// Staleness says how far the live map lags behind its graph and settings.
type Staleness struct {
	Any      bool    // whether a re-solve has anything new to work on
	Changed  float64 // as a share of the snapshot's nodes and edges
	Drift    float64 // how much worse the edges fit than they did in the snapshot
	Settings bool    // the objective has changed
	Clusters bool    // the settings of the clusters have changed
	Novel    float64 // how many more newcomers are novel than chance explains
}

// Staleness returns that of the space.
func (s *state) Staleness() Staleness {
	basis := s.meta.Basis
	st := Staleness{
		Changed:  float64(s.counts.changes-basis.Changes) / oneChange / float64(max(1, basis.Nodes+basis.Edges)),
		Drift:    max(0, s.counts.misfit-basis.Misfit) / float64(max(1, basis.Edges)),
		Settings: !sameObjective(s.meta.Settings, s.meta.Active),
	}
	if s.current == nil {
		st.Changed = min(1, float64(s.graph.Nodes()))
	}
	if set := s.standings.set; set != nil {
		st.Clusters = !sameClusters(set.Settings, s.meta.Settings.Clusters)
		expected := clusters.OrdinaryShare * float64(s.standings.newcomers)
		st.Novel = max(0, float64(s.standings.novel)-expected-3*math.Sqrt(expected))
	}
	st.Any = s.meta.Exists && (st.Changed > 0 || st.Settings || st.Clusters)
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

// sameSearch reports whether two settings give a vector the same neighbours.
func sameSearch(a, b api.Settings) bool { return a.Metric == b.Metric && a.K == b.K }

// sameClusters reports whether two settings ask for the same clusters, with the same names.
func sameClusters(a, b api.ClusterSettings) bool {
	return a.Auto == b.Auto && a.Resolution == b.Resolution && a.MinSize == b.MinSize && slices.Equal(a.Text, b.Text)
}
