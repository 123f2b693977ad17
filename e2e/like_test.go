package e2e

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
	"github.com/embedd/embedd/internal/num/points"
)

// groupedVectors returns a file of 6 groups of nodes, from one number on. Each length is another model.
func groupedVectors(t *testing.T, first, count, length int) string {
	var text strings.Builder
	for i := first; i < first+count; i++ {
		v := make([]string, length)
		for c := range v {
			value := float64((i*i*(c+length)+i*c*c)%97) / 200
			if c == (i%6+length)%7 {
				value += 3
			}
			v[c] = fmt.Sprint(value)
		}
		fmt.Fprintf(&text, `{"id":"n%d","vector":[%s]}`+"\n", i, strings.Join(v, ","))
	}
	return tempFile(t, "vectors.jsonl", text.String())
}

func TestLoadLikeTakesOverAMapWithItsClustersAndNames(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	d.cli("", "configure", "metric=cosine", "dim=3").expect(t, 0)
	d.cli("", "load", groupedVectors(t, 0, 240, 8)).expect(t, 0)
	d.solve(api.Request{})
	old := map[string]api.Node{}
	for _, n := range d.nodes(api.Request{}) {
		old[n.ID] = n
	}
	d.cli("", "name", fmt.Sprint(old["n20"].Cluster), "twenty's").expect(t, 0)

	other := groupedVectors(t, 10, 240, 13)
	d.cli(string(must(os.ReadFile(other))), "load", "-", "--space", "next", "--like", "default").
		expect(t, 0, `dim=3 metric="cosine"`, "--like lacks 10 of the 240 nodes", "10 ids of --like are not in the input", "1 names of yours")
	d.crash()
	d.Space = must(client.New(d.nc, client.Options{})).Space("next")
	if changes := d.solve(api.Request{}).Clusters; changes.Count != 6 || len(changes.Born)+len(changes.Gone) > 0 {
		t.Errorf("the clusters have changed: %+v", changes)
	}
	var moves []float64
	var before []float32
	for _, n := range d.nodes(api.Request{}) {
		if was, ok := old[n.ID]; ok {
			moves, before = append(moves, points.Distance(n.Coords, was.Coords)), append(before, was.Coords...)
			if n.Cluster != was.Cluster {
				t.Errorf("%s has gone from cluster %d to %d", n.ID, was.Cluster, n.Cluster)
			}
		}
	}
	if slices.Sort(moves); moves[len(moves)/2] > 0.15*points.Radius(before, 3) {
		t.Errorf("the median node has moved by %v, at a radius of %v", moves[len(moves)/2], points.Radius(before, 3))
	}
	for c, err := range d.AllClusters(t.Context(), api.ClustersRequest{}) {
		if check(t, err); (c.Name == "twenty's") != (c.ID == old["n20"].Cluster) {
			t.Errorf("cluster %d is called %q", c.ID, c.Name)
		}
	}

	d.cli("", "load", other, "--space", "next", "--like", "default").expect(t, 1, "this one has a snapshot")
	d.cli("", "load", other, "--like", "default").expect(t, 2, "name a new one with --space")
	d.cli("", "load", other, "--space", "third", "--like", "nowhere").expect(t, 1, "--like", "nowhere")
	d.cli("", "load", groupedVectors(t, 1000, 20, 9), "--space", "third", "--like", "default").expect(t, 1, "no coordinates for any node")
	d.cli("", "status", "--space", "third").expect(t, 1)
	d.cli("", "configure", "--space", "third", "k=5").expect(t, 0)
	d.cli("", "load", other, "--space", "third", "--like", "default").expect(t, 1, "keeps its own settings", "first set dim to 3")
}

func TestLoadLikeReadsOnlyWhatItsTokenMay(t *testing.T) {
	t.Parallel()
	d := &deployment{t: t, data: t.TempDir(), options: []nats.Option{nats.Token("secret-a")}}
	d.args = []string{config(t, "tokens: {admin: secret-a}\naccess: [{name: team, token: secret-t, right: write, spaces: ['team-*']}]")}
	d.start()
	file := groupedVectors(t, 0, 60, 8)
	d.cli("", "load", file, "--token", "secret-a").expect(t, 0)
	there := d.cli("", "load", file, "--space", "team-new", "--like", "default", "--token", "secret-t").expect(t, 1)
	absent := d.cli("", "load", file, "--space", "team-new", "--like", "nowhere", "--token", "secret-t").expect(t, 1)
	if there.stdout != "" || strings.ReplaceAll(there.stderr, "default", "nowhere") != absent.stderr {
		t.Errorf("a space that exists gives %+v, and another %+v", there, absent)
	}
	d.cli("", "status", "--space", "team-new", "--token", "secret-a").expect(t, 1)
}
