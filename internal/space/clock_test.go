package space_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
)

func (r *rig) expectWeight(a, b string, want float64) {
	r.t.Helper()
	var reply api.EdgesReply
	err := r.view().Edges(&api.EdgesRequest{ID: api.ID(a)}, &reply)
	k := slices.IndexFunc(reply.Edges, func(e api.Edge) bool { return e.Target == b })
	if err != nil || k < 0 || math.Abs(reply.Edges[k].Weight-want) > 1e-12 {
		r.t.Fatalf("%s has %+v, want the weight %v to %s: %v", a, reply.Edges, want, b, err)
	}
}

func TestAWeightHalvesByTheClock(t *testing.T) {
	r := newRig(t, `"half_life":"10s"`)
	r.send(edge("a", "b", `,"weight":8`, at(0)), edge("c", "d", `,"add":4`, at(0)), edge("c", "d", `,"add":4`, at(10)))
	r.expectWeight("a", "b", 4)
	r.expectWeight("c", "d", 6)
	before := r.view()
	r.send(edge("a", "b", `,"distance":2`, at(30)), edge("c", "d", `,"add":8`, at(0)))
	r.compact()
	r.restart()
	r.expectWeight("a", "b", 1)
	r.expectWeight("c", "d", 2.5)
	if old := before.AllEdges(); old[0].Weight != 4 {
		t.Errorf("an earlier view has changed to %+v", old)
	}
	r.configure(`"half_life":"off"`)
	r.expectWeight("c", "d", 10)
}

func TestANodeFollowsItsRecentEdges(t *testing.T) {
	for halfLife, wantNearer := range map[string]string{"off": "a", "100s": "b"} {
		r := newRig(t, `"half_life":"`+halfLife+`"`)
		groups := map[string][]string{"a": names("a", 12), "b": names("b", 12)}
		var events []string
		for _, ids := range groups {
			for k, id := range ids {
				events = append(events, star(id, ids[:k], at(1000))...)
			}
		}
		slices.Sort(events)
		r.send(events...)
		r.solve()
		r.send(slices.Concat(star("x", groups["a"][:4], `,"weight":10`, at(0)), star("x", groups["b"][:4], at(1000)))...)
		for _, state := range []string{"placed", "solved"} {
			if nearer := r.gap("x", "a0") < r.gap("x", "b0"); nearer != (wantNearer == "a") {
				t.Errorf("under the half-life %s, x is %s at %v from a and %v from b", halfLife, state, r.gap("x", "a0"), r.gap("x", "b0"))
			}
			r.solve()
		}
	}
}

func TestFadingAloneLeavesAReSolveLocal(t *testing.T) {
	t.Parallel()
	r := newRig(t, `"half_life":"1000h"`)
	r.send(grid(75, at(0))...)
	r.solve()
	r.send(edge("g7", "new", at(60)))
	if e := r.solve(); !e.Local || e.Moved.P95 != 0 {
		t.Errorf("got %+v", e)
	}
}

func TestACatalogueOutlastsTheWindow(t *testing.T) {
	r := newRig(t, `"window":"90s"`)
	r.send(`{"op":"node","id":"item","attrs":{"name":"tea"},"expires":false`+at(0)+`}`, edge("item", "buyer", at(1)))
	r.send(`{"op":"node","id":"item","pin":[0,0]`+at(2)+`}`, `{"op":"node","id":"item","pin":null`+at(2)+`}`, edge("c", "d", at(500)))
	r.compact()
	r.restart()
	r.send(edge("c", "d", at(900)))
	if n, ok := r.view().find("item", nil); !ok || string(n.Attrs) != `{"name":"tea"}` || r.view().HasNode("buyer") {
		t.Fatalf("got %+v", r.view().nodes(nil))
	}
	r.stream(`{"op":"node","id":"item","expires":true`+at(901)+`}`, edge("c", "d", at(1000)))
	if r.view().HasNode("item") {
		t.Error("the node outlasts the window although it expires again")
	}
	if refused := r.try(`{"op":"node","id":"item","expires":"no"}`); len(refused) != 1 || !strings.Contains(refused[0].Message, "neither true nor false") {
		t.Errorf("got %+v", refused)
	}
}

func TestAnUntimedEventEmptiesAHistoryOnlyUnderClockAny(t *testing.T) {
	for clock, wantEdges := range map[string]int{api.ClockAny: 1, api.ClockEvents: 13, api.ClockAuto: 13} {
		r := newRig(t, `"window":"90s","clock":"`+clock+`"`)
		r.send(grid(3, at(0))...)
		r.send(edge("no", "time"))
		r.restart()
		s := r.status()
		noticed := strings.Contains(s.Notice, "seq 3 expired most") && strings.Contains(s.Notice, "clock: events")
		if s.Edges != wantEdges || noticed != (clock == api.ClockAny) {
			t.Errorf("clock: %s leaves %d edges, with the notice %q", clock, s.Edges, s.Notice)
		}
		if r.send(edge("a", "b", at(3630)), edge("a", "b", at(3700))); clock == api.ClockAny && r.status().Notice != "" {
			t.Errorf("a window later the notice is %q", r.status().Notice)
		}
	}
}

func TestWhatCameBeforeTheFirstTimeCountsFromThen(t *testing.T) {
	for _, restart := range []bool{false, true} {
		r := newRig(t, `"window":"64s","half_life":"32s","clock":"events"`)
		r.send(edge("a", "b", `,"add":8`), edge("e", "f"), `{"op":"node","id":"lone"}`)
		if s := r.status(); !s.Clock.IsZero() || s.Nodes != 5 {
			t.Fatalf("got %+v", s)
		}
		r.send(edge("c", "d", at(0)), edge("a", "b", `,"add":4`, at(32)))
		if restart {
			r.restart()
		}
		r.expectWeight("a", "b", 8)
		if s := r.status(); s.Nodes != 7 || !s.Clock.Equal(logTime.Add(32*time.Second-time.Hour)) {
			t.Fatalf("got %+v", s)
		}
		r.send(edge("c", "d", at(64)))
		if r.expectWeight("a", "b", 2); r.status().Nodes != 4 {
			t.Errorf("a window later there are %+v", r.view().nodes(nil))
		}
	}
}

func TestTheFirstRulesKnowNothingOfAgeing(t *testing.T) {
	r := newRig(t, "")
	r.Recall(space.Config{})
	refused := r.try(`{"op":"node","id":"a","expires":false}`, `{"op":"configure","settings":{"window":"1h","half_life":"1h"}}`)
	if len(refused) != 2 || r.Settings().Window != 0 {
		t.Errorf("got %+v", refused)
	}
}

func TestAHistoryMayFollowEventsWithoutATime(t *testing.T) {
	r := newRig(t, `"window":"64s","half_life":"32s"`)
	r.send(`{"op":"node","id":"lone"}`, edge("a", "b", `,"add":8`), edge("e", "f"))
	if refused := r.try(`{"op":"node","id":"bad","pin":[1]` + at(0) + `}`); len(refused) != 1 || !r.status().Clock.Equal(logTime) {
		t.Fatalf("a refused event leaves the clock at %v", r.status().Clock)
	}
	r.send(edge("c", "d", at(0)), edge("a", "b", `,"add":4`, at(0)), edge("c", "d", at(32)))
	r.restart()
	r.expectWeight("a", "b", 6)
	r.expectWeight("e", "f", 1)
	r.send(edge("c", "d", at(64)))
	if s := r.status(); s.Nodes != 7 || s.Edges != 2 || s.Late != 0 {
		t.Fatalf("a window later there is %+v", s)
	}
	r.send(edge("c", "d", at(3600+64)))
	if s := r.status(); s.Nodes != 2 {
		t.Errorf("a window after their arrival there are %+v", r.view().nodes(nil))
	}
}

func TestAnOldLogKeepsItsClockUntilTheUpgrade(t *testing.T) {
	for _, c := range []struct {
		upgrade   bool
		history   string
		wantEdges int
	}{{false, at(0), 1}, {true, at(0), 13}, {true, "", 1}} {
		r := &rig{Space: space.New("test", space.Config{Rules: 2}), t: t, bodies: map[uint64][]byte{}}
		r.configure(`"window":"90s"`)
		if refused := r.try(`{"op":"configure","settings":{"window":"off","clock":"auto"}}`); len(refused) != 1 {
			t.Fatal("rules 2 know clock: auto")
		}
		r.Apply(space.Message{Seq: 3, Time: logTime.Add(-time.Hour + 123*time.Microsecond), Data: []byte(strings.Join(grid(3, c.history), "\n"))})
		if c.upgrade {
			if err := r.Reconfigure(4, space.Config{Rules: space.CurrentRules}, nil); err != nil {
				t.Fatal(err)
			}
		}
		if r.send(edge("no", "time")); r.status().Edges != c.wantEdges {
			t.Errorf("%+v leaves %d edges", c, r.status().Edges)
		}
	}
}
