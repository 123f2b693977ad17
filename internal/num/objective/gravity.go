package objective

import (
	"context"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/points"
)

// Gravity is Scale/2 times the sum over items of mass·‖x − centre‖², about the
// centre of mass. It equals a quadratic attraction between all pairs.
type Gravity struct {
	Scale float64
	Dim   int
	Mass  []float32 // may be nil
}

// Add implements Part.
func (g *Gravity) Add(_ context.Context, x, grad []float32) (sum float64) {
	if g.Mass != nil && g.Dim >= manyDims {
		return g.addWeightedRows(x, grad)
	}
	if g.Mass != nil {
		return g.addWeighted(x, grad)
	}
	var centre, offset [kernel.Tile]float32
	step := kernel.Tile / g.Dim * g.Dim
	points.Shift(centre[:step], points.Mean(x, g.Dim), 1)
	for lo := 0; lo < len(x); lo += step {
		n := min(step, len(x)-lo)
		kernel.Axpy(offset[:n], -1, centre[:], x[lo:])
		kernel.Axpy(grad[lo:lo+n], float32(g.Scale), offset[:], grad[lo:])
		sum += kernel.Dot(offset[:n], offset[:])
	}
	return g.Scale * sum / 2
}

func (g *Gravity) addWeighted(x, grad []float32) (sum float64) {
	for c := range g.Dim {
		var moment, total float64
		for i, m := range g.Mass {
			moment, total = moment+float64(m)*float64(x[i*g.Dim+c]), total+float64(m)
		}
		for i, m := range g.Mass {
			offset := float64(x[i*g.Dim+c]) - moment/total
			grad[i*g.Dim+c] += float32(g.Scale * float64(m) * offset)
			sum += float64(m) * offset * offset
		}
	}
	return g.Scale * sum / 2
}

// addWeightedRows is addWeighted for many dimensions, where kernels take a point at a time.
func (g *Gravity) addWeightedRows(x, grad []float32) (sum float64) {
	centre, offset, total := make([]float32, g.Dim), make([]float32, g.Dim), 0.0
	for _, m := range g.Mass {
		total += float64(m)
	}
	for i, m := range g.Mass {
		kernel.Axpy(centre, float32(float64(m)/total), x[i*g.Dim:], centre)
	}
	for i, m := range g.Mass {
		own := points.Row(grad, g.Dim, i)
		kernel.Axpy(offset, -1, centre, x[i*g.Dim:])
		kernel.Axpy(own, float32(g.Scale)*m, offset, own)
		sum += float64(m) * kernel.Dot(offset, offset)
	}
	return g.Scale * sum / 2
}
