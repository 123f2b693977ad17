package e2e

import (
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
