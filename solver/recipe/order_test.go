package recipe

import (
	"reflect"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
)

func TestCellsAndTheStartAreAlikeOnAnyThreads(t *testing.T) {
	const n, components = 12_000, 4
	source, vectors := rng.New(1), make([][]float32, n)
	var rows graph.Rows
	for i := range vectors {
		if i%components > 0 && i%50 > 0 { // so one component has no cell
			vectors[i] = make([]float32, 5)
			source.Direction(vectors[i], 1)
		}
		for range 4 {
			rows.A, rows.B = append(rows.A, int32(i)), append(rows.B, int32(source.IntN(n/components)*components+i%components))
		}
	}
	g, _ := graph.Build(t.Context(), n, rows)
	begin := func(threads int) (*order, []float32) {
		ctx := par.WithLimit(t.Context(), func() int { return threads })
		p := newNeighbors(ctx, Task{Graph: g, Vectors: vectors}, Options{Dim: 2, K: 15})
		return p.order, p.start(ctx)
	}
	o, x := begin(1)
	if other, y := begin(4); !reflect.DeepEqual(o, other) || !reflect.DeepEqual(x, y) {
		t.Error("the threads matter")
	}
	componentOf := map[int32]int{}
	for i, cell := range o.Of {
		if first, known := componentOf[cell]; (cell < 0) != (vectors[i] == nil) || cell >= 0 && known && first != i%components {
			t.Fatalf("node %d is in cell %d", i, cell)
		}
		componentOf[cell] = i % components
	}
}
