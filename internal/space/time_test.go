package space_test

import (
	"testing"

	"github.com/embedd/embedd/internal/space"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
)

// A store of format 2 has only the time of a node's last event, and a replay of its log must agree with it.
func TestNodesOfEarlierRulesHaveTheTimeOfTheirLastEvent(t *testing.T) {
	r := &Rig{Space: space.New("test", space.Config{Rules: 2}), T: t, Bodies: map[uint64][]byte{}}
	r.Send(Edge("a", "b", `,"time":1000`), Edge("a", "c", `,"time":2000`), Deletion("c"))
	if !r.View().Archive().IsEmpty() {
		t.Error("the earlier rules keep arrivals, and so count more memory than they did")
	}
	r.Seq++
	if err := r.Reconfigure(r.Seq, space.Config{Rules: space.CurrentRules}, nil); err != nil {
		t.Fatal(err)
	}
	r.Send(Edge("a", "d", `,"time":3000`))
	r.Restart()
	for id, want := range map[string]int64{"a": 2000, "b": 1000, "d": 3000} {
		if n, _ := r.Read().Find(id, nil); n.Time.Unix() != want {
			t.Errorf("%s has the time %d, want %d", id, n.Time.Unix(), want)
		}
	}
}
