package solve

import (
	"time"

	"github.com/embedd/embedd/internal/space"
)

// Lookout watches one space for a surge that waits for a snapshot. The zero value is ready, and one goroutine at a time may use it.
type Lookout struct {
	lineage space.Lineage
	changes uint64
	surge   bool
	next    time.Time // before which it does not look again
}

// Surge reports whether there was one at the last look. Looks take time in proportion to the space, and
// are far enough apart to take about a hundredth of a core.
func (l *Lookout) Surge(s *space.View, now time.Time) bool {
	const perNode, perCluster = 2 * time.Microsecond, time.Millisecond
	if lineage := s.Lineage(); lineage != l.lineage {
		l.lineage, l.changes, l.surge = lineage, s.SolvedChanges(), false
	}
	when, found := s.Settings().Resolve, s.Latest().Clusters
	if changes := s.Basis().Changes; changes != l.changes && !now.Before(l.next) && when.Auto && when.Every > 0 && found != nil {
		l.changes, l.surge = changes, s.HasNewSurge(s.Clock())
		l.next = now.Add(perNode*time.Duration(s.Graph.Nodes()) + perCluster*time.Duration(found.Count))
	}
	return l.surge
}
