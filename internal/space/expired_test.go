package space_test

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/space"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
)

func atSecond(second int) string { return fmt.Sprintf(`,"time":%d`, 1_700_000_000+second) }

// Ids come, expire, come back and are deleted at random, also during re-solves.
func TestKeptVersionsHaveTheirOwnNodesButTheDeleted(t *testing.T) {
	r, random := NewRig(t, `"window":"10s","keep":3`), rng.New(1)
	want, second := map[uint64][]string{}, 0
	churn := func() {
		for range 12 {
			second += random.IntN(2)
			a, b := fmt.Sprint("n", random.IntN(60)), fmt.Sprint("n", random.IntN(60))
			r.Send(Edge(a, b, atSecond(second)), fmt.Sprintf(`{"op":"node","id":%q,"attrs":{"of":%q}%s}`, a, a, atSecond(second)))
		}
		deleted := fmt.Sprint("n", random.IntN(60))
		r.Send(Deletion(deleted))
		for number, ids := range want {
			want[number] = slices.DeleteFunc(ids, func(id string) bool { return id == deleted })
		}
	}
	for round := range 30 {
		churn()
		job := r.Freeze(false)
		want[job.Marker.Event.Version] = slices.Clone(job.IDs)
		churn()
		if round%3 == 0 {
			r.Compact()
		}
		if round%2 == 0 {
			memory := r.Memory()
			if r.Restart(); r.Memory() != memory {
				t.Fatalf("a restart brings the memory from %d to %d", memory, r.Memory())
			}
		}
		r.Finish(t.Context(), job)
		churn()
		view, shown := r.Read(), map[uint64]bool{}
		for _, kept := range view.Kept() {
			v := r.KeptVersion(kept.Version)
			var ids []string
			for _, n := range view.NodesOf(v) {
				ids = append(ids, n.ID)
				if found, _ := view.Find(n.ID, v); !reflect.DeepEqual(found, n) || len(n.Attrs) > 2 && !strings.Contains(string(n.Attrs), `"`+n.ID+`"`) {
					t.Fatalf("version %d lists %+v, and finds %+v", v.Number, n, found)
				}
			}
			if !slices.Equal(ids, want[v.Number]) {
				t.Fatalf("version %d has %v, want %v", v.Number, ids, want[v.Number])
			}
			for _, serial := range v.Serials {
				shown[serial] = true
			}
		}
		for _, n := range view.Nodes.Expired.All() {
			if !shown[n.Serial] {
				t.Fatalf("%s is remembered, but no kept version has it", n.ID)
			}
		}
	}
}

func TestDeletingAnExpiredNodeErasesItFromTheRecords(t *testing.T) {
	r := NewRig(t, `"window":"10s"`)
	r.Send(Edge("solved", "b", atSecond(0)))
	r.Solve()
	r.Send(Edge("unsolved", "b", atSecond(1)), Edge("c", "d", atSecond(100)))
	r.Compact()
	for _, id := range []string{"unsolved", "solved"} {
		if r.Send(Deletion(id)); !r.Erased() {
			t.Errorf("deleting %s asks for no rewrite", id)
		}
		if r.Compact(); bytes.Contains(slices.Concat(r.Records...), append([]byte{byte(len(id))}, id...)) {
			t.Errorf("the records still name %s", id)
		}
	}
}

func TestExpiredNodesTakeBoundedMemory(t *testing.T) {
	text := strings.Repeat("x", 10_000)
	turnOver := func(r *Rig, from, to int) {
		for second := from; second < to; second++ {
			r.Send(fmt.Sprintf(`{"op":"node","id":"n%d","attrs":{"text":%q}%s}`, second, text, atSecond(second)))
		}
	}
	r := NewRig(t, `"window":"10s","keep":2`)
	turnOver(r, 0, 10)
	full := r.Memory()
	r.Solve()
	turnOver(r, 10, 1000)
	memory := r.Memory()
	if r.Restart(); r.Memory() != memory || memory < full+100_000 || memory > 2*full+6<<20 {
		t.Errorf("without re-solves the memory goes from %d to %d, and after a restart to %d", full, memory, r.Memory())
	}
	// Those that no version has never keep an event out.
	r.Recall(space.Config{Rules: space.CurrentRules, Limits: space.Limits{Memory: 2 * full}})
	turnOver(r, 1000, 1100)
	if n := len(r.Read().NodesOf(r.KeptVersion(1))); n != 10 {
		t.Errorf("version 1 has %d nodes", n)
	}
	r.Solve()
	if r.Solve(); r.Memory() > full+1000+int64(r.View().Archive().Bytes()) {
		t.Errorf("with no version that has an expired node, the memory is %d, want %d", r.Memory(), full)
	}
}

func TestEarlierRulesRememberNoExpiredNode(t *testing.T) {
	r := NewRig(t, `"window":"10s"`)
	r.Recall(space.Config{Rules: 2})
	r.Send(Edge("a", "b", atSecond(0)))
	r.Solve()
	memory := r.Memory()
	r.Send(Edge("c", "d", atSecond(100)))
	var reply api.ListReply
	if err := r.Read().List(&api.ListRequest{Version: 1}, &reply); err != nil || reply.Total != 0 || r.Memory() != memory {
		t.Errorf("got %v and %+v, with %d bytes for %d", err, reply, r.Memory(), memory)
	}
}
