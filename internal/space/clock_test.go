package space_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
)

func expectWeight(r *Rig, a, b string, want float64) {
	r.T.Helper()
	var reply api.EdgesReply
	err := r.Read().Edges(&api.EdgesRequest{ID: api.ID(a)}, &reply)
	k := slices.IndexFunc(reply.Edges, func(e api.Edge) bool { return e.Target == b })
	if err != nil || k < 0 || math.Abs(reply.Edges[k].Weight-want) > 1e-12 {
		r.T.Fatalf("%s has %+v, want the weight %v to %s: %v", a, reply.Edges, want, b, err)
	}
}

func TestAWeightHalvesByTheClock(t *testing.T) {
	r := NewRig(t, `"half_life":"10s"`)
	r.Send(Edge("a", "b", `,"weight":8`, at(0)), Edge("c", "d", `,"add":4`, at(0)), Edge("c", "d", `,"add":4`, at(10)))
	expectWeight(r, "a", "b", 4)
	expectWeight(r, "c", "d", 6)
	before := r.Read()
	r.Send(Edge("a", "b", `,"distance":2`, at(30)), Edge("c", "d", `,"add":8`, at(0)))
	r.Compact()
	r.Restart()
	expectWeight(r, "a", "b", 1)
	expectWeight(r, "c", "d", 2.5)
	if old := before.AllEdges(); old[0].Weight != 4 {
		t.Errorf("an earlier view has changed to %+v", old)
	}
	r.Configure(`"half_life":"off"`)
	expectWeight(r, "c", "d", 10)
}

func TestANodeFollowsItsRecentEdges(t *testing.T) {
	for halfLife, wantNearer := range map[string]string{"off": "a", "100s": "b"} {
		r := NewRig(t, `"half_life":"`+halfLife+`"`)
		groups := map[string][]string{"a": Names("a", 12), "b": Names("b", 12)}
		var events []string
		for _, ids := range groups {
			for k, id := range ids {
				events = append(events, Star(id, ids[:k], at(1000))...)
			}
		}
		slices.Sort(events)
		r.Send(events...)
		r.Solve()
		r.Send(slices.Concat(Star("x", groups["a"][:4], `,"weight":10`, at(0)), Star("x", groups["b"][:4], at(1000)))...)
		for _, state := range []string{"placed", "solved"} {
			if nearer := r.Gap("x", "a0") < r.Gap("x", "b0"); nearer != (wantNearer == "a") {
				t.Errorf("under the half-life %s, x is %s at %v from a and %v from b", halfLife, state, r.Gap("x", "a0"), r.Gap("x", "b0"))
			}
			r.Solve()
		}
	}
}

func TestFadingAloneLeavesAReSolveLocal(t *testing.T) {
	t.Parallel()
	r := NewRig(t, `"half_life":"1000h"`)
	r.Send(Grid(75, at(0))...)
	r.Solve()
	r.Send(Edge("g7", "new", at(60)))
	if e := r.Solve(); !e.Local || e.Moved.P95 != 0 {
		t.Errorf("got %+v", e)
	}
}

func TestACatalogueOutlastsTheWindow(t *testing.T) {
	r := NewRig(t, `"window":"90s"`)
	r.Send(`{"op":"node","id":"item","attrs":{"name":"tea"},"expires":false`+at(0)+`}`, Edge("item", "buyer", at(1)))
	r.Send(`{"op":"node","id":"item","pin":[0,0]`+at(2)+`}`, `{"op":"node","id":"item","pin":null`+at(2)+`}`, Edge("c", "d", at(500)))
	r.Compact()
	r.Restart()
	r.Send(Edge("c", "d", at(900)))
	if n, ok := r.Read().Find("item", nil); !ok || string(n.Attrs) != `{"name":"tea"}` || r.Read().HasNode("buyer") {
		t.Fatalf("got %+v", r.Read().NodesOf(nil))
	}
	r.Stream(`{"op":"node","id":"item","expires":true`+at(901)+`}`, Edge("c", "d", at(1000)))
	if r.Read().HasNode("item") {
		t.Error("the node outlasts the window although it expires again")
	}
	if refused := r.Try(`{"op":"node","id":"item","expires":"no"}`); len(refused) != 1 || !strings.Contains(refused[0].Message, "neither true nor false") {
		t.Errorf("got %+v", refused)
	}
}

func TestAnUntimedEventEmptiesAHistoryOnlyUnderClockAny(t *testing.T) {
	for clock, wantEdges := range map[string]int{api.ClockAny: 1, api.ClockEvents: 13, api.ClockAuto: 13} {
		r := NewRig(t, `"window":"90s","clock":"`+clock+`"`)
		r.Send(Grid(3, at(0))...)
		r.Send(Edge("no", "time"))
		r.Restart()
		s := r.Status()
		noticed := strings.Contains(s.Notice, "seq 3 expired most") && strings.Contains(s.Notice, "clock: events")
		if s.Edges != wantEdges || noticed != (clock == api.ClockAny) {
			t.Errorf("clock: %s leaves %d edges, with the notice %q", clock, s.Edges, s.Notice)
		}
		if r.Send(Edge("a", "b", at(3630)), Edge("a", "b", at(3700))); clock == api.ClockAny && r.Status().Notice != "" {
			t.Errorf("a window later the notice is %q", r.Status().Notice)
		}
	}
}

func TestWhatCameBeforeTheFirstTimeCountsFromThen(t *testing.T) {
	for _, restart := range []bool{false, true} {
		r := NewRig(t, `"window":"64s","half_life":"32s","clock":"events"`)
		r.Send(Edge("a", "b", `,"add":8`), Edge("e", "f"), `{"op":"node","id":"lone"}`)
		if s := r.Status(); !s.Clock.IsZero() || s.Nodes != 5 {
			t.Fatalf("got %+v", s)
		}
		r.Send(Edge("c", "d", at(0)), Edge("a", "b", `,"add":4`, at(32)))
		if restart {
			r.Restart()
		}
		expectWeight(r, "a", "b", 8)
		if s := r.Status(); s.Nodes != 7 || !s.Clock.Equal(LogTime.Add(32*time.Second-time.Hour)) {
			t.Fatalf("got %+v", s)
		}
		r.Send(Edge("c", "d", at(64)))
		if expectWeight(r, "a", "b", 2); r.Status().Nodes != 4 {
			t.Errorf("a window later there are %+v", r.Read().NodesOf(nil))
		}
	}
}

func TestTheFirstRulesKnowNothingOfAgeing(t *testing.T) {
	r := NewRig(t, "")
	r.Recall(space.Config{})
	refused := r.Try(`{"op":"node","id":"a","expires":false}`, `{"op":"configure","settings":{"window":"1h","half_life":"1h"}}`)
	if len(refused) != 2 || r.Settings().Window != 0 {
		t.Errorf("got %+v", refused)
	}
}

func TestAHistoryMayFollowEventsWithoutATime(t *testing.T) {
	r := NewRig(t, `"window":"64s","half_life":"32s"`)
	r.Send(`{"op":"node","id":"lone"}`, Edge("a", "b", `,"add":8`), Edge("e", "f"))
	if refused := r.Try(`{"op":"node","id":"bad","pin":[1]` + at(0) + `}`); len(refused) != 1 || !r.Status().Clock.Equal(LogTime) {
		t.Fatalf("a refused event leaves the clock at %v", r.Status().Clock)
	}
	r.Send(Edge("c", "d", at(0)), Edge("a", "b", `,"add":4`, at(0)), Edge("c", "d", at(32)))
	r.Restart()
	expectWeight(r, "a", "b", 6)
	expectWeight(r, "e", "f", 1)
	r.Send(Edge("c", "d", at(64)))
	if s := r.Status(); s.Nodes != 7 || s.Edges != 2 || s.Late != 0 {
		t.Fatalf("a window later there is %+v", s)
	}
	r.Send(Edge("c", "d", at(3600+64)))
	if s := r.Status(); s.Nodes != 2 {
		t.Errorf("a window after their arrival there are %+v", r.Read().NodesOf(nil))
	}
}

func TestAnOldLogKeepsItsClockUntilTheUpgrade(t *testing.T) {
	for _, c := range []struct {
		upgrade   bool
		history   string
		wantEdges int
	}{{false, at(0), 1}, {true, at(0), 13}, {true, "", 1}} {
		r := &Rig{Space: space.New("test", space.Config{Rules: 2}), T: t, Bodies: map[uint64][]byte{}}
		r.Configure(`"window":"90s"`)
		if refused := r.Try(`{"op":"configure","settings":{"window":"off","clock":"auto"}}`); len(refused) != 1 {
			t.Fatal("rules 2 know clock: auto")
		}
		r.Apply(space.Message{Seq: 3, Time: LogTime.Add(-time.Hour + 123*time.Microsecond), Data: []byte(strings.Join(Grid(3, c.history), "\n"))})
		if c.upgrade {
			if err := r.Reconfigure(4, space.Config{Rules: space.CurrentRules}, nil); err != nil {
				t.Fatal(err)
			}
		}
		if r.Send(Edge("no", "time")); r.Status().Edges != c.wantEdges {
			t.Errorf("%+v leaves %d edges", c, r.Status().Edges)
		}
	}
}
