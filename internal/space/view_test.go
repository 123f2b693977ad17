package space_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/space"
)

// contentsOf returns all that a view shows.
func contentsOf(v reader) []any {
	var status api.StatusReply
	var near api.NearReply
	var projected api.ProjectReply
	v.Status(&status)
	_ = v.Near(&api.NearRequest{Coords: []float32{0, 0}}, &near)
	_ = v.Project(&api.ProjectRequest{Edges: []api.Link{{Target: "n1"}, {Target: "n2"}}}, &projected) // either may be missing
	return []any{status, near, projected, v.nodes(nil), v.AllEdges()}
}

func TestViewsAndDumpsStayAsTheyWereWhileTheSpaceGoesOn(t *testing.T) {
	t.Parallel()
	r, random := newRig(t, `"window":45`), rand.New(rand.NewPCG(1, 1))
	var readers sync.WaitGroup
	defer readers.Wait()
	ended := make(chan struct{})
	defer close(ended)
	for step := range 1500 {
		text, _ := randomEvent(random, step).MarshalJSON()
		r.send(string(text))
		if step%500 == 100 {
			r.solve()
		}
		if step%50 != 0 {
			continue
		}
		view, dump := r.view(), r.Dump()
		shown, records := contentsOf(view), slices.Collect(dump.Records())
		readers.Go(func() {
			for range 2 { // while the space changes, and afterwards
				if !reflect.DeepEqual(contentsOf(view), shown) || !reflect.DeepEqual(slices.Collect(dump.Records()), records) {
					t.Errorf("the view of step %d has changed", step)
				}
				<-ended
			}
		})
	}
}

func TestNearIsExactWithOrWithoutItsIndexes(t *testing.T) {
	t.Parallel()
	r, random := newRig(t, `"seed":1`), rand.New(rand.NewPCG(1, 1))
	r.send(grid(35)...)
	r.solve()
	var views []reader
	for round := range 6 {
		var events []string
		for range 900 {
			late := func() string { return fmt.Sprint("late", random.IntN(3000)) }
			events = append(events, edge(late(), fmt.Sprint("g", random.IntN(35*35))), edge(late(), late()))
			if random.IntN(10) == 0 {
				events = append(events, deletion(late()), fmt.Sprintf(`{"op":"node","id":"g%d","pin":[1,%d]}`, random.IntN(99), round))
			}
		}
		r.send(events...)
		views = append(views, r.view())
		if round%2 == 1 {
			near := func() { _ = r.view().eager().Near(&api.NearRequest{Coords: []float32{0, 0}}, new(api.NearReply)) }
			near()
			built := r.built
			if near(); built == 0 || r.built != built {
				t.Fatalf("%d indexes were built, and then %d", built, r.built)
			}
		}
		for _, view := range views {
			q := []float32{1, float32(random.IntN(5))}
			want := view.nodes(nil)
			slices.SortStableFunc(want, func(a, b api.Node) int { return cmp.Compare(points.Squared(q, a.Coords), points.Squared(q, b.Coords)) })
			var reply api.NearReply
			err := view.Near(&api.NearRequest{Coords: q, K: 40}, &reply)
			if err != nil || !slices.EqualFunc(reply.Nodes, want[:40], func(got api.Neighbor, want api.Node) bool { return got.ID == want.ID }) {
				t.Fatalf("round %d: got %v and %v, want %v", round, err, reply.Nodes, want[:40])
			}
		}
	}
}

func TestALargeSpaceSearchesAnewOnlyWithItsSnapshot(t *testing.T) {
	t.Parallel()
	r, random := newRig(t, `"seed":1`), rand.New(rand.NewPCG(1, 1))
	var events []string
	for i := range 2100 {
		events = append(events, fmt.Sprintf(`{"op":"node","id":%d,"vector":[%v,%v]}`, i, random.Float32(), random.Float32()))
	}
	r.send(events...)
	before := r.all()
	r.configure(`"k":5`)
	r.restart()
	if r.expectUnmoved(before); len(r.view().Vectors.Near(0)) != 15 || !r.view().Staleness().Settings {
		t.Errorf("before the snapshot a vector has %d neighbours", len(r.view().Vectors.Near(0)))
	}
	r.solve()
	dumped := slices.Collect(r.Dump().Records())
	if r.restart(); len(r.view().Vectors.Near(0)) != 5 || !reflect.DeepEqual(slices.Collect(r.Dump().Records()), dumped) {
		t.Errorf("after it a vector has %d neighbours, or the records did not give the same lists", len(r.view().Vectors.Near(0)))
	}
}

func TestExistsAfterForetellsWhatApplyDoes(t *testing.T) {
	const drop = `{"op":"drop"}`
	for _, message := range []string{
		"", "[]", " [ ] ", "7", "[1]", drop, "[" + drop + "]", `{"op":"\u0064rop"}`, `{"op":"drop","id":1}`, `{"op":"drop","time":1e11}`,
		drop + "\n" + edge("a", "b"), edge("a", "b") + "\n" + drop, drop + "\nnonsense", edge("drop", "b"),
	} {
		for _, existed := range []bool{false, true} {
			r := newRig(t, `"seed":1`)
			if !existed {
				r.send(drop)
			}
			foretold := space.ExistsAfter(space.Message{Time: logTime, Data: []byte(message)}, existed)
			if r.try(message); foretold != r.Exists() {
				t.Errorf("%q, in a space that existed: %v, foretells %v", message, existed, foretold)
			}
		}
	}
}
