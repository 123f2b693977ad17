package objective

import (
	"context"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
)

// Against estimates Scale times the sum of a penalty over the pairs of each item with all points
// of a map that stays fixed. It is Sample for a few items that move among many that do not.
type Against struct {
	Scale float64
	// Floor is as in a Sample.
	Floor float32
	Func  kernel.Func
	Dim   int
	// Fixed is the map. Mass has the masses of the items and FixedMass those of the map's points; both or neither are nil.
	Fixed, Mass, FixedMass []float32
	// Partners is the number of points that each item meets, as in NewSample.
	Partners int

	items, drawn []int32 // each run of Partners items meets the same run of drawn
}

// Draw picks the points anew, for some number of items. They depend on the source alone.
func (a *Against) Draw(items int, source rng.Source) {
	a.items, a.drawn = source.Perm(items), a.drawn[:0]
	points := len(a.Fixed) / a.Dim
	for range (items + a.Partners - 1) / a.Partners * a.Partners {
		a.drawn = append(a.drawn, int32(source.IntN(points)))
	}
}

// Add implements Part.
func (a *Against) Add(ctx context.Context, x, grad []float32) float64 {
	const runsPerTask = 4
	side := a.Partners
	scale := a.Scale * float64(len(a.Fixed)/a.Dim) / float64(side)
	return scale * par.Sum(ctx, len(a.drawn)/side, runsPerTask, func(lo, hi int) (sum float64) {
		for run := lo; run < hi; run++ {
			sum += a.addRun(a.items[run*side:min((run+1)*side, len(a.items))], a.drawn[run*side:(run+1)*side], x, grad, float32(scale))
		}
		return sum
	})
}

func (a *Against) addRun(items, partners []int32, x, grad []float32, scale float32) (sum float64) {
	side := len(partners)
	w := borrow(side+len(items), a.Dim)
	defer workspaces.Put(w)
	w.load(0, partners, a.Fixed, a.FixedMass)
	w.load(side, items, x, a.Mass)
	if a.Mass == nil && kernel.CanRepel(a.Dim, side, a.Floor) {
		sum = w.Repel(kernel.Block{Row: side, Rows: len(items), Cols: side}, a.Floor)
		w.unload(side, items, grad, scale*2*(1-a.Floor))
		return sum
	}
	rows := kernel.Tile / side
	for row := 0; row < len(items); row += rows {
		sum += w.add(a.Func, kernel.Block{Row: side + row, Rows: min(rows, len(items)-row), Cols: side}, nil)
	}
	w.unload(side, items, grad, scale)
	return sum
}

// Anchored is a part whose first items are those of the objective. Its others stay fixed.
type Anchored struct {
	Part Part
	// All has a row for each of the part's items. The first ones are overwritten.
	All  []float32
	grad []float32
}

// Add implements Part.
func (a *Anchored) Add(ctx context.Context, x, grad []float32) float64 {
	copy(a.All, x)
	a.grad = zeros(a.grad, len(a.All))
	value := a.Part.Add(ctx, a.All, a.grad)
	kernel.Axpy(grad, 1, a.grad, grad)
	return value
}
