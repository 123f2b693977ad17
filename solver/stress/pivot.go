package stress

import (
	"context"
	"fmt"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/pivot"
)

// PivotMDS lays out a connected graph by classical scaling from the path lengths to some
// pivots (Brandes and Pich, 2006), in the scale that suits those best. It takes any size, and
// makes a good start for the other solvers; by itself it collapses small branches.
func PivotMDS(ctx context.Context, g *graph.Frozen, dim, pivots int) ([]float32, error) {
	if err := connected(ctx, g, dim); err != nil {
		return nil, err
	}
	return pivot.Choose(ctx, g.Paths, g.Nodes(), max(pivots, dim+1), 0).Layout(ctx, dim), ctx.Err()
}

func connected(ctx context.Context, g *graph.Frozen, dim int) error {
	if _, sizes := g.Labels(ctx); len(sizes) != 1 || dim < 1 {
		return fmt.Errorf("stress: %d components cannot be laid out in %d dimensions; embed each, as package recipe does", len(sizes), dim)
	}
	return nil
}
