package snapshot

import "time"

const (
	// leastRest is the least time between two automatic re-solves, unless Every is shorter.
	leastRest = time.Second
	// mostDoublings bounds how often failures in a row double that time.
	mostDoublings = 6
	// deepBacklog is the number of waiting messages at which a re-solve would be
	// out of date when it ends. Only the timer starts one then.
	deepBacklog = 200
	// novelRun is the number of novel nodes that call for a re-solve.
	novelRun = 20
)

// Triggers say when a map is re-solved without a request. 0 turns one off.
type Triggers struct {
	Changed float64       // the share of the graph that must have changed
	Drift   float64       // how much worse the edges must fit; 0 also turns off the trigger on novel nodes
	Every   time.Duration // the longest that any change waits; 0 also turns off the trigger on a surge
}

// Pending is what has happened since the last re-solve of a map that has changed.
type Pending struct {
	Changed, Drift float64 // as in Triggers
	Novel          float64 // new nodes that are unlike those of the map, beyond what chance explains
	Surge          bool    // a snapshot would announce one
	Settings       bool    // the objective has changed
	Backlog        uint64  // the messages that wait to be applied

	Idle     time.Duration // since the last re-solve ended
	LastTook time.Duration // 0 if there has been none
	Failures int           // of re-solves, in a row
}

// Due returns what calls for a re-solve now: "settings", "changed", "drift", "novelty",
// "surge", "timer", or "" for nothing.
func (t Triggers) Due(p Pending) string {
	upToDate := p.Backlog < deepBacklog
	switch {
	case p.Idle < t.rest(p):
		return ""
	case upToDate && p.Settings:
		return "settings"
	case upToDate && t.Changed > 0 && p.Changed >= t.Changed:
		return "changed"
	case upToDate && t.Drift > 0 && p.Drift >= t.Drift:
		return "drift"
	case upToDate && t.Drift > 0 && p.Novel >= novelRun:
		return "novelty"
	case upToDate && t.Every > 0 && p.Surge:
		return "surge"
	case t.Every > 0 && p.Idle >= t.Every:
		return "timer"
	}
	return ""
}

// rest returns the least time from the end of one re-solve to the next. It is no less
// than the last one took, so that re-solves take at most half of the time.
func (t Triggers) rest(p Pending) time.Duration {
	switch {
	case p.LastTook == 0:
		return 0
	case p.Failures > 0:
		return max(p.LastTook, leastRest<<min(p.Failures, mostDoublings))
	case t.Every > 0:
		return max(p.LastTook, min(leastRest, t.Every))
	}
	return max(p.LastTook, leastRest)
}
