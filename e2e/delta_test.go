package e2e

import (
	"fmt"
	"reflect"
	"testing"

	"github.com/embedd/embedd/api"
)

// changeALittle has a few nodes of a large mesh come and go, and returns the local snapshot that follows.
func (d *deployment) changeALittle(round int) api.Snapshot {
	d.t.Helper()
	first := 5200 + 5*round
	event := d.solve(d.send(api.DefaultSpace, append(mesh(first, first+5), fmt.Sprintf(`{"op":"delete_node","id":%d}`, 1000+round))...))
	if !event.Local {
		d.t.Fatalf("the snapshot is not local: %+v", event)
	}
	return event
}

func TestAWatcherGetsALocalSnapshotAsItsChanges(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	first := d.solve(d.send(api.DefaultSpace, mesh(0, 5200)...))
	w := d.watch()
	check(t, w.until(first.AppliedSeq))
	for round := range 3 {
		w.received = 0
		event, want := d.changeALittle(round), map[string]api.Node{}
		check(t, w.until(event.AppliedSeq))
		for _, n := range d.nodes(api.Request{}) {
			want[n.ID] = n
		}
		// One that connects just as a snapshot takes effect may get that map twice, which the first round absorbs.
		if !reflect.DeepEqual(w.mirror, want) || round > 0 && w.received > 200 {
			t.Fatalf("round %d: %d nodes were sent; the mirror has %d and the map %d, or they differ", round, w.received, len(w.mirror), len(want))
		}
	}
}

func TestThePageGetsALocalSnapshotAsItsChanges(t *testing.T) {
	d := serve(t, manual(t))
	d.solve(d.send(api.DefaultSpace, mesh(0, 5200)...))
	b := browse(t, d.HTTP+"#color=state", false)
	b.sees("legend", "solved")
	evaluate[bool](b, `(scene.model.live.replace = () => { throw new Error("the whole map came again") }, true)`)
	event := d.changeALittle(0)
	want := must(d.Coords(t.Context(), api.CoordsRequest{IDs: []api.ID{"5204"}})).Nodes[0].Coords
	eventually(t, "the page has the version, and the new node is solved where the daemon has it", func() bool {
		return evaluate[bool](b, fmt.Sprintf(`(({live}, slot) => live.version === %d && live.clusters.size > 0 && live.states[slot] === 2 &&
			live.coords[3 * slot] === Math.fround(%v))(scene.model, scene.model.slot("5204")) && scene.model.slot("1000") < 0`, event.Version, want[0]))
	})
}
