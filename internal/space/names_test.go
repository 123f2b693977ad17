package space_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

func (r *rig) nameAs(cluster int, name string) {
	r.send(fmt.Sprintf(`{"op":"name_cluster","cluster":%d,"name":%q}`, cluster, name))
}

// expectNames compares the user's names in a version, or on the live map for 0, and those that rest.
func (r *rig) expectNames(version uint64, want map[int]string, resting ...string) {
	r.t.Helper()
	var v *layout.Version
	if version != 0 {
		v = r.keptVersion(version)
	}
	got := map[int]string{}
	for _, c := range r.view().AllClusters(v) {
		if c.Named {
			got[c.ID] = c.Name
		}
	}
	if fmt.Sprint(got) != fmt.Sprint(want) {
		r.t.Fatalf("version %d has the names %v, not %v", version, got, want)
	}
	var reply api.ClustersReply
	if err := r.view().Clusters(&api.ClustersRequest{Resting: true}, &reply); err != nil {
		r.t.Fatal(err)
	}
	if version == 0 && !slices.EqualFunc(reply.Clusters, resting, func(c api.Cluster, name string) bool { return c.Name == name }) {
		r.t.Fatalf("resting are %+v, not %v", reply.Clusters, resting)
	}
}

func bridges(a, b, op string) (events []string) {
	for k := range 240 {
		events = append(events, strings.Replace(tie(a, k%40, b, k/6), "edge", op, 1))
	}
	return events
}

func TestNamesFollowAMergeAndASplitAndOldVersionsKeepTheirs(t *testing.T) {
	r := town(t, "")
	r.send(slices.Concat(circle("art", 40, 45), circle("chess", 40, 45))...)
	art, bees, chess, darts := r.node("art7").Cluster, r.node("bees7").Cluster, r.node("chess7").Cluster, r.node("darts7").Cluster
	r.nameAs(bees, "hives")
	r.nameAs(chess, "boards")
	r.nameAs(darts, "arrows")
	r.send(slices.Concat(bridges("art", "bees", "edge"), bridges("chess", "darts", "edge"))...)
	if names := r.solve().Clusters.Names; names[art] != "art" || names[bees] != "hives" || names[darts] != "arrows" {
		t.Fatalf("the merges are told with %v", names)
	}
	r.restart()
	r.expectNames(0, map[int]string{art: "hives", chess: "boards"}, "arrows")
	r.nameAs(chess, "games")

	r.send(slices.Concat(bridges("art", "bees", "delete_edge"), bridges("chess", "darts", "delete_edge"))...)
	if c := r.solve().Clusters; len(c.Split) != 2 || len(c.Born)+len(c.Back) > 0 {
		t.Fatalf("got %+v", c)
	}
	r.compact()
	r.restart()
	r.expectNames(0, map[int]string{bees: "hives", chess: "games", darts: "arrows"})
	r.expectNames(2, map[int]string{art: "hives", chess: "games"})
	r.expectNames(1, map[int]string{bees: "hives", chess: "boards", darts: "arrows"})
}

func TestASplitSaysWhereItIsFrom(t *testing.T) {
	r := newRig(t, "")
	r.send(slices.Concat(circle("art", 0, 45), circle("bees", 0, 40), circle("chess", 0, 90), circle("darts", 0, 90), bridges("art", "bees", "edge"))...)
	r.solve()
	r.send(bridges("art", "bees", "delete_edge")...)
	for range 2 {
		r.solve()
		if art, bees := r.cluster(r.node("art7").Cluster), r.cluster(r.node("bees7").Cluster); art.From != 0 || bees.From != art.ID {
			t.Fatalf("got %+v and %+v", art, bees)
		}
	}
}

// meet sends some circles with the time of a week.
func (r *rig) meet(week int, names ...string) {
	var events []string
	for _, name := range names {
		for _, e := range circle(name, 0, 40) {
			events = append(events, fmt.Sprintf(`{"time":"2020-01-%02dT00:00:00Z",%s`, 1+7*week, e[1:]))
		}
	}
	r.send(events...)
}

func TestACommunityThatExpiresAndReturnsIsBack(t *testing.T) {
	r := newRig(t, `"window":"6d"`)
	r.meet(0, "art", "bees", "chess")
	r.solve()
	art, bees, chess := r.node("art7").Cluster, r.node("bees7").Cluster, r.node("chess7").Cluster
	r.nameAs(art, "paint")
	r.nameAs(bees, "hives")
	r.nameAs(chess, "boards")

	r.meet(1, "art", "darts")
	r.expectChanges(api.ClusterChanges{Count: 2, Born: []int{4}, Gone: []int{bees, chess}})
	r.expectNames(0, map[int]string{art: "paint"}, "hives", "boards")
	r.send(fmt.Sprintf(`{"op":"name_cluster","cluster":%d,"name":null}`, chess))
	r.nameAs(bees, "honey")
	r.restart()
	r.expectNames(0, map[int]string{art: "paint"}, "honey")

	r.meet(2, "art", "bees", "darts")
	r.expectChanges(api.ClusterChanges{Count: 3, Back: []int{bees}})
	r.expectNames(0, map[int]string{art: "paint", bees: "honey"})
	r.expectNames(1, map[int]string{art: "paint", bees: "hives", chess: "boards"})

	// Once a node is deleted, nothing may tell who was in a gone cluster.
	r.send(`{"op":"delete_node","id":"chess1"}`)
	r.solve()
	r.meet(3, "art", "bees", "chess", "darts")
	r.expectChanges(api.ClusterChanges{Count: 4, Born: []int{5}})
}

func TestATopicThatWasDeletedIsNotRemembered(t *testing.T) {
	all, r := testbed.Topics(3, 40, 1), newRig(t, "")
	r.sendVectors(all.Vectors, 0)
	r.solve()
	first := r.node("v0").Cluster
	r.nameAs(first, "mine")
	for i := range 40 {
		r.send(fmt.Sprintf(`{"op":"delete_node","id":"v%d"}`, i))
	}
	r.expectChanges(api.ClusterChanges{Count: 2, Gone: []int{first}})
	r.sendVectors(all.Vectors[:40], 0)
	r.expectChanges(api.ClusterChanges{Count: 3, Born: []int{4}})
	r.expectNames(0, nil, "mine")
}

func TestAWorkerRecognisesTheSameClusters(t *testing.T) {
	all, r := testbed.Topics(4, 80, 1), newRig(t, `"window":"6d"`)
	for week := range 2 {
		r.meet(week, "art")
		for i := week; i < len(all.Vectors); i += 2 {
			vector := strings.ReplaceAll(fmt.Sprint(all.Vectors[i]), " ", ",")
			r.send(fmt.Sprintf(`{"op":"node","id":"v%d","vector":%s,"time":"2020-01-%02dT00:00:00Z"}`, i, vector, 1+7*week))
		}
		if week == 0 {
			r.solve()
		}
	}
	here, there := r.post()
	a, _ := here.Solve(t.Context())
	b, _ := there.Solve(par.Serial(t.Context()))
	if c := here.Marker.Event.Clusters; !reflect.DeepEqual(a.Clusters, b.Clusters) || c.Count != 5 || len(c.Born)+len(c.Gone) > 0 {
		t.Errorf("got %+v and %+v", c, there.Marker.Event.Clusters)
	}
}
