package space_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

func TestATopicThatStreamsInIsNotTorn(t *testing.T) {
	t.Parallel()
	all, first := testbed.Topics(10, 200, 1).HoldBack("c0", 1)
	ids, recall := names("n", len(all.Vectors)), all.RecallFrom(first)
	var events []string
	for i, v := range all.Vectors {
		vector, _ := json.Marshal(v)
		events = append(events, fmt.Sprintf(`{"op":"node","id":%q,"vector":%s}`, ids[i], vector))
	}
	once := newRig(t, "")
	once.send(events...)
	once.solve()
	want := recall(once.set(ids...))

	for _, steps := range []int{1, 4} {
		r := newRig(t, "")
		r.send(events[:first]...)
		r.solve()
		before := r.set(ids[:first]...)
		for part := range slices.Chunk(events[first:], (len(events)-first)/steps) {
			r.stream(part...)
			r.solve()
		}
		x := r.set(ids...)
		if got, moved := recall(x), testbed.MedianMove(before, x); got < 0.95*want || moved > 0.03 {
			t.Errorf("over %d snapshots: the recall is %.3f, and that of one solve %.3f; the others moved by %.3f", steps, got, want, moved)
		}
	}
}

// The topics here are communities of a graph: one linked to the map, and one apart.
func TestTopicsHeedPinsAndNotThreads(t *testing.T) {
	t.Parallel()
	for _, settings := range []string{`"dim":1`, `"dim":20`, `"constraint":"standardized"`, `"stability":0`, ""} {
		one, two := newRig(t, settings), newRig(t, settings)
		late := slices.Concat(ring(names("x", 40)), ring(names("y", 40)), path("x0", "a0"))
		if settings == "" {
			late = append(late, `{"op":"node","id":"x7","pin":[3,7]}`)
		}
		for _, events := range [][]string{linkedGroups(3, 150), late} {
			one.send(events...)
			two.send(events...)
			one.finish(par.Serial(t.Context()), one.freeze(false))
			two.finish(par.WithLimit(t.Context(), func() int { return 2 }), two.freeze(false))
		}
		two.expectUnmoved(one.all())
		if settings == "" {
			one.expectUnmoved(map[string][]float32{"x7": {3, 7}})
		}
	}
}
