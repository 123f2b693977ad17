package resolve

import (
	"testing"
	"time"
)

func TestOnlyAFloodHoldsUpReSolves(t *testing.T) {
	const ms, second, minute = time.Millisecond, time.Second, time.Minute
	for _, c := range []struct {
		name          string
		gap, lasts    time.Duration // between messages, and from the first to the last
		events, bytes int           // of each
		waiting       uint64
		free          time.Duration // from when re-solves may start
	}{
		{"one event", second, 0, 1, 50, 0, 200 * ms},
		{"a live stream", 10 * ms, minute, 50, 2500, 1, 200 * ms},
		{"a replay at 9,000 a second", 50 * ms, minute, 450, 20_000, 1, 200 * ms},
		{"a batch every few seconds", 3 * second, 0, 1000, 50_000, 0, second},
		{"a slow loader", 500 * ms, 20 * second, 1000, 50_000, 0, 21 * second},
		{"a loader of long vectors", 200 * ms, 20 * second, 60, 500_000, 0, 21 * second},
		{"messages that take long to apply", 3 * second, 3 * minute, 1000, 500_000, 5, 3*minute + second - 10*ms},
		{"a quick producer of small messages", 10 * ms, 20 * second, 200, 10_000, 0, 21 * second},
		{"a deep backlog", 10 * ms, 2 * minute, 10, 500, 300, 2*minute + second - 10*ms},
		{"a fast stream without end", 10 * ms, time.Hour, 1000, 50_000, 1, minute},
		{"an overload without end", 10 * ms, time.Hour, 1000, 50_000, 50, 10 * minute},
	} {
		var f flood
		start := time.Unix(1e9, 0)
		for at := time.Duration(0); at <= c.free+second; at += 10 * ms {
			waiting := c.waiting
			if at >= c.lasts {
				waiting = 0
			}
			if at <= c.lasts && at%c.gap == 0 {
				f.commit(start.Add(at), 1, c.events, int64(c.bytes))
			}
			if holds := f.holds(start.Add(at), waiting, minute); holds != (at < c.free) {
				t.Errorf("%s: holds is %t after %v", c.name, holds, at)
				break
			}
		}
	}
}
