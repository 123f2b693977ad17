package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"testing"

	"github.com/embedd/embedd/api"
)

func TestADeviceSearchesAnewWhenKChanges(t *testing.T) {
	t.Parallel()
	const n = 2100 // more than the CPU compares in all pairs
	name, d := deviceName(t), serve(t, config(t, "device: gpu\ndefaults: {resolve: {auto: false}}"))
	onLine := func(id int) string { return fmt.Sprintf(`{"op":"node","id":%d,"vector":[%d,1]}`, id, id) }
	events := []string{`{"op":"configure","settings":{"metric":"euclidean"}}`}
	for id := range n {
		events = append(events, onLine(id))
	}
	d.send("default", events...)
	if solved := d.solve(d.send("default", `{"op":"configure","settings":{"k":4}}`)); solved.Device != name {
		t.Errorf("the map is by %q", solved.Device)
	}
	after := d.send("default", onLine(n), onLine(n+1), onLine(n+2), onLine(n+3), onLine(n+4), onLine(n+5))
	for _, id := range []int{7, 1000, n - 1} {
		_, body := d.fetch(http.MethodGet, fmt.Sprintf("/v1/spaces/default/edges?links=true&id=%d&min_seq=%d", id, after.MinSeq), "")
		var linked []int
		for _, e := range decode[api.EdgesReply](body).Edges {
			linked = append(linked, decode[int](e.Target))
		}
		if slices.Sort(linked); !slices.Equal(linked, []int{id - 2, id - 1, id + 1, id + 2}) {
			t.Errorf("%d is linked to %v: %s", id, linked, body)
		}
	}
}
