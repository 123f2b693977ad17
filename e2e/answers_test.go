package e2e

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
)

// club returns the events of 60 members with a hobby, who each know six earlier ones.
func club(hobby string) (events []string) {
	source := rand.New(rand.NewPCG(1, 2))
	for i := range 60 {
		events = append(events, fmt.Sprintf(`{"op":"node","id":"%s%d","attrs":{"hobby":%q}}`, hobby, i, hobby))
		for range min(i, 6) {
			events = append(events, edge(fmt.Sprint(hobby, i), fmt.Sprint(hobby, source.IntN(i))))
		}
	}
	return events
}

func TestANewTopicIsNovelAndIsBornByItself(t *testing.T) {
	t.Parallel()
	d := serve(t, config(t, "defaults: {resolve: {changed: 0, every: off, drift: 1000}}"))
	for _, hobby := range []string{"art", "bees", "chess"} {
		d.send("default", club(hobby)...)
	}
	d.solve(d.send("default", edge("art1", "bees1"), edge("bees2", "chess2")))
	snapshots, placed := must(d.WatchSnapshots(t.Context(), client.WatchOptions{})), must(d.WatchPlaced(t.Context()))
	defer snapshots.Stop()
	defer placed.Stop()

	d.send("default", append(club("fonts"), edge("fonts0", "art5"))...)
	for feed := (api.Placed{}); len(feed.Nodes) == 0; {
		feed = must(placed.Next(t.Context()))
		for _, n := range feed.Nodes {
			if n.Cluster == 0 || *n.Novelty < 0.95 {
				t.Fatalf("a member of the new topic is placed as %+v", n)
			}
		}
	}
	e := must(snapshots.Next(t.Context()))
	for e.Version < 2 {
		e = must(snapshots.Next(t.Context()))
	}
	if e.Trigger != "novelty" || len(e.Clusters.Born) != 1 || e.Clusters.Names[e.Clusters.Born[0]] != "fonts" {
		t.Fatalf("got %+v with %+v", e, e.Clusters)
	}
	born := fmt.Sprint(e.Clusters.Born[0])

	d.cli("", "name", born, "type\x1b[2J faces").expect(t, 0)
	d.cli("", "name", "99", "none").expect(t, 1, "no cluster 99")
	d.cli("", "clusters").expect(t, 0, `type\x1b[2J faces`, "chess")
	d.expect("GET", "/v1/spaces/default/clusters?version=1&limit=2", "", 200, `"size":60`, `"next":"c`)
	d.expect("GET", "/metrics", "", 200, `embedd_cluster_changes_total{change="born",space="default"} 4`, `embedd_clusters{space="default"} 4`)

	after := d.send("default", edge("late", "fonts3"))
	state := func(d *deployment, after api.Request) []any {
		return []any{must(d.Clusters(t.Context(), api.ClustersRequest{Request: after})).Clusters, d.nodes(after)}
	}
	want, restored := state(d, after), &deployment{t: t, data: t.TempDir(), args: d.args}
	run(t, d.cli("", "backup", "-").expect(t, 0).stdout, "restore", "-", "--data", restored.data).expect(t, 0)
	restored.start()
	d.crash()
	if !reflect.DeepEqual(state(d, after), want) || !reflect.DeepEqual(state(restored, api.Request{}), want) {
		t.Error("a crash or a restore has changed the clusters")
	}
	if out := d.cli("", "list", "--where", "cluster="+born).expect(t, 0).stdout; strings.Count(out, "\n") != 1+61 {
		t.Errorf("the new cluster has\n%s", out)
	}
}
