package solve

import (
	"time"

	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/snapshot"
)

// Due returns what calls for an automatic re-solve of a space at some time, or "". recent says
// how its last re-solves went, and what its Lookout has seen; what has changed in the space is filled in here.
func Due(s *space.View, now time.Time, recent snapshot.Pending) string {
	when, stale := s.Settings().Resolve, s.Staleness()
	triggers := snapshot.Triggers{Changed: when.Changed, Drift: when.Drift, Every: time.Duration(when.Every)}
	if FullIsDue(s, now) { // the timer starts it, also if that is off for changes
		stale.Any, triggers.Every = true, time.Second
	}
	if !when.Auto || !stale.Any || s.StartsAwaitVectors() {
		return ""
	}
	recent.Changed, recent.Drift, recent.Novel, recent.Settings = stale.Changed, stale.Drift, stale.Novel, stale.Settings || stale.Model || stale.Clusters
	return triggers.Due(recent)
}

// MayComeDue reports whether time alone can make a re-solve due.
func MayComeDue(s *space.View) bool {
	return s.Settings().Resolve.Auto && (s.Staleness().Any || !s.FullDue().IsZero())
}

// FullIsDue reports whether local re-solves have followed each other for as long as resolve.full allows.
func FullIsDue(s *space.View, now time.Time) bool {
	return !s.FullDue().IsZero() && now.After(s.FullDue())
}
