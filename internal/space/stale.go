package space

import (
	"math"
	"reflect"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/vectors"
)

// FullDue returns when the local re-solves that have made the current map should be followed by a
// full one. It is the zero time if there were none, or resolve.full is off.
func (s *View) FullDue() time.Time {
	if s.Meta().LastFull.IsZero() || s.meta.Settings.Resolve.Full == 0 {
		return time.Time{}
	}
	return s.Meta().LastFull.Add(time.Duration(s.meta.Settings.Resolve.Full))
}

// Staleness says how far the live map lags behind its graph and settings.
type Staleness struct {
	Any      bool    // whether a re-solve has anything new to work on
	Changed  float64 // as a share of the snapshot's nodes and edges
	Drift    float64 // how much worse the edges fit than they did in the snapshot
	Settings bool    // the objective has changed
	Model    bool    // the next snapshot's vectors are of another model than the current one's
	Clusters bool    // the settings of the clusters have changed
	Novel    float64 // how many more newcomers are novel than chance explains
}

// Staleness returns that of the space.
func (s *View) Staleness() Staleness {
	basis := s.meta.Basis
	st := Staleness{
		Changed:  float64(s.counts.changes-basis.Changes) / oneChange / float64(max(1, basis.Nodes+basis.Edges)),
		Drift:    max(0, s.counts.misfit-basis.Misfit) / float64(max(1, basis.Edges)),
		Settings: !sameObjective(s.meta.Settings, s.Meta().Active),
		Model:    s.SwapIsReady() || s.Current() != nil && !s.meta.Solved.Equal(s.meta.Served),
	}
	if s.Current() == nil {
		st.Changed = min(1, float64(s.Graph.Nodes()))
	}
	if set := s.Current().ClusterSet(); set != nil {
		newcomers, novel := s.Newcomers()
		st.Clusters = !sameClusters(set.Settings, s.meta.Settings.Naming())
		expected := clusters.OrdinaryShare * float64(newcomers)
		st.Novel = max(0, float64(novel)-expected-3*math.Sqrt(expected))
	}
	st.Any = s.meta.Exists && (st.Changed > 0 || st.Settings || st.Model || st.Clusters)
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
	return vectors.SearchOf(&a) == vectors.SearchOf(&b) && reflect.DeepEqual(essence(a), essence(b))
}

// sameClusters reports whether two settings ask for the same clusters, with the same names.
func sameClusters(a, b api.ClusterSettings) bool {
	return a.Auto == b.Auto && a.Resolution == b.Resolution && a.MinSize == b.MinSize && slices.Equal(a.Text, b.Text)
}
