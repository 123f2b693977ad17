package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
)

// orders returns a day's orders of three kinds, 30 of each and some more of the first, each linked to the shops of its kind.
func orders(day, more int) (events []string) {
	for k := range 90 + more {
		kind, id := []string{"tea", "pots", "cups"}[k%3*(1-k/90)], fmt.Sprint(day, "-", k)
		at := fmt.Sprintf(`,"time":%q`, time.Date(2024, 1, 1+day, 0, 10*k, 0, 0, time.UTC).Format(time.RFC3339))
		events = append(events, fmt.Sprintf(`{"op":"node","id":%q,"attrs":{"kind":%q}%s}`, id, kind, at))
		for shop := range 3 {
			events = append(events, edge(id, fmt.Sprint(kind, shop), at))
		}
	}
	return events
}

func TestASurgeIsAnnouncedWithoutARequestAndOnlyOnce(t *testing.T) {
	t.Parallel()
	d := serve(t, config(t, "defaults: {window: 3d, resolve: {changed: 0, drift: 0, every: 1h}}"))
	for day := range 6 {
		d.solve(d.send("default", orders(day, 0)...))
	}
	d.send("default", orders(6, 50)...)
	announced := func() []api.Snapshot {
		return slices.DeleteFunc(stored[api.Snapshot](d, "EMBEDD_SNAPSHOTS"), func(s api.Snapshot) bool { return s.Clusters.Surging == nil })
	}
	eventually(t, "the surge", func() bool { return len(announced()) > 0 })
	event := announced()[0]
	if c := event.Clusters; event.Trigger != "surge" || len(c.Surging) != 1 || c.Names[c.Surging[0]] != "tea" {
		t.Fatalf("the snapshot is %+v with %+v", event, c)
	}

	d.crash()
	if again := d.solve(d.send("default", "[]")); again.Clusters.Surging != nil {
		t.Errorf("after a restart it is announced again: %+v", again.Clusters)
	}
	overNATS := must(d.Trends(t.Context(), api.TrendsRequest{Every: api.Duration(24 * time.Hour), From: "2024-01-02", Limit: 1}))
	for _, reply := range []api.TrendsReply{*overNATS, decode[api.TrendsReply](d.ask("GET", "default/trends?every=1d&from=2024-01-02&zone=Europe/London&limit=1"))} {
		if top := reply.Clusters[0]; top.Name != "tea" || !top.Surging || !slices.Equal(top.Counts, []int{30, 30, 30, 30, 30, 80}) || !reply.Partial {
			t.Errorf("the trends are %+v", reply)
		}
	}
	exported := d.cli("", "export", "--with", "time", "--where", "time>=2024-01-07T23:10").expect(t, 0).stdout
	if rows := strings.Fields(exported); len(rows) != 2 || rows[0] != "id,x,y,kind,time" || !strings.HasSuffix(rows[1], ",tea,2024-01-07T23:10:00Z") {
		t.Errorf("the export is %s", exported)
	}
}
