package e2e

import (
	"strings"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
)

const replayed = "source,target,time\nbob,tea,2020-02-01\nada,tea,2020-02-01\nada,cup,2020-02-03\n"

func TestAnEventWithoutATimeLeavesAReplayedHistoryAlone(t *testing.T) {
	t.Parallel()
	d := serve(t, config(t, "defaults: {window: 10d, half_life: 1d, resolve: {auto: false}}"))
	// Rows without a time come both before and after the history.
	d.cli("", "load", "--nodes", tempFile(t, "before.csv", "id,name\ntea,Green tea\npot,Teapot\n")).expect(t, 0)
	d.cli(replayed, "load", "-").expect(t, 0, "5 nodes and 3 edges")
	if s := d.status(api.Request{}); s.Notice != "" || s.Late != 0 || s.Settings.Clock != api.ClockAuto {
		t.Fatalf("got %+v", s)
	}
	d.crash()
	d.cli("", "load", "--nodes", tempFile(t, "after.csv", "id,name\ncup,Cup\n")).expect(t, 0, "5 nodes and 3 edges")
	d.status(d.send("default", edge("ada", "pot")))
	d.expectWeights("default", "ada", map[string]float64{"tea": 0.25, "cup": 1, "pot": 1})
	d.cli("", "status").expect(t, 0, "the clock stands at 2020-02-03T00:00:00Z")
	if s := d.status(d.send("default", edge("ada", "cup", `,"time":"2020-02-04T00:00:00Z"`))); s.Notice != "" {
		t.Errorf("the clock has moved, and the notice is %q", s.Notice)
	}
}

func TestTheClockOfASpaceWithoutTimesMovesWithItsEvents(t *testing.T) {
	t.Parallel()
	d := serve(t, config(t, "defaults: {window: 1ms}"))
	eventually(t, "a first edge has expired", func() bool {
		d.send("default", edge("a", "b"))
		return d.status(d.send("default", edge("c", "d"))).Edges == 1
	})
	if s := d.status(api.Request{}); strings.Contains(s.Notice, "clock stands") || time.Since(s.Clock) > time.Hour {
		t.Errorf("got %+v", s)
	}
	d.cli("", "configure", "window=99999w").expect(t, 2, "too long", "292 years")
}

// The space roads of each old store has a window of an hour, a history, and the default clock.
func TestAnUpgradedHistoryOutlastsAnEventWithoutATime(t *testing.T) {
	t.Parallel()
	for _, format := range []string{"format-1", "format-2"} {
		data := t.TempDir()
		unpack(t, "testdata/"+format+"/data.tar.gz", data)
		d := serveFolder(t, data, manual(t))
		d.cli(edge("no", "time"), "load", "-", "--space", "roads").expect(t, 0, "5 nodes and 3 edges")
	}
}

func TestAZoneInAFileHasItsOwnOffset(t *testing.T) {
	t.Parallel()
	args := []string{"load", "-", "--dry-run", "--time-format", "2006-01-02 15:04 MST"}
	run(t, "source,target,time\na,b,2020-02-01 12:00 PST\n", args...).expect(t, 0, "2020-02-01T20:00:00Z")
	run(t, "source,target,time\na,b,2020-02-01 12:00 CST\n", args...).expect(t, 1, `the zone "CST" is ambiguous`)
}
