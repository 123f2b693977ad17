package main

import (
	"bytes"
	"fmt"
	"math"
	"os/exec"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/testbed"
	"github.com/embedd/embedd/solver/quality"
)

// ordinary maps data with the faults that people's own have, beside the two usual tools.
func (b *bench) ordinary() {
	table("data", "measure", "embedd", "umap-learn", "openTSNE")
	grouped, inLine := testbed.Grouped(200, 1), testbed.InLine(12, 150, 1)
	b.compare("36 clusters in 6 groups", "order of clusters", grouped.Vectors, grouped.ClusterOrder)
	b.compare("12 clusters along a line", "order of clusters", inLine.Vectors, inLine.ClusterOrder)

	set := must(testbed.OpenFashion())
	images := testbed.Blobs{Vectors: set.Vectors[:600], Labels: set.Labels[:600]}
	accuracy := func(x []float32) float64 {
		return quality.LabelAccuracy(b.ctx, x[:2*len(images.Labels)], 2, images.Labels)
	}
	b.compare("600 images of Fashion-MNIST", "label accuracy", images.Vectors, accuracy)
	b.compare("each 20 times", "the same, among the 600", images.Repeated(20, 0).Vectors, accuracy)
	b.compare("each 20 times, with noise as from rounding", "the same", images.Repeated(20, 0.3).Vectors, accuracy)

	var distances []float32
	var pairs, similarities []byte
	for i, v := range images.Vectors {
		for j, w := range images.Vectors {
			d := float32(math.Sqrt(kernel.Apart(v, w, 1, 1)))
			if distances = append(distances, d); j < i {
				pairs = fmt.Appendf(pairs, "%d,%d,%v\n", i, j, d)
				similarities = fmt.Appendf(similarities, "%d,%d,%v\n", i, j, 0.9-d/60_000)
			}
		}
	}
	matrix := job{"matrix": distances, "n": len(images.Vectors)}
	theirs := []any{b.peerFigure("umap", matrix, accuracy), b.peerFigure("tsne", matrix, accuracy)}
	x := b.embedNumbered(pairs, "--columns", "source,target,distance")
	row(append([]any{"the 600 as a matrix of distances", "label accuracy", accuracy(x)}, theirs...)...)
	x = b.embedNumbered(similarities, "--columns", "source,target,weight")
	row("as a complete graph with weights from 0.8 to 0.9", "label accuracy", accuracy(x), "", "")

	for _, preserve := range []string{"neighbors", "distances"} {
		x = b.embedNumbered(withLoneNodes(300, 3000), "--preserve", preserve)
		row("300 linked nodes and 2,700 lone ones, under `"+preserve+"`", "their share of the width", width(x[:600])/width(x), "", "")
	}
}

// compare prints a measure of each tool's map of some vectors.
func (b *bench) compare(data, measure string, vectors [][]float32, of func(x []float32) float64) {
	var text []byte
	for i, v := range vectors {
		text = fmt.Appendf(text, "%d,%v\n", i, v)
	}
	ours := of(b.embedNumbered(text, "--columns", "id,vector"))
	input := job{"vectors": slices.Concat(vectors...), "n": len(vectors)}
	row(data, measure, ours, b.peerFigure("umap", input, of), b.peerFigure("tsne", input, of))
}

func (b *bench) peerFigure(tool string, input job, of func(x []float32) float64) any {
	input["tool"] = tool
	peer, ok := b.peer("usual_map", input)
	if !ok {
		return peer.Missing
	}
	return of(peer.x)
}

// embedNumbered returns the map of an input whose ids count from 0, by id.
func (b *bench) embedNumbered(input []byte, flags ...string) []float32 {
	command := exec.CommandContext(b.ctx, b.binary, append([]string{"embed", "-"}, flags...)...)
	command.Stdin = bytes.NewReader(input)
	output, _ := execute(command)
	count := bytes.Count(output, []byte("\n")) - 1
	return must(numbered("the input", testbed.Blobs{Vectors: make([][]float32, count)}).ReadPart(output, count))
}

// withLoneNodes lists a graph in which each of the first nodes has two earlier ones nearby as
// neighbours. The others have only a loop.
func withLoneNodes(linked, all int) (text []byte) {
	source := rng.New(1)
	for i := range all {
		for range 2 {
			other := i
			if i < linked {
				other = max(0, i-1-source.IntN(30))
			}
			text = fmt.Appendf(text, "%d,%d\n", i, other)
		}
	}
	return text
}

// width returns the longer side of the box around a map in the plane.
func width(x []float32) (longest float64) {
	for axis := range 2 {
		low, high := x[axis], x[axis]
		for i := axis; i < len(x); i += 2 {
			low, high = min(low, x[i]), max(high, x[i])
		}
		longest = max(longest, float64(high-low))
	}
	return longest
}
