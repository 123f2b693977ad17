package layout_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// circle returns the events of a group whose members, from first up to end, each link to six earlier ones.
func circle(name string, first, end int) (events []string) {
	source := rand.New(rand.NewPCG(uint64(first), uint64(name[0])))
	for i := first; i < end; i++ {
		events = append(events, fmt.Sprintf(`{"op":"node","id":"%s%d","attrs":{"hobby":%q}}`, name, i, name))
		for range min(i, 6) {
			events = append(events, Tie(name, i, name, source.IntN(i)))
		}
	}
	return events
}

// town returns a solved space with five circles of 40, in a ring.
func town(t *testing.T, settings string) *Rig {
	r, names := NewRig(t, settings), []string{"art", "bees", "chess", "darts", "elves"}
	for k, name := range names {
		r.Send(append(circle(name, 0, 40), Tie(name, 0, names[(k+1)%5], 1))...)
	}
	if born := r.Solve().Clusters.Born; len(born) != 5 {
		t.Fatalf("five circles gave the clusters %v", born)
	}
	return r
}

func nodeOf(r *Rig, id string) api.Node {
	r.T.Helper()
	n, ok := r.Read().Find(id, nil)
	if !ok {
		r.T.Fatalf("%q is missing", id)
	}
	return n
}

func clusterOf(r *Rig, id int) api.Cluster {
	r.T.Helper()
	all := r.Read().AllClusters(nil)
	at := slices.IndexFunc(all, func(c api.Cluster) bool { return c.ID == id })
	if at < 0 {
		r.T.Fatalf("there is no cluster %d", id)
	}
	return all[at]
}

func expectChanges(r *Rig, want api.ClusterChanges) {
	r.T.Helper()
	got := *r.Solve().Clusters
	if got.Names, got.Surging = nil, nil; fmt.Sprint(got) != fmt.Sprint(want) {
		r.T.Fatalf("the snapshot says %+v, not %+v", got, want)
	}
}

// expectSameAfterRestart compares the nodes and clusters with those that the records give, also as a dump.
func expectSameAfterRestart(r *Rig) {
	r.T.Helper()
	state := func() []any { return []any{r.Read().NodesOf(nil), r.Read().AllClusters(nil), r.Read().Staleness()} }
	want := state()
	for range 2 {
		if r.Restart(); !reflect.DeepEqual(state(), want) {
			r.T.Fatal("a restart has changed the clusters or the novelty")
		}
		r.Compact()
	}
}

func TestClustersKeepTheirIdsAndNamesThroughGrowthAndANewFrame(t *testing.T) {
	Both(t, func(t *testing.T, sibling *Rig) {
		r := town(t, fmt.Sprintf(`"preserve":%q`, sibling.Settings().Preserve))
		bees := nodeOf(r, "bees7").Cluster
		if c := clusterOf(r, bees); c.Name != "bees" || c.Size != 40 || c.Added != 40 || !strings.HasPrefix(c.Examples[0], "bees") {
			t.Fatalf("got %+v", c)
		}
		r.Stream(circle("bees", 40, 50)...)
		if c := clusterOf(r, bees); c.Size != 50 || c.Placed != 10 {
			t.Fatalf("ten newcomers gave %+v", c)
		}
		expectSameAfterRestart(r)
		r.Configure(`"dim":3`)
		expectChanges(r, api.ClusterChanges{Count: 5})
		if c := clusterOf(r, bees); c.Size != 50 || c.Added != 10 || c.Since != 1 || len(c.Center) != 3 {
			t.Fatalf("got %+v", c)
		}
	})
}

func TestAMergeASplitABirthAndAnEnd(t *testing.T) {
	r := town(t, "")
	art, bees, chess := nodeOf(r, "art7").Cluster, nodeOf(r, "bees7").Cluster, nodeOf(r, "chess7").Cluster
	r.Send(fmt.Sprintf(`{"op":"name_cluster","cluster":%d,"name":"<b>hives"}`, bees))
	r.Send(circle("art", 40, 45)...)
	var bridges []string
	for k := range 240 {
		bridges = append(bridges, Tie("art", k%45, "bees", k/6))
	}
	r.Send(bridges...)
	expectChanges(r, api.ClusterChanges{Count: 4, Merged: []api.ClusterMerge{{From: []int{art, bees}, Into: art}}})
	if c := clusterOf(r, art); c.Name != "<b>hives" || !c.Named {
		t.Fatalf("the user's name was lost: %+v", c)
	}
	expectSameAfterRestart(r)

	last := r.Read().Meta().LastCluster
	r.Send(strings.ReplaceAll(strings.Join(bridges, "\n"), `"edge"`, `"delete_edge"`))
	expectChanges(r, api.ClusterChanges{Count: 5, Split: []api.ClusterSplit{{From: art, Into: []int{art, bees}}}})
	if c := clusterOf(r, bees); c.Name != "<b>hives" || c.Since != 1 {
		t.Fatalf("the user's name did not follow its topic: %+v", c)
	}
	if c := clusterOf(r, art); c.Name != "art" || c.Named {
		t.Fatalf("got %+v", c)
	}

	r.Send(append(circle("fans", 0, 30), Tie("fans", 0, "darts", 3))...)
	for i := range 40 {
		r.Send(fmt.Sprintf(`{"op":"delete_node","id":"chess%d"}`, i))
	}
	expectChanges(r, api.ClusterChanges{Count: 5, Born: []int{last + 1}, Gone: []int{chess}})
	if names := r.Read().Kept()[3].Clusters.Names; names[chess] != fmt.Sprint("cluster ", chess) || names[last+1] != "fans" { // only deleted nodes played chess
		t.Fatalf("the event has the names %v", names)
	}

	r.Send(`{"op":"drop"}`)
	r.Send(circle("art", 0, 4)...)
	expectChanges(r, api.ClusterChanges{Count: 1, Born: []int{last + 2}})
}

// Modularity alone would hand the topic to its host, since the rest of the graph is so large.
func TestASmallTopicThatTricklesInIsBornAndLasts(t *testing.T) {
	r := NewRig(t, `"clusters":{"resolution":0.02,"min_size":20}`)
	for _, name := range []string{"art", "bees", "chess"} {
		r.Send(circle(name, 0, 150)...)
	}
	r.Solve()
	var born []int
	for first := 0; first < 48; first += 8 {
		r.Send(append(circle("fans", first, first+8), Tie("fans", first, "art", first), Tie("fans", first+1, "art", 99))...)
		changes := r.Solve().Clusters
		if born = append(born, changes.Born...); len(changes.Split)+len(changes.Merged) > 0 {
			t.Fatalf("got %+v", changes)
		}
	}
	if len(born) != 1 || clusterOf(r, born[0]).Size != 48 {
		t.Fatalf("born were %v, and there are %+v", born, r.Read().AllClusters(nil))
	}
}

func TestSettingsOfClustersApplyWithoutANewFrame(t *testing.T) {
	r := town(t, "")
	r.Configure(`"clusters.auto":false`)
	if !r.Read().Staleness().Any || r.Read().Staleness().Settings {
		t.Fatalf("got %+v", r.Read().Staleness())
	}
	expectChanges(r, api.ClusterChanges{Gone: []int{1, 2, 3, 4, 5}})
	if e := r.Solve(); e.Clusters != nil || e.Frame != 1 || nodeOf(r, "art1").Cluster != 0 || r.Read().Staleness().Any {
		t.Fatalf("got %+v", e)
	}
	r.Configure(`"clusters":{"auto":null,"min_size":60}`)
	r.Solve()
	for _, c := range r.Read().AllClusters(nil) {
		if c.Size < 60 {
			t.Errorf("got %+v", c)
		}
	}
}

func TestLargeClustersHaveLastingParts(t *testing.T) {
	r := NewRig(t, `"clusters.resolution":0.3`)
	for _, pair := range [][2]string{{"art", "bees"}, {"chess", "darts"}} {
		r.Send(slices.Concat(circle(pair[0], 0, 60), circle(pair[1], 0, 60))...)
		for i := range 60 {
			r.Send(Tie(pair[0], i, pair[1], i))
		}
	}
	r.Solve()
	parts := func() (names []string) {
		var reply api.ClustersReply
		if err := r.Read().Clusters(&api.ClustersRequest{Parent: nodeOf(r, "art1").Cluster}, &reply); err != nil {
			t.Fatal(err)
		}
		for _, c := range reply.Clusters {
			names = append(names, fmt.Sprint(c.ID, c.Name, c.Size))
		}
		return names
	}
	before := parts()
	r.Send(circle("chess", 60, 70)...)
	if r.Solve(); len(before) != 2 || !slices.Equal(parts(), before) {
		t.Errorf("the parts were %v, and are %v", before, parts())
	}
}

func TestNewcomersOfAGraphAreJudgedAtOnce(t *testing.T) {
	r := town(t, "")
	art := nodeOf(r, "art7").Cluster
	for i := 20; i > 0; i-- { // a chain that reaches the map last
		r.Send(Tie("chain", i, "chain", i-1))
	}
	r.Send(Tie("chain", 0, "art", 5), `{"op":"node","id":"pinned0","pin":[1,2]}`)
	r.Send(Tie("pinned", 0, "art", 6), Tie("usual", 0, "art", 1), Tie("usual", 0, "art", 2))
	for _, id := range []string{"chain20", "pinned0", "usual0"} {
		if n := nodeOf(r, id); n.Cluster != art {
			t.Errorf("got %+v", n)
		}
	}
	if usual, odd := *nodeOf(r, "usual0").Novelty, *nodeOf(r, "chain9").Novelty; usual > 0.1 || odd < 0.95 || r.Read().Staleness().Novel < 10 {
		t.Errorf("the novelties are %v and %v, with %+v", usual, odd, r.Read().Staleness())
	}
	var reply api.ProjectReply
	if err := r.Read().Project(&api.ProjectRequest{Edges: []api.Link{{Target: "art1"}, {Target: "art2"}, {Target: "bees5"}}}, &reply); err != nil || reply.Cluster != art || *reply.Novelty < 0.9 {
		t.Errorf("got %+v, %v", reply, err)
	}
	expectSameAfterRestart(r)
}

func sendVectors(r *Rig, vectors [][]float32, first int) {
	var events []string
	for k, v := range vectors {
		text, _ := json.Marshal(v)
		events = append(events, fmt.Sprintf(`{"op":"node","id":"v%d","vector":%s}`, first+k, text))
	}
	r.Send(events...)
}

func TestNoveltyRanksVectorsAsTheExactDistanceDoes(t *testing.T) {
	all, first := testbed.Topics(6, 120, 1).HoldBack("c0", 1)
	solved, r := first-100, NewRig(t, "")
	sendVectors(r, all.Vectors[:solved], 0)
	r.Solve()
	sendVectors(r, all.Vectors[solved:first], solved)
	if novel := r.Read().Staleness().Novel; novel > 5 {
		t.Fatalf("ordinary vectors count as %v novel ones", novel)
	}
	sendVectors(r, all.Vectors[first:], first) // in one message, so that their neighbours are only each other
	misfit := func(i int) (mean float64) {
		var distances []float64
		for j, v := range all.Vectors[:solved] {
			if j != i {
				distances = append(distances, points.Distance(all.Vectors[i], v))
			}
		}
		slices.Sort(distances)
		for _, d := range distances[:15] {
			mean += d / 15
		}
		return mean
	}
	var usual []float64
	for i := range solved {
		usual = append(usual, misfit(i))
	}
	for i := 0; i < len(all.Vectors); i += 3 {
		want, n := testbed.AUC([]float64{misfit(i)}, usual), nodeOf(r, fmt.Sprint("v", i))
		if *n.Novelty < want-0.1 || *n.Novelty > want+0.1 || n.Cluster == 0 {
			t.Errorf("%s has the novelty %v, not %v, in the cluster %d", n.ID, *n.Novelty, want, n.Cluster)
		}
	}
	if r.Read().Staleness().Novel < 90 {
		t.Errorf("got %+v", r.Read().Staleness())
	}
	expectSameAfterRestart(r)
	expectChanges(r, api.ClusterChanges{Count: 6, Born: []int{r.Read().Meta().LastCluster + 1}})
}

func TestCopiesShareTheClusterOfTheirOriginal(t *testing.T) {
	all, r := testbed.Topics(3, 40, 1).Repeated(20, 0), NewRig(t, "")
	sendVectors(r, all.Vectors, 0)
	r.Solve()
	var ids []int
	for _, n := range r.Read().NodesOf(nil) {
		ids = append(ids, n.Cluster)
	}
	if agreement := testbed.AdjustedMutualInformation(ids, all.Labels); agreement < 0.999 {
		t.Errorf("the clusters agree with the classes by %v", agreement)
	}
}

func TestADistanceMatrixHasClusters(t *testing.T) {
	all, r := testbed.Topics(3, 30, 1), NewRig(t, `"preserve":"distances","pairs":"edges"`)
	arrive := func(i int) (events []string) {
		for j := range i {
			events = append(events, fmt.Sprintf(`{"op":"edge","source":"v%d","target":"v%d","distance":%v}`, i, j, points.Distance(all.Vectors[i], all.Vectors[j])))
		}
		return events
	}
	for i := 1; i < 85; i++ {
		r.Send(arrive(i)...)
	}
	expectChanges(r, api.ClusterChanges{Count: 3, Born: []int{1, 2, 3}})
	if r.Send(arrive(85)...); nodeOf(r, "v85").Cluster != nodeOf(r, "v84").Cluster {
		t.Errorf("got %+v", nodeOf(r, "v85"))
	}
}

func TestAWorkerOnOneThreadFindsTheSameClusters(t *testing.T) {
	r := town(t, "")
	r.Send(circle("bees", 40, 160)...)
	here, there := r.Post()
	a, _ := here.Solve(t.Context())
	b, _ := there.Solve(par.Serial(t.Context()))
	if !reflect.DeepEqual(a.Version.Clusters, b.Version.Clusters) || !reflect.DeepEqual(here.Marker, there.Marker) {
		t.Errorf("the results differ: %+v, %+v", here.Marker, there.Marker)
	}
}

func TestBadNamesAreRefused(t *testing.T) {
	r := town(t, "")
	for fields, want := range map[string]string{
		`"cluster":99,"name":"a"`:  "no cluster 99",
		`"cluster":1.5,"name":"a"`: "whole number",
		`"cluster":1`:              `needs the field "name"`,
		`"cluster":1,"name":" "`:   "empty",
		`"cluster":1,"name":"` + strings.Repeat("a", 300) + `"`: "the limit is 256",
	} {
		if got := r.Try(`{"op":"name_cluster",` + fields + `}`); len(got) != 1 || !strings.Contains(got[0].Message, want) {
			t.Errorf("%s gives %+v", fields, got)
		}
	}
}
