package e2e

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver"
)

func TestAReportNamesAWrongEdge(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	d.send("default", edge(0, 1))
	d.cli("", "report").expect(t, 1, "no snapshot")
	for _, preserve := range []string{api.Neighbors, api.Distances} {
		d.send("default", `{"op":"drop"}`)
		events := append(mesh(0, 200), edge(12, 187), fmt.Sprintf(`{"op":"configure","settings":{"preserve":%q}}`, preserve))
		for i := range 200 {
			events = append(events, fmt.Sprintf(`{"op":"node","id":%d,"attrs":{"half":"<%d>"}}`, i, i/100))
		}
		e := d.solve(d.send("default", events...))
		r := must(d.Report(t.Context(), api.ReportRequest{Request: d.send("default", edge(1, "placed"), `{"op":"delete_node","id":199}`), GroupBy: "half", Limit: 3}))
		if !slices.ContainsFunc(r.WorstPairs, func(p api.WorstPair) bool { return p.Source+" "+p.Target == "12 187" }) {
			t.Errorf("%s: the worst pairs are %+v", preserve, r.WorstPairs)
		}
		if r.Nodes != 199 || r.Version != e.Version || r.Sampled || len(r.Groups) != 2 || r.Groups[0].Nodes != 100 || *r.LabelAccuracy < 0.8 || r.Precision < 0.5 ||
			r.HeldOut.Distortion <= r.HeldOut.Training || preserve == api.Distances && math.Abs(r.Distortion/e.Distortion-1) > 0.05 {
			t.Errorf("%s: got %+v, with %+v, for %+v", preserve, r, r.HeldOut, e)
		}
	}
	picture := filepath.Join(t.TempDir(), "report.svg")
	d.cli("", "report", "--group-by", "half", "-o", picture).expect(t, 0, "worst pairs", "label accuracy")
	if svg := string(must(os.ReadFile(picture))); !strings.Contains(svg, "&lt;0&gt;") {
		t.Error("the picture lacks the groups, as text")
	}
	d.cli("", "report", "--group-by", "hlaf").expect(t, 1, "no node has")
}

func TestAReportScoresAnotherToolsLayout(t *testing.T) {
	t.Parallel()
	// A path of three nodes, bent at a right angle, with edges of twice their length.
	edges, want := tempFile(t, "edges.csv", "0,1\n1,2\n"), 1+1+(math.Sqrt2-1)*(math.Sqrt2-1)
	for name, layout := range map[string]string{
		"ours.csv": "id,x,y,size\n2,2,2,7\n1,2,0,8\n0,0,0,9\n", "other.tsv": "name\tUMAP1\tUMAP2\n0\t0.0\t0\n1\t2.0\t0\n2\t2\t2.0\n", "bare.txt": "0.0 0.0\n2.0 0.0\n2.0 2.0\n",
		"graphviz.dot": `graph { 0 [pos="0,0"]; 1 [pos="2,0!"]; 2 [pos="2,2"]; 0 -- 1 }`, "d3.json": `{"nodes":[{"id":0,"x":0,"y":0},{"id":1,"x":2,"y":0},{"id":2,"x":2,"y":2}],"links":[]}`,
		"ours.jsonl": `{"id":"0","coords":[0,0]}` + "\n" + `{"id":"1","coords":[2,0]}` + "\n" + `{"id":"2","coords":[2,2]}`,
	} {
		t.Run(name, func(t *testing.T) {
			r := decode[api.Report](run(t, "", "report", edges, "--layout", tempFile(t, name, layout), "--preserve", "distances", "--json").expect(t, 0).stdout)
			if math.Abs(r.Stress-want) > 1e-6 || math.Abs(r.Distortion-want/3) > 1e-6 || r.ScaledStress > 0.08 || len(r.Errors) != 2 {
				t.Errorf("got %+v", r)
			}
		})
	}
	run(t, "", "report", edges, "--layout", tempFile(t, "l.csv", "id,x,y\na,0,0\n")).expect(t, 1, "no coordinates for any node")
}

func TestClassicalMDSOfRoadDistancesLooksLikeEurope(t *testing.T) {
	t.Parallel()
	rows := strings.Split(run(t, "", "embed", dataSet(t, "vectors/eurodist.csv"), "--method", "classical-mds").expect(t, 0).stdout, "\n")[1:]
	var x, want []float32
	// Athens, Gibraltar, Hamburg, Lisbon, Madrid, Paris, Rome, Stockholm and Vienna, by row: east and north.
	for row, at := range map[int][2]float32{
		0: {23.7, 38}, 8: {-5.4, 36.1}, 9: {10, 53.6}, 11: {-9.1, 38.7}, 13: {-3.7, 40.4}, 17: {2.4, 48.9}, 18: {12.5, 41.9}, 19: {18.1, 59.3}, 20: {16.4, 48.2},
	} {
		for _, cell := range strings.Split(rows[row], ",")[1:] {
			x = append(x, float32(must(strconv.ParseFloat(cell, 32))))
		}
		want = append(want, 78*at[0], 111*at[1]) // km
	}
	points.Scale(x, float32(points.Radius(want, 2)/points.Radius(x, 2)))         // roads are longer
	if solver.Align(t.Context(), x, want, 2); points.Distance(x, want)/3 > 450 { // of 4,000 across
		t.Errorf("the cities are %v km off", points.Distance(x, want)/3)
	}
}
