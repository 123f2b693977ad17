package livemap_test

import (
	"bytes"
	"reflect"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/livemap"
)

func TestASavedVersionKeepsItsExpiredNodes(t *testing.T) {
	m := must(livemap.New(map[string]any{"window": "1h", "k": 5}))
	tick := func(day int) api.Event {
		return api.Event{Op: api.OpNode, ID: "tick", Time: time.Date(2024, 1, day, 0, 0, 0, 0, time.UTC)}
	}
	apply(t, m, append([]api.Event{tick(1)}, groups(0, 30)...)...)
	must(m.Solve(t.Context(), api.SolveRequest{}))
	first := api.ListRequest{Version: 1}
	want := must(m.List(t.Context(), first)).Nodes
	apply(t, m, tick(2))
	var saved bytes.Buffer
	if err := m.Save(&saved); err != nil {
		t.Fatal(err)
	}
	m = must(livemap.Load(&saved))
	if got, live := must(m.List(t.Context(), first)).Nodes, must(m.List(t.Context(), api.ListRequest{})).Total; !reflect.DeepEqual(got, want) || live != 1 {
		t.Errorf("with %d live nodes, version 1 has %+v, want %+v", live, got, want)
	}
}
