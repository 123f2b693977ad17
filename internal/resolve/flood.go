package resolve

import (
	"cmp"
	"time"

	"github.com/embedd/embedd/internal/space"
)

const (
	// eventBytes of a message count as an event, since a vector is more work than an edge.
	eventBytes = 400
	// A flood comes in messages of fullMessage events, as loaders send them. Or it is that far ahead
	// of livePace, in events a second. Or deepBacklog messages wait.
	fullMessage, livePace, deepBacklog = 640, 10_000, 200
	// floodEnds is the lull that ends a flood.
	floodEnds = time.Second
	// floodShows is how long one takes to show, if it begins with small messages.
	floodShows = 200 * time.Millisecond
	// usualPatience stands in for resolve.every, if that is off.
	usualPatience = time.Minute
	// backlogPatience is how many times longer a flood may last while messages queue up.
	backlogPatience = 10
)

// flood tells a bulk load from a live stream by how its events arrive. A snapshot of half a load
// announces clusters that never were, and uses up the nodes' starts, so automatic re-solves wait for
// its end. Loaders switch nothing off for that, and so one that dies leaves nothing behind.
type flood struct {
	woke, committed time.Time // the first commit after a lull, and the latest
	ahead           float64   // of livePace, in events
	bulk            bool      // the latest commit was part of a flood

	began, seen time.Time // the first and the latest sign of the latest flood
	queued      time.Time // when its messages last queued up
}

// commit takes note of some messages that were applied.
func (f *flood) commit(now time.Time, messages, events int, bytes int64) {
	if events == 0 {
		return
	}
	work, pause := max(float64(events), float64(bytes)/eventBytes), now.Sub(f.committed)
	if f.committed = now; pause >= floodEnds {
		f.woke = now
	}
	f.ahead = min(max(f.ahead+work-livePace*pause.Seconds(), 0), 2*fullMessage)
	if f.bulk = work >= fullMessage*float64(messages) || f.ahead >= fullMessage; f.bulk {
		f.see(now)
	}
}

func (f *flood) see(now time.Time) {
	if now.Sub(f.seen) >= floodEnds {
		f.began = now
	}
	f.seen = now
}

// holds reports whether automatic re-solves must wait. It is to be asked several times a second, with
// the number of messages that are not yet applied. A flood that outlasts every is taken for a stream.
func (f *flood) holds(now time.Time, waiting uint64, every time.Duration) bool {
	if f.bulk && waiting > 0 || waiting >= deepBacklog {
		if f.see(now); waiting > 1 {
			f.queued = now
		}
	}
	patience := cmp.Or(every, usualPatience)
	if now.Sub(f.queued) < floodEnds {
		patience *= backlogPatience
	}
	return now.Sub(f.woke) < min(floodShows, patience) || now.Sub(f.seen) < floodEnds && now.Sub(f.began) < patience
}

// textBacklog counts the texts that wait for an outside encoder as messages that wait, since a load is not over
// until they have vectors. It is deep while they are most of the space. Those of a swap hold up nothing.
func textBacklog(v *space.View) uint64 {
	switch waiting := v.Encoding(); {
	case v.Swapping():
		return 0
	case waiting > v.Vectors.Len():
		return uint64(max(waiting, deepBacklog))
	default:
		return uint64(waiting)
	}
}
