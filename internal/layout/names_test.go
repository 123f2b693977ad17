package layout_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/num/par"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

func nameAs(r *Rig, cluster int, name string) {
	r.Send(fmt.Sprintf(`{"op":"name_cluster","cluster":%d,"name":%q}`, cluster, name))
}

// expectNames compares the user's names in a version, or on the live map for 0, and those that rest.
func expectNames(r *Rig, version uint64, want map[int]string, resting ...string) {
	r.T.Helper()
	var v *layout.Version
	if version != 0 {
		v = r.KeptVersion(version)
	}
	got := map[int]string{}
	for _, c := range r.Read().AllClusters(v) {
		if c.Named {
			got[c.ID] = c.Name
		}
	}
	if fmt.Sprint(got) != fmt.Sprint(want) {
		r.T.Fatalf("version %d has the names %v, not %v", version, got, want)
	}
	var reply api.ClustersReply
	if err := r.Read().Clusters(&api.ClustersRequest{Resting: true}, &reply); err != nil {
		r.T.Fatal(err)
	}
	if version == 0 && !slices.EqualFunc(reply.Clusters, resting, func(c api.Cluster, name string) bool { return c.Name == name }) {
		r.T.Fatalf("resting are %+v, not %v", reply.Clusters, resting)
	}
}

func bridges(a, b, op string) (events []string) {
	for k := range 240 {
		events = append(events, strings.Replace(Tie(a, k%40, b, k/6), "edge", op, 1))
	}
	return events
}

func TestNamesFollowAMergeAndASplitAndOldVersionsKeepTheirs(t *testing.T) {
	r := town(t, "")
	r.Send(slices.Concat(circle("art", 40, 45), circle("chess", 40, 45))...)
	art, bees, chess, darts := nodeOf(r, "art7").Cluster, nodeOf(r, "bees7").Cluster, nodeOf(r, "chess7").Cluster, nodeOf(r, "darts7").Cluster
	nameAs(r, bees, "hives")
	nameAs(r, chess, "boards")
	nameAs(r, darts, "arrows")
	r.Send(slices.Concat(bridges("art", "bees", "edge"), bridges("chess", "darts", "edge"))...)
	if names := r.Solve().Clusters.Names; names[art] != "art" || names[bees] != "hives" || names[darts] != "arrows" {
		t.Fatalf("the merges are told with %v", names)
	}
	r.Restart()
	expectNames(r, 0, map[int]string{art: "hives", chess: "boards"}, "arrows")
	nameAs(r, chess, "games")

	r.Send(slices.Concat(bridges("art", "bees", "delete_edge"), bridges("chess", "darts", "delete_edge"))...)
	if c := r.Solve().Clusters; len(c.Split) != 2 || len(c.Born)+len(c.Back) > 0 {
		t.Fatalf("got %+v", c)
	}
	r.Compact()
	r.Restart()
	expectNames(r, 0, map[int]string{bees: "hives", chess: "games", darts: "arrows"})
	expectNames(r, 2, map[int]string{art: "hives", chess: "games"})
	expectNames(r, 1, map[int]string{bees: "hives", chess: "boards", darts: "arrows"})
}

func TestASplitSaysWhereItIsFrom(t *testing.T) {
	r := NewRig(t, "")
	r.Send(slices.Concat(circle("art", 0, 45), circle("bees", 0, 40), circle("chess", 0, 90), circle("darts", 0, 90), bridges("art", "bees", "edge"))...)
	r.Solve()
	r.Send(bridges("art", "bees", "delete_edge")...)
	for range 2 {
		r.Solve()
		if art, bees := clusterOf(r, nodeOf(r, "art7").Cluster), clusterOf(r, nodeOf(r, "bees7").Cluster); art.From != 0 || bees.From != art.ID {
			t.Fatalf("got %+v and %+v", art, bees)
		}
	}
}

// meet sends some circles with the time of a week.
func meet(r *Rig, week int, names ...string) {
	var events []string
	for _, name := range names {
		for _, e := range circle(name, 0, 40) {
			events = append(events, fmt.Sprintf(`{"time":"2020-01-%02dT00:00:00Z",%s`, 1+7*week, e[1:]))
		}
	}
	r.Send(events...)
}

func TestACommunityThatExpiresAndReturnsIsBack(t *testing.T) {
	r := NewRig(t, `"window":"6d"`)
	meet(r, 0, "art", "bees", "chess")
	r.Solve()
	art, bees, chess := nodeOf(r, "art7").Cluster, nodeOf(r, "bees7").Cluster, nodeOf(r, "chess7").Cluster
	nameAs(r, art, "paint")
	nameAs(r, bees, "hives")
	nameAs(r, chess, "boards")

	meet(r, 1, "art", "darts")
	expectChanges(r, api.ClusterChanges{Count: 2, Born: []int{4}, Gone: []int{bees, chess}})
	expectNames(r, 0, map[int]string{art: "paint"}, "hives", "boards")
	r.Send(fmt.Sprintf(`{"op":"name_cluster","cluster":%d,"name":null}`, chess))
	nameAs(r, bees, "honey")
	r.Restart()
	expectNames(r, 0, map[int]string{art: "paint"}, "honey")

	meet(r, 2, "art", "bees", "darts")
	expectChanges(r, api.ClusterChanges{Count: 3, Back: []int{bees}})
	expectNames(r, 0, map[int]string{art: "paint", bees: "honey"})
	expectNames(r, 1, map[int]string{art: "paint", bees: "hives", chess: "boards"})

	// Once a node is deleted, nothing may tell who was in a gone cluster.
	r.Send(`{"op":"delete_node","id":"chess1"}`)
	r.Solve()
	meet(r, 3, "art", "bees", "chess", "darts")
	expectChanges(r, api.ClusterChanges{Count: 4, Born: []int{5}})
}

func TestATopicThatWasDeletedIsNotRemembered(t *testing.T) {
	all, r := testbed.Topics(3, 40, 1), NewRig(t, "")
	sendVectors(r, all.Vectors, 0)
	r.Solve()
	first := nodeOf(r, "v0").Cluster
	nameAs(r, first, "mine")
	for i := range 40 {
		r.Send(fmt.Sprintf(`{"op":"delete_node","id":"v%d"}`, i))
	}
	expectChanges(r, api.ClusterChanges{Count: 2, Gone: []int{first}})
	sendVectors(r, all.Vectors[:40], 0)
	expectChanges(r, api.ClusterChanges{Count: 3, Born: []int{4}})
	expectNames(r, 0, nil, "mine")
}

func TestAWorkerRecognisesTheSameClusters(t *testing.T) {
	all, r := testbed.Topics(4, 80, 1), NewRig(t, `"window":"6d"`)
	for week := range 2 {
		meet(r, week, "art")
		for i := week; i < len(all.Vectors); i += 2 {
			vector := strings.ReplaceAll(fmt.Sprint(all.Vectors[i]), " ", ",")
			r.Send(fmt.Sprintf(`{"op":"node","id":"v%d","vector":%s,"time":"2020-01-%02dT00:00:00Z"}`, i, vector, 1+7*week))
		}
		if week == 0 {
			r.Solve()
		}
	}
	here, there := r.Post()
	a, _ := here.Solve(t.Context())
	b, _ := there.Solve(par.Serial(t.Context()))
	if c := here.Marker.Event.Clusters; !reflect.DeepEqual(a.Version.Clusters, b.Version.Clusters) || c.Count != 5 || len(c.Born)+len(c.Gone) > 0 {
		t.Errorf("got %+v and %+v", c, there.Marker.Event.Clusters)
	}
}
