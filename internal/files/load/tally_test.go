package load

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/graph"
)

// The changing graph, fed row by row, is the model.
func TestALargeFileAddsUpAsItsRowsDo(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	var text strings.Builder
	var model graph.Graph
	var order [][2]int32 // of the pairs' first rows
	text.WriteString("source,target,weight,distance\n")
	for range 150_000 {
		id := func() string {
			return fmt.Sprintf([]string{"%d", "n%d", "a long id %d"}[random.IntN(3)], random.IntN(1+random.IntN(300)))
		}
		source, target, e := id(), id(), graph.Edge{Weight: float64(random.IntN(30)) / 10, Distance: float64(1 + random.IntN(9))}
		fmt.Fprintf(&text, "%s,%s,%v,%v\n", source, target, e.Weight, e.Distance)
		a, _ := model.Add(source)
		b, _ := model.Add(target)
		if old, ok := model.Edge(a, b); ok {
			e = graph.Edge{Weight: old.Weight + e.Weight, Distance: min(old.Distance, e.Distance)}
		}
		if model.SetEdge(a, b, e) {
			order = append(order, [2]int32{a, b})
		}
	}
	var edges []api.Edge
	for a := range model.All() {
		for b, e := range model.Neighbors(a, a) {
			edges = append(edges, api.Edge{Source: model.ID(a), Target: model.ID(b), Weight: e.Weight, Distance: e.Distance})
		}
	}
	frozen, _ := model.Freeze()
	in := Input{Files: []string{filepath.Join(t.TempDir(), "edges.csv")}, Tell: func(string) {}}
	if err := os.WriteFile(in.Files[0], []byte(text.String()), 0o600); err != nil {
		t.Fatal(err)
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, threads := range []int{1, 8} {
		runtime.GOMAXPROCS(threads)
		g, err := Read(t.Context(), in, nil)
		if err != nil {
			t.Fatal(err)
		}
		if !reflect.DeepEqual(g.Job.Task.Graph, frozen) || !slices.Equal(g.Edges(), edges) || g.EdgeCount != len(edges) {
			t.Errorf("on %d threads the graph is not the model's", threads)
		}
		out := &sender{dry: true, previewed: 3 * batchEvents}
		result, err := publish(t.Context(), out, in, Options{})
		if err != nil || result.Events != len(order) || len(out.preview) != out.previewed {
			t.Fatalf("on %d threads %d of %d pairs are sent: %v", threads, result.Events, len(order), err)
		}
		for k, got := range out.preview {
			a, b := order[k][0], order[k][1]
			e, _ := model.Edge(a, b)
			if want := fmt.Sprintf(`{"op":"edge","source":%q,"target":%q,"weight":%v,"distance":%v}`, model.ID(a), model.ID(b), e.Weight, e.Distance); string(got) != want {
				t.Fatalf("on %d threads event %d is %s, and not %s", threads, k, got, want)
			}
		}
	}
}

func TestASkippedVectorLeavesNoGap(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{"v.csv": "id,vector\na,[0 0]\nb,[1 2]\nc,[0 0]\nd,[2 1]\n", "e.csv": "source,target\na,a\nd,c\n"} {
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	in := Input{Files: []string{"v.csv", "e.csv"}, Tell: func(string) {}}
	in.Format.SkipBad = true
	g, err := Read(t.Context(), in, api.Patch{"metric": []byte(`"cosine"`)})
	if err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprint(len(g.Map.Nodes), g.Map.Nodes[0].ID, g.Job.Task.Vectors, g.Job.Task.Graph.To, g.Edges())
	if want := "3b[[1 2] [] [2 1]] [2 1] [{c d 1 1 false}]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
