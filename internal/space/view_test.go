package space_test

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
)

// contentsOf returns all that a view shows.
func contentsOf(v Reader) []any {
	var status api.StatusReply
	var near api.NearReply
	var projected api.ProjectReply
	v.Status(&status)
	_ = v.Near(&api.NearRequest{Coords: []float32{0, 0}}, &near)
	_ = v.Project(&api.ProjectRequest{Edges: []api.Link{{Target: "n1"}, {Target: "n2"}}}, &projected) // either may be missing
	return []any{status, near, projected, v.NodesOf(nil), v.AllEdges()}
}

func TestViewsAndDumpsStayAsTheyWereWhileTheSpaceGoesOn(t *testing.T) {
	t.Parallel()
	r, random := NewRig(t, `"window":45`), rand.New(rand.NewPCG(1, 1))
	var readers sync.WaitGroup
	defer readers.Wait()
	ended := make(chan struct{})
	defer close(ended)
	for step := range 1500 {
		text, _ := randomEvent(random, step).MarshalJSON()
		r.Send(string(text))
		if step%500 == 100 {
			r.Solve()
		}
		if step%50 != 0 {
			continue
		}
		view, dump := r.Read(), r.Dump()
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

func TestExistsAfterForetellsWhatApplyDoes(t *testing.T) {
	const drop = `{"op":"drop"}`
	for _, message := range []string{
		"", "[]", " [ ] ", "7", "[1]", drop, "[" + drop + "]", `{"op":"\u0064rop"}`, `{"op":"drop","id":1}`, `{"op":"drop","time":1e11}`,
		drop + "\n" + Edge("a", "b"), Edge("a", "b") + "\n" + drop, drop + "\nnonsense", Edge("drop", "b"),
	} {
		for _, existed := range []bool{false, true} {
			r := NewRig(t, `"seed":1`)
			if !existed {
				r.Send(drop)
			}
			foretold := space.ExistsAfter(space.Message{Time: LogTime, Data: []byte(message)}, existed)
			if r.Try(message); foretold != r.Exists() {
				t.Errorf("%q, in a space that existed: %v, foretells %v", message, existed, foretold)
			}
		}
	}
}
