package engine

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/store"
)

func TestABodyLargerThanAnObjectIsSplitAndJoined(t *testing.T) {
	r := newRig(t, func(e *Engine) { e.objectSize = 500 })
	var events []string
	for i := range 100 {
		events = append(events, fmt.Sprintf(`{"op":"edge","source":%d,"target":%d}`, i, i/2))
	}
	solved := ask[api.SolveReply](r, "solve", `{"wait":true,"min_seq":%d}`, r.send(strings.Join(events, "\n")))
	if objects := must(r.bus.Snapshots.List(t.Context())); len(solved.Snapshot.Objects) < 4 || len(objects) < 4+len(solved.Snapshot.Objects) {
		t.Fatalf("the objects are %v", objects)
	}
	st := must(store.Open(t.TempDir(), zerolog.Nop()))
	other, follower := must(Open(t.Context(), st, r.bus, Options{Log: zerolog.Nop(), ID: "other"})), &rig{t: t}
	done := make(chan error)
	go func() { done <- other.Run(t.Context()) }()
	t.Cleanup(func() {
		if err := errors.Join(<-done, st.Close()); err != nil {
			t.Error(err)
		}
	})
	follower.engine.Store(other)
	if request := `{"version":1,"min_seq":%d}`; !reflect.DeepEqual(ask[api.ListReply](follower, "list", request, solved.Seq).Nodes, ask[api.ListReply](r, "list", request, solved.Seq).Nodes) {
		t.Error("the follower has another snapshot")
	}
}
