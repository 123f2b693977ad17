package space_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/testkit/model"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
)

// at returns the field with a time, some seconds after an hour before the log's.
func at(seconds int) string { return fmt.Sprintf(`,"time":%d`, LogTime.Unix()-3600+int64(seconds)) }

func TestASpaceAtALimitStillExpires(t *testing.T) {
	for _, limits := range []space.Limits{{Nodes: 4}, {Edges: 2}, {Memory: 3500}} {
		r := NewRig(t, `"window":"90s"`)
		r.Recall(space.Config{Rules: space.CurrentRules, Limits: limits})
		r.Send(Edge("a", "b", at(0)), Edge("c", "d", at(10)))
		if refused := r.Try(Edge("e", "f", at(50))); len(refused) != 1 || refused[0].Code != api.TooLarge {
			t.Fatalf("%+v gives %+v", limits, refused)
		}
		r.Send(Edge("e", "f", at(95)))
		if edges := r.Read().AllEdges(); len(edges) != 2 || slices.ContainsFunc(edges, func(e api.Edge) bool { return e.Source == "a" }) {
			t.Errorf("%+v leaves %+v", limits, edges)
		}
	}
}

func TestAdditionsCountTowardTheMemory(t *testing.T) {
	r := NewRig(t, `"window":"64s"`)
	r.Recall(space.Config{Rules: space.CurrentRules, Limits: space.Limits{Memory: 3000}})
	var refused []api.Rejection
	for second := range 60 {
		refused = append(refused, r.Try(Edge("a", "b", `,"add":1`, at(second)))...)
	}
	if len(refused) == 0 || !strings.Contains(refused[0].Message, "limits.memory") || r.Memory() > 3000 {
		t.Errorf("the space takes %d bytes, after %d refusals", r.Memory(), len(refused))
	}
}

func TestEventsThatArriveExpiredAreCountedAndNoticed(t *testing.T) {
	r := NewRig(t, `"window":"90s"`)
	r.Send(Edge("a", "b", at(0)), Edge("ahead", "too", at(240)))
	r.Send(Edge("c", "d", at(1)), `{"op":"node","id":"e"`+at(2)+`}`, Edge("ahead", "too", `,"add":1`, at(3)), Edge("ahead", "too", `,"distance":2`, at(4)))
	r.Restart()
	if s := r.Status(); s.Late != 3 || s.Nodes != 2 || !s.Clock.Equal(LogTime.Add(-56*time.Minute)) || !strings.Contains(s.Notice, "3 events had expired") {
		t.Errorf("got %+v", s)
	}
	r.Send(Edge("much", "later", at(400)))
	if s := r.Status(); s.Late != 3 || s.Notice != "" {
		t.Errorf("a window later: %+v", s)
	}
}

func TestAMassExpiryMatchesTheModel(t *testing.T) {
	t.Parallel()
	r, want, random := NewRig(t, `"window":"64s"`), model.New(64*time.Second), rand.New(rand.NewPCG(1, 1))
	for _, seconds := range [][2]int{{0, 60}, {90, 91}, {110, 111}, {300, 301}} {
		var message []string
		for range 100 * (seconds[1] - seconds[0]) {
			second := seconds[0] + random.IntN(seconds[1]-seconds[0])
			e := api.Event{Op: api.OpEdge, Source: fmt.Sprint(random.IntN(300)), Target: fmt.Sprint(random.IntN(30) * random.IntN(30)), Time: LogTime.Add(time.Duration(second-3600) * time.Second)}
			if random.IntN(2) == 0 {
				e.Add = new(float64(random.IntN(4) - 1))
			}
			text, _ := e.MarshalJSON()
			message = append(message, string(text))
			want.Apply(e)
			if seconds[0] > 0 {
				want.Expire()
			}
		}
		r.Send(message...)
		expectModel(t, r, want)
		negative := r.Negative()
		r.Restart()
		if expectModel(t, r, want); r.Negative() != negative {
			t.Errorf("%d edges were counted as negative, and %d are", negative, r.Negative())
		}
	}
}
