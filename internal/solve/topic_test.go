package solve_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/num/par"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

func TestATopicThatStreamsInIsNotTorn(t *testing.T) {
	t.Parallel()
	all, first := testbed.Topics(10, 200, 1).HoldBack("c0", 1)
	ids, recall := Names("n", len(all.Vectors)), all.RecallFrom(first)
	var events []string
	for i, v := range all.Vectors {
		vector, _ := json.Marshal(v)
		events = append(events, fmt.Sprintf(`{"op":"node","id":%q,"vector":%s}`, ids[i], vector))
	}
	once := NewRig(t, "")
	once.Send(events...)
	once.Solve()
	want := recall(once.Set(ids...))

	for _, steps := range []int{1, 4} {
		r := NewRig(t, "")
		r.Send(events[:first]...)
		r.Solve()
		before := r.Set(ids[:first]...)
		for part := range slices.Chunk(events[first:], (len(events)-first)/steps) {
			r.Stream(part...)
			r.Solve()
		}
		x := r.Set(ids...)
		if got, moved := recall(x), testbed.MedianMove(before, x); got < 0.95*want || moved > 0.03 {
			t.Errorf("over %d snapshots: the recall is %.3f, and that of one solve %.3f; the others moved by %.3f", steps, got, want, moved)
		}
	}
}

// The topics here are communities of a graph: one linked to the map, and one apart.
func TestTopicsHeedPinsAndNotThreads(t *testing.T) {
	t.Parallel()
	for _, settings := range []string{`"dim":1`, `"dim":20`, `"constraint":"standardized"`, `"stability":0`, ""} {
		one, two := NewRig(t, settings), NewRig(t, settings)
		late := slices.Concat(Ring(Names("x", 40)), Ring(Names("y", 40)), Path("x0", "a0"))
		if settings == "" {
			late = append(late, `{"op":"node","id":"x7","pin":[3,7]}`)
		}
		for _, events := range [][]string{LinkedGroups(3, 150), late} {
			one.Send(events...)
			two.Send(events...)
			one.Finish(par.Serial(t.Context()), one.Freeze(false))
			two.Finish(par.WithLimit(t.Context(), func() int { return 2 }), two.Freeze(false))
		}
		two.ExpectUnmoved(one.All())
		if settings == "" {
			one.ExpectUnmoved(map[string][]float32{"x7": {3, 7}})
		}
	}
}
