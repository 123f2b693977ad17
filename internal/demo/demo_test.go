package demo

import (
	"encoding/json"
	"flag"
	"slices"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/solve"
	"github.com/embedd/embedd/internal/space"
)

var ticks = flag.Int("ticks", 3*storyTicks, "how long the demo runs")

// The demo's own list of communities says what should be announced.
func TestSurgesBirthsSplitsAndMergesAreAnnouncedAsSuch(t *testing.T) {
	const solveTicks = 30
	w, s := newWorld(time.Unix(1e9, 0).Truncate(24*time.Hour)), space.New("demo", space.Config{Rules: space.CurrentRules})
	var told, announced []string
	for step, seq := 1, uint64(0); step <= *ticks; step++ {
		seq++
		w.publish(t, s, seq)
		if view := s.Flush().View; step == 1 || step%solveTicks == 0 {
			solved, err := solve.Run(t.Context(), view, seq, solve.Request{})
			if err != nil {
				t.Fatal(err)
			}
			seq++
			if e := s.Adopt(seq, solved.Marker, solved.Version, nil); e.Version > 1 {
				t.Logf("tick %d: %+v", step, e.Clusters)
				announced = append(announced, kinds(e.Clusters)...)
			}
		}
		before, hot := len(w.communities), w.hot
		switch w.advance(step); {
		case w.hot != nil && hot == nil:
			told = append(told, w.hot.name+" surging")
		case len(w.communities) > before && len(w.communities[before].members) == 0:
			told = append(told, "born")
		case len(w.communities) > before:
			told = append(told, "split")
		case len(w.communities) < before:
			told = append(told, "merged")
		}
	}
	if !slices.Equal(told, announced) || !slices.Contains(told, "merged") {
		t.Errorf("the story was %q, and the snapshots said %q", told, announced)
	}
}

// A deletion would take a member out of the kept versions too.
func TestMembersExpireAndNoneIsDeleted(t *testing.T) {
	w, s := newWorld(time.Unix(1e9, 0)), space.New("demo", space.Config{Rules: space.CurrentRules})
	for step := 1; step <= 4*int(window/worldTick); step++ {
		if slices.ContainsFunc(w.events, func(e api.Event) bool { return e.Op == api.OpDeleteNode }) {
			t.Fatalf("tick %d deletes a member", step)
		}
		w.publish(t, s, uint64(step))
		w.advance(step)
	}
	members := 0
	for n := range s.Flush().View.Listing().All(nil) {
		if members++; string(n.Attrs) == "{}" {
			t.Fatalf("%s has come back without its attributes", n.ID)
		}
	}
	if members < 3000 || members > 6000 {
		t.Errorf("%d members are left of %d", members, w.joined)
	}
}

// publish applies the events of a tick to a space.
func (w *world) publish(t *testing.T, s *space.Space, seq uint64) {
	t.Helper()
	data, err := json.Marshal(w.events)
	if err != nil {
		t.Fatal(err)
	}
	if rejected := s.Apply(space.Message{Seq: seq, Time: w.now, Data: data}); len(rejected) > 0 {
		t.Fatal(rejected[0].Message)
	}
	w.events = w.events[:0]
}

func kinds(c *api.ClusterChanges) []string {
	var surges []string
	for _, id := range c.Surging {
		if !slices.Contains(c.Born, id) { // a birth's founders may be a surge too
			surges = append(surges, c.Names[id]+" surging")
		}
	}
	times := func(kind string, count int) []string { return slices.Repeat([]string{kind}, count) }
	return slices.Concat(surges, times("born", len(c.Born)), times("gone", len(c.Gone)), times("merged", len(c.Merged)), times("split", len(c.Split)))
}
