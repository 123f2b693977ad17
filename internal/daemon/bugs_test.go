package daemon

import (
	"bytes"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
)

func TestAMessageThatPanicsIsRefusedWhole(t *testing.T) {
	t.Parallel()
	for _, buggy := range []string{"apply", "flush"} {
		t.Run(buggy, func(t *testing.T) {
			t.Parallel()
			r, hold := newRig(t), newBarrier()
			r.prepare = func(opt *coreOptions, _ *space.Config) {
				opt.Probe = func(stage string, message []byte) {
					hold.probe(stage, message)
					if stage == buggy && bytes.Contains(message, []byte("poison")) {
						panic("a bug")
					}
				}
			}
			r.start().send(barrierEvent) // so that the next messages share a batch
			r.send(addOne)
			poisoned := r.send(addOne, `{"op":"node","id":"poison"}`)
			last := r.send(addOne)
			hold.lift()
			weight, rejected := r.weight("s", last), announced[api.Rejection](r, "EMBEDD_REJECTED", 1)
			if weight != 2 || r.status("s", last).Nodes != 2 || rejected[0].Seq != poisoned || rejected[0].Code != api.Internal || r.starts.Load() != 1 {
				t.Errorf("got %v and %+v", weight, rejected)
			}
			r.stop()
			if weight := r.start().weight("s", r.send(addOne)); weight != 3 {
				t.Errorf("after a restart the weight is %v", weight)
			}
		})
	}
}
