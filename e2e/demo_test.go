package e2e

import (
	"testing"

	"github.com/embedd/embedd/api"
)

// Its window would expire what is there.
func TestTheDemoLeavesASpaceWithNodesAlone(t *testing.T) {
	t.Parallel()
	d := serve(t)
	d.status(d.send(api.DefaultSpace, edge("ada", "bob")))
	check(t, d.Stop())
	run(t, "", "demo", "--data", d.data, "--http", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0").expect(t, 1, "needs an empty space", "2 nodes")
	d.start()
	if status := d.status(api.Request{}); status.Nodes != 2 || status.Settings.Window != 0 {
		t.Errorf("the space has changed: %+v", status)
	}
}
