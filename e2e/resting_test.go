package e2e

import (
	"fmt"
	"slices"
	"testing"

	"github.com/embedd/embedd/api"
)

func TestANameRestsAndIsListedAndRemoved(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	on := func(day int, hobbies ...string) (events []string) {
		for _, hobby := range hobbies {
			for _, e := range club(hobby) {
				events = append(events, fmt.Sprintf(`{"time":"2026-01-%02dT00:00:00Z",%s`, day, e[1:]))
			}
		}
		return events
	}
	d.send("default", configure(`"window":"7d"`))
	d.solve(d.send("default", on(1, "art", "bees", "chess")...))
	for id, name := range []string{"paint", "hives", "boards"} {
		d.cli("", "name", fmt.Sprint(id+1), name).expect(t, 0)
	}
	d.solve(d.send("default", on(10, "art", "darts")...))
	d.cli("", "clusters", "--resting").expect(t, 0, "hives", "boards")
	d.expect("GET", "/v1/spaces/default/clusters?resting=true&limit=1", "", 200, `"name":"hives"`, `"ended":2`, `"next":"r`)
	d.expect("GET", "/v1/spaces/default/clusters?resting=true&version=1", "", 400, "takes no version")

	d.cli("", "name", "3").expect(t, 0)
	d.cli("", "name", "3").expect(t, 1, "no cluster 3")
	if c := d.solve(d.send("default", on(12, "art", "bees")...)).Clusters; !slices.Equal(c.Back, []int{2}) || c.Names[2] != "hives" || len(c.Born) > 0 {
		t.Errorf("got %+v", c)
	}
	if resting := must(d.Clusters(t.Context(), api.ClustersRequest{Resting: true})).Clusters; len(resting) > 0 {
		t.Errorf("got %+v", resting)
	}
}
