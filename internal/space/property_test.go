package space_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/solve"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/testkit/model"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
)

// randomEvent draws a valid event on a few ids. Times are whole seconds, so that
// under a window of up to 64 s the buckets of additions are exact; some are late.
func randomEvent(r *rand.Rand, step int) api.Event {
	id := func() string { return fmt.Sprint("n", r.IntN(25)) }
	number := func() *float64 { return new(float64(r.IntN(8)) / 2) }
	e := api.Event{Op: api.OpEdge, Source: id(), Target: id(), Time: LogTime.Add(time.Duration(step/3-10_000-r.IntN(8)*r.IntN(8)) * time.Second)}
	switch kind := r.IntN(20); kind {
	case 0, 1, 2, 3, 4:
		e.Add = number()
	case 5, 6:
		e.Weight = number()
	case 7:
		e.Distance = number()
	case 8:
		e.Remove = []string{"weight", "distance"}[r.IntN(2):]
	case 9, 10:
		e.Op = api.OpDeleteEdge
	case 11:
		return api.Event{Op: api.OpDeleteNode, ID: id(), Time: e.Time}
	case 12, 13:
		return api.Event{Op: api.OpNode, ID: id(), Time: e.Time, Weight: number(), Attrs: map[string]any{id()[:2]: []any{nil, "<é>", 1.5}[r.IntN(3)]}}
	case 14:
		return api.Event{Op: api.OpNode, ID: id(), Time: e.Time, Remove: []string{"attrs", "pin", "weight"}[r.IntN(3):]}
	case 15:
		if r.IntN(4) == 0 {
			return api.Event{Op: api.OpNode, ID: id(), Time: e.Time, Pin: []float32{r.Float32(), 3}}
		}
	case 16:
		if r.IntN(5) == 0 {
			return api.Event{Op: api.OpNode, ID: id(), Time: e.Time, Remove: []string{"start"}}
		}
		return api.Event{Op: api.OpNode, ID: id(), Time: e.Time, Start: []float32{9 * r.Float32(), r.Float32()}}
	case 17:
		e = api.Event{Op: api.OpNode, ID: id(), Time: e.Time, Expires: new(r.IntN(2) == 0)}
		if r.IntN(4) == 0 {
			e.Expires, e.Remove = nil, []string{"expires"}
		}
	}
	return e
}

func expectModel(t *testing.T, r *Rig, want *model.Graph) {
	t.Helper()
	nodes, edges := r.Read().NodesOf(nil), r.Read().AllEdges()
	if len(nodes) != len(want.Nodes) || len(edges) != len(want.Edges) {
		t.Fatalf("%d nodes and %d edges, want %d and %d", len(nodes), len(edges), len(want.Nodes), len(want.Edges))
	}
	for _, n := range nodes {
		var attrs map[string]any
		w := want.Nodes[n.ID]
		if json.Unmarshal(n.Attrs, &attrs) != nil || w == nil || !reflect.DeepEqual(attrs, w.Attrs) ||
			(n.State == api.StatePinned) != (w.Pin != nil) || w.Pin != nil && !slices.Equal(w.Pin, n.Coords) {
			t.Fatalf("the node is %+v with %s, want %+v", n, n.Attrs, w)
		}
	}
	rounding := 0.0
	if want.HalfLife > 0 {
		rounding = 1e-12
	}
	for _, e := range edges {
		if w := want.Edges[model.Pair(e.Source, e.Target)]; w == nil || math.Abs(want.Faded(w)-e.Weight) > rounding*e.Weight || w.Distance != e.Distance {
			t.Fatalf("the edge is %+v, want %+v", e, w)
		}
	}
}

func expectNear(t *testing.T, r *Rig, q []float32) {
	t.Helper()
	var reply api.NearReply
	err := r.Read().Near(&api.NearRequest{Coords: q, K: 3}, &reply)
	var got, want []float64
	for _, n := range reply.Nodes {
		got = append(got, n.Distance)
	}
	for _, coords := range r.All() {
		want = append(want, points.Distance(q, coords))
	}
	if slices.Sort(want); err != nil || !slices.Equal(got, want[:min(3, len(want))]) {
		t.Fatalf("near gave %v, %v; want the start of %v", got, err, want)
	}
}

// Three spaces get the same events. Two get the same messages and solves, and one
// of those keeps restarting: they must agree to the bit. The third gets one event
// per message. All must hold the graph of the model, and the feed must mirror the first.
func TestRandomEventsMatchTheModel(t *testing.T) {
	t.Parallel()
	for seed := range uint64(40) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			random, window := rand.New(rand.NewPCG(seed, 0)), []int{0, 20, 45}[seed%3]
			halfLife := []int{0, 0, 30, 0, 1}[seed%5] // the last fades weights past the range of float32
			settings := fmt.Sprintf(`"window":%d,"half_life":%d,"preserve":%q`, window, halfLife, []string{api.Neighbors, api.Distances}[seed%2])
			steady, restarting, singly, want := NewRig(t, settings), NewRig(t, settings), NewRig(t, settings), model.New(time.Duration(window)*time.Second)
			want.HalfLife = time.Duration(halfLife) * time.Second
			var jobs []*solve.Job
			for step := 0; step < 500; {
				var message []string
				for range 1 + random.IntN(20) {
					e := randomEvent(random, step)
					text, _ := e.MarshalJSON()
					want.Apply(e)
					want.Expire()
					message, step = append(message, string(text)), step+1
				}
				mirror := steady.Read().NodesOf(nil)
				steady.Seq++
				steady.Apply(space.Message{Seq: steady.Seq, Time: LogTime, Data: []byte(strings.Join(message, "\n"))})
				expectMirror(t, mirror, steady.Commit().Feed(), steady.Read().NodesOf(nil))
				restarting.Send(message...)
				singly.Stream(message...)
				switch random.IntN(8) {
				case 0:
					jobs = []*solve.Job{steady.Freeze(false), restarting.Freeze(false)}
				case 1, 2:
					if jobs != nil {
						steady.Finish(t.Context(), jobs[0])
						restarting.Finish(t.Context(), jobs[1])
						jobs = nil
					}
				case 3:
					restarting.Compact()
					fallthrough
				case 4, 5:
					restarting.Restart()
				}
				for _, r := range []*Rig{steady, restarting, singly} {
					expectModel(t, r, want)
				}
				expectNear(t, restarting, []float32{random.Float32(), 1})
				if !reflect.DeepEqual(steady.Read().NodesOf(nil), restarting.Read().NodesOf(nil)) || countsOf(steady) != countsOf(restarting) {
					t.Fatalf("step %d: a restart changed the state:\n%v %+v\n%v %+v", step, steady.Read().NodesOf(nil), countsOf(steady), restarting.Read().NodesOf(nil), countsOf(restarting))
				}
			}
		})
	}
}

func expectMirror(t *testing.T, before []api.Node, feed *api.Placed, after []api.Node) {
	t.Helper()
	byID := func(nodes []api.Node) map[string]api.Node {
		m := map[string]api.Node{}
		for _, n := range nodes {
			m[n.ID] = n
		}
		return m
	}
	if feed == nil {
		feed = &api.Placed{}
	}
	mirror := byID(append(before, feed.Nodes...))
	for _, id := range feed.Deleted {
		delete(mirror, id)
	}
	if !reflect.DeepEqual(mirror, byID(after)) {
		t.Fatalf("the feed %+v does not lead from %v to %v", feed, before, after)
	}
}

// counts returns those that change with most messages.
func countsOf(r *Rig) [3]any {
	var status api.StatusReply
	r.View().Status(&status)
	return [3]any{r.View().Basis(), r.View().Clock(), status.Rejected}
}
