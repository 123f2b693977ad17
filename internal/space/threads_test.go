package space_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/testkit/spacetest"
)

// mixed returns random edges, vectors and deletions among some nodes.
func mixed(source *rng.Source, count, nodes int) (events []string) {
	for range count {
		a := source.IntN(nodes)
		switch id, v := fmt.Sprint(a), make([]float32, 4); source.IntN(20) {
		case 0:
			events = append(events, spacetest.Deletion(id))
		case 1, 2, 3, 4, 5, 6, 7:
			source.Direction(v, 1)
			events = append(events, spacetest.WithVector(id, v...))
		default:
			events = append(events, spacetest.Edge(id, fmt.Sprint(a/40*40+source.IntN(40))))
		}
	}
	return events
}

func dumpOf(s *space.Space) []byte { return slices.Concat(slices.Collect(s.Dump().Records())...) }

func TestThreadsAndBatchesDoNotChangeASpace(t *testing.T) {
	spacetest.Both(t, func(t *testing.T, one *spacetest.Rig) {
		many, source := one.Sibling(), rng.New(1)
		one.LimitThreads(func() int { return 1 })
		many.LimitThreads(func() int { return 7 })
		for _, nodes := range []int{400, 4000} {
			for range 4 {
				events := mixed(&source, nodes/2, nodes)
				one.Send(events...)
				many.Seq++
				data := []byte(strings.Join(events, "\n"))
				many.Apply(space.Message{Seq: many.Seq, Time: spacetest.LogTime, Data: data, Decoded: space.Decode(data, nil)})
			}
			many.Commit()
			want := dumpOf(one.Space)
			if !bytes.Equal(dumpOf(many.Space), want) {
				t.Fatalf("with %d nodes the spaces differ", nodes)
			}
			for _, r := range []*spacetest.Rig{one, many} {
				if loaded, err := r.Load(); err != nil || !bytes.Equal(dumpOf(loaded), want) {
					t.Fatalf("with %d nodes the records give another space, or %v", nodes, err)
				}
			}
			if nodes == 400 {
				solved := one.Run()
				one.Announce(solved)
				many.Announce(solved)
			}
		}
	})
}

func TestAMessageOfVeryManyEventsKeepsTheirOrder(t *testing.T) {
	t.Parallel()
	r, events, broken := spacetest.NewRig(t, `"dim":2`), make([]string, 40_000), []int{0, 16_383, 16_384, 39_998}
	for k := range events {
		if events[k] = fmt.Sprintf(`{"op":"node","id":"a","attrs":{"k":%d}}`, k); slices.Contains(broken, k) {
			events[k] = `{"op":"node"}`
		}
	}
	var refused []int
	for _, rejection := range r.Try(events...) {
		refused = append(refused, rejection.Index)
	}
	if n, _ := r.Read().Find("a", nil); !slices.Equal(refused, broken) || string(n.Attrs) != `{"k":39999}` {
		t.Errorf("the events %v were refused, and the node has %s", refused, n.Attrs)
	}
}
