package stress

import (
	"context"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver"
)

// SMACOF improves x in place by stress majorization (de Leeuw, 1977): each sweep minimises a
// quadratic that lies above the stress, in all items at once. That is a system in the
// Laplacian of the weights, solved here by conjugate gradients, each step of which lowers the
// quadratic. Under unit weights one is enough. It takes up to 8,000 items.
func SMACOF(ctx context.Context, p *Problem, x []float32, opt Options) (solver.Result, error) {
	d, err := p.start("smacof", x, opt)
	if err != nil {
		return solver.Result{}, err
	}
	grad := make([]float32, len(x))
	return d.run(ctx, x, func() float64 {
		d.at.store(x)
		value := objective{p, d.totals}.Eval(ctx, x, grad)
		for k, g := range grad {
			grad[k] = -g/2 - d.Hold[k/p.Dim]*d.totals[k/p.Dim]*(x[k]-d.rest[k])
		}
		d.majorize(ctx, newField(grad, p.Dim).X)
		return value
	})
}

// majorize adds the solution for a right-hand side in planes, which it uses up.
func (d *descent) majorize(ctx context.Context, residual []float32) {
	const steps, precision = 20, 0.05
	size, stride := len(residual), d.at.Stride
	scale, scaled, direction, product := make([]float32, size), make([]float32, size), make([]float32, size), make([]float32, size)
	for k := range scale {
		if i := k % stride; i < d.Items && !d.pinned[i] && d.totals[i] > 0 {
			scale[k] = 1 / (d.totals[i] * (1 + d.Hold[i]))
		}
	}
	var first, before float64
	for step := range steps {
		kernel.Mul(scaled, scale, residual)
		now := kernel.Dot(scaled, residual)
		if step == 0 {
			first, before = now, now
		}
		if !(now > precision*precision*first) {
			return
		}
		kernel.Axpy(direction, float32(now/before), direction, scaled)
		par.Ranges(ctx, d.Items, 128, func(lo, hi int) {
			for k := lo * d.Dim; k < hi*d.Dim; k++ {
				i, plane := k/d.Dim, k%d.Dim*stride
				product[plane+i] = d.totals[i]*(1+d.Hold[i])*direction[plane+i] - float32(kernel.Dot(points.Row(d.Weight, d.Items, i), direction[plane:]))
			}
		})
		curvature := kernel.Dot(direction, product)
		if !(curvature > 1e-4*now) { // what is left is rounding, along a shift of the whole map
			return
		}
		kernel.Axpy(d.at.X, float32(now/curvature), direction, d.at.X)
		kernel.Axpy(residual, float32(-now/curvature), product, residual)
		before = now
	}
}
