package snapshot

import (
	"testing"
	"time"
)

func TestWhatTriggersAReSolve(t *testing.T) {
	const ms, second = time.Millisecond, time.Second
	usual := Triggers{Changed: 0.1, Drift: 0.2, Every: time.Minute}
	for _, c := range []struct {
		name     string
		triggers Triggers
		pending  Pending
		want     string
	}{
		{"a little change waits", usual, Pending{Changed: 0.09, Drift: 0.19, Idle: 59 * second}, ""},
		{"until the timer", usual, Pending{Changed: 0.01, Idle: time.Minute}, "timer"},
		{"enough change", usual, Pending{Changed: 0.1, Drift: 1}, "changed"},
		{"enough drift", usual, Pending{Drift: 0.2}, "drift"},
		{"settings come first", usual, Pending{Settings: true, Changed: 1}, "settings"},
		{"all turned off", Triggers{}, Pending{Changed: 1, Drift: 1, Idle: time.Hour}, ""},
		{"a backlog holds it up", usual, Pending{Settings: true, Changed: 1, Drift: 1, Backlog: 200}, ""},
		{"but not the timer", usual, Pending{Changed: 1, Backlog: 200, Idle: time.Minute}, "timer"},
		{"it rests for a second", usual, Pending{Changed: 1, LastTook: ms, Idle: 999 * ms}, ""},
		{"and no longer", usual, Pending{Changed: 1, LastTook: ms, Idle: second}, "changed"},
		{"or for a shorter timer", Triggers{Every: 50 * ms}, Pending{LastTook: ms, Idle: 50 * ms}, "timer"},
		{"and as long as the last took", usual, Pending{Changed: 1, LastTook: time.Hour, Idle: 59 * time.Minute}, ""},
		{"failures double the rest", Triggers{Every: ms}, Pending{LastTook: ms, Failures: 3, Idle: 7 * second}, ""},
		{"up to a bound", Triggers{Every: ms}, Pending{LastTook: ms, Failures: 100, Idle: 64 * second}, "timer"},
	} {
		if got := c.triggers.Due(c.pending); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}
