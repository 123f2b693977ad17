package e2e

import (
	"reflect"
	"testing"

	"github.com/embedd/embedd/api"
)

func TestTheExactDeltaNamesRemovedNodes(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	d.solve(d.send("default", mesh(0, 30)...))
	d.solve(d.send("default", `{"op":"delete_node","id":7}`, edge(3, "new")))
	d.crash()
	d.expect("GET", "/v1/spaces/default/diff?all=true&limit=1", "", 200, `"removed_ids":["7"]`, `"nodes":[]`, `"next":"d1.2.`)
	d.cli("", "diff", "--all", "--limit", "4").expect(t, 0, "1 added, 1 removed", "\nnew ", "\n7 ")
}

func TestAFullResolveFollowsLocalOnesInTime(t *testing.T) {
	t.Parallel()
	d := serve(t, config(t, "defaults: {resolve: {every: off, changed: 0, drift: 0, full: off}}"))
	d.solve(d.send("default", mesh(0, 5200)...))
	if e := d.solve(d.send("default", mesh(5200, 5205)...)); !e.Local {
		t.Fatalf("got %+v", e)
	}
	d.send("default", `{"op":"configure","settings":{"resolve.full":"1s"}}`)
	eventually(t, "a full re-solve has run", func() bool {
		last := must(d.Snapshots(t.Context(), api.SnapshotsRequest{})).Snapshots[0]
		return last.Version == 3 && !last.Local && last.Trigger == "timer"
	})
}

func TestAChainOfDeltasOutlivesItsBaseAndACrash(t *testing.T) {
	t.Parallel()
	d := serve(t, config(t, "defaults: {keep: 2, resolve: {auto: false}}"))
	d.solve(d.send("default", mesh(0, 5200)...))
	for first := 5200; first < 5209; first += 3 {
		if e := d.solve(d.send("default", mesh(first, first+3)...)); !e.Local {
			t.Fatalf("got %+v", e)
		}
	}
	nodes := d.nodes(d.send("default", mesh(5209, 5212)...))
	d.crash()
	if !reflect.DeepEqual(d.nodes(api.Request{}), nodes) {
		t.Error("the map differs after a crash")
	}
	d.cli("", "diff").expect(t, 0, "3 added, 0 removed")
	if e := d.solve(api.Request{}); !e.Local || e.Added != 3 {
		t.Errorf("got %+v", e)
	}
}
