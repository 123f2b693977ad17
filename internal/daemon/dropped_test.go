package daemon

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/embedd/embedd/api"
)

// It measures the heap, and so runs alone.
func TestADroppedSpaceTakesLittleMemory(t *testing.T) {
	const spaces = 200
	r := newRig(t).start()
	heapAfter := func(first int) int {
		for k := first; k < first+spaces; k++ {
			name := fmt.Sprint("space-", k)
			askOf[api.ListReply](r, name, "list", `{"min_seq":%d}`, r.sendTo(name, addOne))
			askOf[api.RejectedReply](r, name, "rejected", `{"min_seq":%d}`, r.sendTo(name, dropEvent))
		}
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // pools last through one
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	before := heapAfter(0)
	if each := (heapAfter(spaces) - before) / spaces; each > 2500 {
		t.Errorf("a dropped space takes %d bytes", each)
	}
}

func TestARefusalAtTheIntakeIsCountedAndCreatesNoSpace(t *testing.T) {
	t.Parallel()
	r := newRig(t).start()
	r.send(addOne)
	for _, name := range []string{"s", "absent"} {
		seq := must(r.bus.AppendControl(t.Context(), name, "", []byte(`{"refusal":"the id is used"}`)))
		refused := askOf[api.RejectedReply](r, name, "rejected", `{"min_seq":%d}`, seq).Rejected
		if len(refused) != 1 || refused[0].Message != "the id is used" || refused[0].Code != api.BadRequest || refused[0].Seq != seq {
			t.Errorf("the space %s has the refusals %+v", name, refused)
		}
	}
	if count := r.status("s", 0).Rejected; count != 1 || r.core.Load().engine.Read("absent").Exists() {
		t.Errorf("%d are counted, or a space was created", count)
	}
	announced[api.Rejection](r, "EMBEDD_REJECTED", 2)
}
