package solver

import (
	"context"
	"fmt"

	"github.com/embedd/embedd/internal/num/points"
)

// Constraint is a set of allowed embeddings. A nil Constraint allows all.
type Constraint interface {
	// Project moves x to the nearest allowed embedding.
	Project(ctx context.Context, x []float32, dim int)
	// Tangent keeps of the direction v what stays within the set at x.
	Tangent(ctx context.Context, x, v []float32, dim int)
}

// checked is a Constraint that cannot hold for every shape of embedding.
type checked interface {
	check(items, dim int) error
}

type centered struct{}

// Centered is the constraint that the mean of all items is the origin.
func Centered() Constraint { return centered{} }

func (centered) Project(_ context.Context, x []float32, dim int)    { points.Center(x, dim) }
func (centered) Tangent(_ context.Context, _, v []float32, dim int) { points.Center(v, dim) }

type anchored struct {
	items  []int32
	coords []float32
}

// Anchored is the constraint that some items have given coordinates: items[k]
// lies at coords[k*dim:(k+1)*dim].
func Anchored(items []int32, coords []float32) Constraint { return anchored{items, coords} }

func (a anchored) check(items, dim int) error {
	if len(a.coords) != len(a.items)*dim {
		return fmt.Errorf("solver: %d anchors in %d dimensions need %d coordinates, not %d",
			len(a.items), dim, len(a.items)*dim, len(a.coords))
	}
	for _, i := range a.items {
		if i < 0 || int(i) >= items {
			return fmt.Errorf("solver: anchor %d is not one of the %d items", i, items)
		}
	}
	return nil
}

func (a anchored) Project(_ context.Context, x []float32, dim int) {
	points.Scatter(x, a.coords, dim, a.items)
}

func (a anchored) Tangent(_ context.Context, _, v []float32, dim int) {
	for _, i := range a.items {
		clear(points.Row(v, dim, i))
	}
}
