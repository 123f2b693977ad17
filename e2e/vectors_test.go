package e2e

import (
	"fmt"
	"reflect"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/solver/quality"
)

func TestDigitsAreMappedAndThenPlaced(t *testing.T) {
	if t.Parallel(); testing.Short() {
		t.Skip("slow")
	}
	d := serve(t, manual(t))
	accuracy := func(state string) float64 {
		var x []float32
		var labels []string
		var judged []int32
		for i, n := range d.nodes(api.Request{}) {
			if x, labels = append(x, n.Coords...), append(labels, string(n.Attrs)); n.State == state {
				judged = append(judged, int32(i))
			}
		}
		return quality.LabelAccuracy(t.Context(), x, 2, labels, judged...)
	}
	d.cli("", "load", dataSet(t, "vectors/optdigits.tra.gz"), "--columns", "label=last").expect(t, 0, "has 3823 nodes")
	d.solve(api.Request{})
	d.cli("", "load", dataSet(t, "vectors/optdigits.tes.gz"), "--columns", "label=65", "--first-id", "3823").expect(t, 0, "has 5620 nodes")
	if solved, placed := accuracy(api.StateSolved), accuracy(api.StatePlaced); solved < 0.975 || placed < 0.96 {
		t.Errorf("the label accuracy is %v as solved, and %v as placed", solved, placed)
	}
	near := func() any { return must(d.Near(t.Context(), api.NearRequest{ID: "5000", Original: true})).Nodes }
	nodes, neighbors := d.nodes(api.Request{}), near()
	if d.crash(); !reflect.DeepEqual(nodes, d.nodes(api.Request{})) || !reflect.DeepEqual(neighbors, near()) {
		t.Error("a restart changed the map or the neighbours")
	}
}

func TestVectorsBehindEachDoor(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	d.cli("", "configure", "metric=cosine").expect(t, 0)
	file := tempFile(t, "v.csv", "id,a,b\neast,2,0\nnorth,0,3\nnothing,0,0\n")
	d.cli("", "load", file, "--vectors").expect(t, 1, "line 4", "zero vector")
	run(t, "", "embed", file, "--vectors", "--metric", "cosine").expect(t, 1, "line 4", "zero vector")
	after := api.Request{MinSeq: must(d.Publish(t.Context(), api.Event{Op: api.OpNode, ID: "west", Vector: api.Vector{-1, 0}}))}
	reply := must(d.Near(t.Context(), api.NearRequest{Request: after, Vector: api.Vector{5, 0}}))
	if got := fmt.Sprintf("%s %.3f %s %.3f", reply.Nodes[1].ID, reply.Nodes[1].Distance, reply.Nodes[2].ID, reply.Nodes[2].Distance); got != "north 1.000 west 2.000" {
		t.Errorf("got %s", got)
	}
	d.expect("GET", spaceURL+"near?vector=0,1&k=1", "", 200, `"id":"north"`)
	d.expect("POST", spaceURL+"project", `{"vector":[1,2,3]}`, 400, "length")
	d.cli("", "project", "--vector", "1,0.1").expect(t, 0, " ")
	d.cli("", "near", "west", "--original", "-k", "1").expect(t, 0, "north")
	d.cli("", "status").expect(t, 0, "3, of length 2")
}
