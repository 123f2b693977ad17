package daemon

import (
	"fmt"
	"reflect"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
)

func TestABodyLargerThanAnObjectIsSplitAndJoined(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.prepare = func(opt *coreOptions, _ *space.Config) { opt.ObjectSize = 500 }
	r.start()
	var events []string
	for i := range 100 {
		events = append(events, fmt.Sprintf(`{"op":"edge","source":%d,"target":%d}`, i, i/2))
	}
	solved := ask[api.SolveReply](r, "solve", `{"wait":true,"min_seq":%d}`, r.send(events...))
	if objects := must(r.bus.Snapshots.List(t.Context())); len(solved.Snapshot.Objects) < 4 || len(objects) < 4+len(solved.Snapshot.Objects) {
		t.Fatalf("the objects are %v", objects)
	}
	follower := r.replica("other").start()
	if request := `{"version":1,"min_seq":%d}`; !reflect.DeepEqual(ask[api.ListReply](follower, "list", request, solved.Seq).Nodes, ask[api.ListReply](r, "list", request, solved.Seq).Nodes) {
		t.Error("the follower has another snapshot")
	}
}
