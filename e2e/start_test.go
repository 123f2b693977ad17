package e2e

import (
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
)

func startAt(id any, x, y float32) string {
	return fmt.Sprintf(`{"op":"node","id":"%v","start":[%v,%v]}`, id, x, y)
}

// knownMesh is a grid with a layout of its own, which has long steps and lies far from the origin.
type knownMesh struct {
	edges, layout string // files
	at            map[string][]float32
}

const meshStep = 500

// newKnownMesh leaves the node 11 out of the layout, and adds one that the grid lacks.
func newKnownMesh(t *testing.T, side int) knownMesh {
	m, edges, layout := knownMesh{at: map[string][]float32{}}, "source,target\n", "id,x,y\nstranger,0,0\n"
	for i := range side * side {
		if i%side > 0 {
			edges += fmt.Sprintf("%d,%d\n", i, i-1)
		}
		if i >= side {
			edges += fmt.Sprintf("%d,%d\n", i, i-side)
		}
		at := []float32{float32(1e5 + meshStep*(i/side)), float32(-meshStep * (i % side))}
		m.at[fmt.Sprint(i)] = at
		if i != 11 {
			layout += fmt.Sprintf("%d,%v,%v\n", i, at[0], at[1])
		}
	}
	m.edges, m.layout = tempFile(t, "edges.csv", edges), tempFile(t, "layout.csv", layout)
	return m
}

// expectWithin fails unless the median node, and the one without a start, lie near their places.
func (m knownMesh) expectWithin(t *testing.T, steps float64, nodes []api.Node) {
	t.Helper()
	var moves []float64
	for _, n := range nodes {
		moves = append(moves, points.Distance(n.Coords, m.at[n.ID])/meshStep)
		if move := moves[len(moves)-1]; n.ID == "11" && move > steps+2 {
			t.Errorf("the node without a start is %.2f steps from its place", move)
		}
	}
	if slices.Sort(moves); len(moves) != len(m.at) || moves[len(moves)/2] > steps {
		t.Errorf("of %d nodes, the median one has moved %.2f steps", len(moves), moves[len(moves)/2])
	}
}

func TestEmbedStartsFromALayout(t *testing.T) {
	t.Parallel()
	m := newKnownMesh(t, 20)
	out := run(t, "", "embed", m.edges, "--init", m.layout, "--format", "jsonl").
		expect(t, 0, `lacks 1 of the 400 nodes, such as "11"`, `1 ids of --init are not in the input, such as "stranger"`)
	var nodes []api.Node
	for line := range strings.Lines(out.stdout) {
		nodes = append(nodes, decode[api.Node](line))
	}
	m.expectWithin(t, 1, nodes)

	run(t, "", "embed", m.edges, "--init", m.layout, "--dry-run").expect(t, 0, `{"op":"node","id":"1","start":[100000,-500]}`, "lacks 1 of")
	run(t, "", "embed", m.edges, "--init", m.layout, "--preserve", "distances").expect(t, 0, "scaled about its centre")
	run(t, "", "embed", m.edges, "--init", m.layout, "--dim", "3").expect(t, 1, "has 2 coordinates", "pass --dim 2")
	run(t, "", "embed", m.edges, "--init", tempFile(t, "l.csv", "id,x,y\na,1,2\nb,3,4\n")).expect(t, 1, "no coordinates for any node")
	run(t, "", "embed", m.edges, "--init", "absent.csv").expect(t, 1, "--init", "absent.csv")
}

func TestEmbedReadsItsOwnExportsAndEventsAsStarts(t *testing.T) {
	t.Parallel()
	events := strings.Join(append(mesh(0, 30), startAt(0, 1e4, 0), startAt(9, 1e4, 900), startAt(29, 9800, 900)), "\n")
	graph := tempFile(t, "graph.jsonl", strings.Join(mesh(0, 30), "\n"))
	for _, format := range []string{"csv", "parquet", "npz", "gexf"} {
		layout := filepath.Join(t.TempDir(), "map."+format)
		run(t, events, "embed", "-", "-o", layout).expect(t, 0)
		for line := range strings.Lines(run(t, "", "embed", graph, "--init", layout, "--format", "jsonl").expect(t, 0).stdout) {
			if n := decode[api.Node](line); n.ID == "9" && points.Distance(n.Coords, []float32{1e4, 900}) > 200 {
				t.Errorf("through %s the node is at %v", format, n.Coords)
			}
		}
	}
}

// The load takes many messages, and the daemon is one that re-solves by itself.
func TestLoadStartsFromALayout(t *testing.T) {
	t.Parallel()
	d, m := serve(t), newKnownMesh(t, 50)
	d.cli("", "load", m.edges, "--init", m.layout).expect(t, 0, "has 2500 nodes", "lacks 1 of")
	eventually(t, "there is a snapshot", func() bool { return d.status(api.Request{}).Version > 0 })
	if first := must(d.Snapshots(t.Context(), api.SnapshotsRequest{})).Snapshots; len(first) != 1 || first[0].Edges != 4900 {
		t.Errorf("the snapshots are %+v", first)
	}
	m.expectWithin(t, 2, d.nodes(api.Request{}))
	d.crash()
	d.cli("", "solve", "--wait", "--fresh").expect(t, 0)
	m.expectWithin(t, 4, d.nodes(api.Request{}))
	d.cli("", "load", m.edges, "--init", m.layout).expect(t, 0, "does not move the nodes that are solved")

	other := tempFile(t, "l.csv", "id,x,y\na,1,2\nb,3,4\n")
	d.cli("", "load", m.edges, "--init", other, "--space", "other").expect(t, 1, "no coordinates for any node")
	d.cli("", "load", m.edges, "--init", other, "--space", "other", "--add").expect(t, 0, "no coordinates for any node", "4900 edges")

	d.cli("", "configure", "dim=3", "--space", "deep").expect(t, 0)
	d.cli("", "load", m.edges, "--init", m.layout, "--space", "deep").expect(t, 1, "configure dim=2")
	d.cli("", "status", "--json", "--space", "deep").expect(t, 0, `"nodes":0`, `"auto":true`)
}

func TestLoadGivesStartsToEventsAndKeepsTheSettings(t *testing.T) {
	t.Parallel()
	d, layout := serve(t), tempFile(t, "l.csv", "id,x,y\na,1,2\nb,3,4\n")
	d.cli(edge("a", "b")+"\n"+configure(`"resolve":{"auto":false}`)+"\n"+edge("b", "c"), "load", "-", "--init", layout).expect(t, 0)
	d.cli("", "export").expect(t, 0, "a,1,2", "b,3,4")
	if d.status(api.Request{}).Settings.Resolve.Auto {
		t.Error("the input's own setting was undone")
	}
}

func TestStartsLastThroughRestartsBackupsAndReplays(t *testing.T) {
	t.Parallel()
	server, file := newOutside(t).start(), filepath.Join(t.TempDir(), "backup")
	d := serve(t, manual(t), server.flag())
	must(d.Publish(t.Context(), api.Event{Op: api.OpNode, ID: "0", Start: []float32{1e3, 0.1}}))
	d.expect("POST", spaceURL+"events?wait=true", startAt(9, 2e3, 0)+"\n"+`{"op":"node","id":1,"start":[1]}`, 200, "has 2 dimensions")
	d.expect("GET", "/openapi.json", "", 200, "Coordinates to begin at")
	d.send("default", `{"op":"node","id":4,"pin":[7,8]}`, `{"op":"node","id":4,"pin":null}`)
	sent := d.send("default", mesh(0, 30)...)
	want := d.nodes(sent)
	d.cli("", "export").expect(t, 0, "\n0,1000,0.1\n", "\n9,2000,0\n", "\n4,7,8\n")
	d.cli("", "backup", file).expect(t, 0)

	d.crash()
	replica := serve(t, manual(t), server.flag())
	restored := &deployment{t: t, data: t.TempDir(), args: []string{manual(t)}}
	run(t, "", "restore", file, "--data", restored.data).expect(t, 0)
	restored.start()
	for _, each := range []*deployment{d, replica, restored} {
		if got := each.nodes(sent); !reflect.DeepEqual(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
	restored.solve(api.Request{})
	if n := restored.nodes(api.Request{})[0]; n.State != api.StateSolved || points.Distance(n.Coords, []float32{1e3, 0}) > 200 {
		t.Errorf("after a snapshot the node is %+v", n)
	}
}
