package stress

import (
	"cmp"
	"context"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver"
)

// FastMDS is StableMDS against a fresh sample of the items in each sweep (algorithm 2 of
// that paper). The noise keeps the stress from settling, so it takes all its sweeps, which
// are 60 unless Options say otherwise. It takes up to 8,000 items.
//
// Each sample leaves its own error, so the result is the mean of the last fifth of the sweeps.
func FastMDS(ctx context.Context, p *Problem, x []float32, opt Options) (solver.Result, error) {
	opt.Sweeps, opt.MinGain = cmp.Or(max(opt.Sweeps, 0), 60), -1
	d, err := p.start("fastmds", x, opt)
	if err != nil {
		return solver.Result{}, err
	}
	// A sample too small to fix a point would fold the map.
	size, source := min(p.Items, max(int(d.Share*float64(p.Items)), 16*p.Dim)), rng.New(opt.Seed)
	mean, left, averaged := make([]float32, len(d.at.X)), d.Sweeps, 1+d.Sweeps/5
	return d.run(ctx, x, func() float64 {
		sample := source.Perm(p.Items)[:size]
		if !opt.Shuffle {
			slices.Sort(sample)
		}
		value := d.moveOthers(ctx, sample)
		d.moveSample(sample)
		if left--; left < averaged { // as a running mean, which keeps a pin to the bit
			for k, v := range d.at.X {
				mean[k] += (v - mean[k]) / float32(averaged-left)
			}
		}
		if left == 0 {
			copy(d.at.X, mean)
		}
		return value * float64(p.Items) / float64(2*size)
	})
}

// moveOthers moves the items outside the sample. None of them depends on another, so they
// go first and all at once, along the rows of the sample.
func (d *descent) moveOthers(ctx context.Context, sample []int32) float64 {
	grad, totals := make([]float32, len(d.at.Grad)), make([]float32, d.Items)
	width := kernel.Pad(max(kernel.Tile, (d.Items+3)/4))
	value := par.Sum(ctx, d.Items, width, func(lo, hi int) (sum float64) {
		f := d.at.view()
		for _, j := range sample {
			weight := points.Row(d.Weight, d.Items, j)[lo:hi]
			sum += f.pull(int(j), lo, points.Row(d.Distance, d.Items, j)[lo:hi], weight)
			kernel.Axpy(totals[lo:hi], 1, weight, totals[lo:hi])
		}
		for c := range d.Dim {
			copy(grad[c*f.Stride+lo:], f.Grad[c*f.Stride:][lo:hi])
		}
		return sum
	})
	for _, j := range sample {
		totals[j] = 0
	}
	for i, total := range totals {
		d.move(i, d.at, grad, i, total)
	}
	return value
}

// moveSample moves the sample's own items, one after the other.
func (d *descent) moveSample(sample []int32) {
	size := len(sample)
	own, distance, weight := newField(make([]float32, size*d.Dim), d.Dim), make([]float32, size), make([]float32, size)
	for k := range size * d.Dim {
		own.X[k/size*own.Stride+k%size] = d.at.X[k/size*d.at.Stride+int(sample[k%size])]
	}
	for place, i := range sample {
		distances, weights, total := points.Row(d.Distance, d.Items, i), points.Row(d.Weight, d.Items, i), float32(0)
		for k, j := range sample {
			distance[k], weight[k], total = distances[j], weights[j], total+weights[j]
		}
		own.pullOn(place, distance, weight)
		d.move(int(i), own, own.Grad, place, total)
		for c := range d.Dim {
			d.at.X[c*d.at.Stride+int(i)] = own.X[c*own.Stride+place]
		}
	}
}
