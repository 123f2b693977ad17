package e2e

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/rng"
)

func TestNearFindsEveryStoredVectorAmongTightGroups(t *testing.T) {
	t.Parallel()
	const groups, size, length = 150, 24, 40
	random, centre := rng.New(1), make([]float32, length)
	vectors, events := make([][]float32, groups*size), []string{}
	for k := range vectors {
		if k%size == 0 {
			random.Direction(centre, 20)
		}
		vectors[k] = make([]float32, length)
		random.Direction(vectors[k], 1)
		for c := range centre {
			vectors[k][c] += centre[c]
		}
		events = append(events, fmt.Sprintf(`{"op":"node","id":"%d","vector":%s}`, k, must(json.Marshal(vectors[k]))))
	}
	d := serve(t, manual(t))
	var sent api.Request
	expectFound := func(when string, stored func(k int) bool) {
		t.Helper()
		var missed []int
		for k := 0; k < len(vectors); k += 5 {
			if !stored(k) {
				continue
			}
			if reply := must(d.Near(t.Context(), api.NearRequest{Request: sent, Vector: vectors[k], K: 1})); reply.Nodes[0].ID != fmt.Sprint(k) {
				missed = append(missed, k)
			}
		}
		if len(missed) > 0 {
			t.Errorf("%s, near misses %v", when, missed)
		}
	}
	for some := range slices.Chunk(events, 500) {
		sent = d.send("default", some...)
	}
	expectFound("in the order of the groups", func(int) bool { return true })

	// A fifth of the groups go, and the first of each other one.
	stays := func(k int) bool { return k/size%5 != 0 && k%size != 0 }
	var deletions []string
	for k := range vectors {
		if !stays(k) {
			deletions = append(deletions, deleteNode(fmt.Sprint(k)))
		}
	}
	sent = d.send("default", deletions...)
	expectFound("after deletions", stays)
}
