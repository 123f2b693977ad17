package stress

import (
	"context"

	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver"
)

// StableMDS improves x in place, an item at a time, by gradient steps whose length is 1 over
// the item's total weight (algorithm 1 of the StableMDS paper). No step raises the stress. A
// sweep reads all pairs twice, on one thread. It takes up to 8,000 items.
func StableMDS(ctx context.Context, p *Problem, x []float32, opt Options) (solver.Result, error) {
	d, err := p.start("stablemds", x, opt)
	if err != nil {
		return solver.Result{}, err
	}
	source, order := rng.New(opt.Seed), points.Indices(p.Items)
	return d.run(ctx, x, func() (sum float64) {
		if opt.Shuffle {
			source.Shuffle(order)
		}
		for _, i := range order {
			sum += d.step(int(i)) / 2
		}
		return sum
	})
}

// step moves one item, and returns the stress of its pairs before that.
func (d *descent) step(i int) float64 {
	value := d.at.pullOn(i, points.Row(d.Distance, d.Items, i), points.Row(d.Weight, d.Items, i))
	d.move(i, d.at, d.at.Grad, i, d.totals[i])
	return value
}
