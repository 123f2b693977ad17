package objective

import (
	"context"
	"math"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/points"
)

// Cells is Scale/2 times the sum, over the pairs of some sets of items, of the squared difference
// between the distance of their centres and its target. A pair counts by its weight and the sizes of
// its sets, divided by the items in all sets. It costs one pass over the items, whatever their number.
type Cells struct {
	Scale, Stretch float64 // Stretch multiplies the targets
	Dim            int
	Of             []int32   // each item's set, or −1
	Sizes          []float64 // of the sets; none is 0
	// These have a row for each set.
	Targets, Weights []float32
}

// Centres returns those of the sets.
func (c *Cells) Centres(x []float32) []float64 {
	dim := c.Dim
	centres := make([]float64, len(c.Sizes)*dim)
	for i, set := range c.Of {
		switch {
		case set < 0:
		case dim == 2: // the usual case, in which a loop would cost more than its work
			centres[2*set] += float64(x[2*i])
			centres[2*set+1] += float64(x[2*i+1])
		default:
			centre := centres[int(set)*dim:][:dim]
			for axis, v := range x[i*dim:][:dim] {
				centre[axis] += float64(v)
			}
		}
	}
	for k := range centres {
		centres[k] /= c.Sizes[k/c.Dim]
	}
	return centres
}

// Add implements Part.
func (c *Cells) Add(_ context.Context, x, grad []float32) (sum float64) {
	dim, sets, total := c.Dim, len(c.Sizes), 0.0
	for _, size := range c.Sizes {
		total += size
	}
	if dim >= manyDims {
		return c.addByRows(x, grad, c.Scale/total)
	}
	centres, pull := c.Centres(x), make([]float64, sets*dim)
	for a := range sets {
		at := centres[a*dim:][:dim]
		for b, target := range c.Targets[a*sets:][:a] {
			other, squared := centres[b*dim:][:dim], 1e-12
			for axis, v := range at {
				squared += (v - other[axis]) * (v - other[axis])
			}
			distance := math.Sqrt(squared)
			excess := distance - c.Stretch*float64(target)
			weight := float64(c.Weights[a*sets+b])
			sum += weight * c.Sizes[a] * c.Sizes[b] * excess * excess
			for axis, v := range at {
				force := (v - other[axis]) * weight * excess / distance
				pull[a*dim+axis] += c.Sizes[b] * force
				pull[b*dim+axis] -= c.Sizes[a] * force
			}
		}
	}
	factor := c.Scale / total
	c.spread(grad, pull, factor)
	return factor * sum / 2
}

// spread adds a multiple of each set's pull to the gradient of its items.
func (c *Cells) spread(grad []float32, pull []float64, factor float64) {
	dim, scaled := c.Dim, make([]float32, len(pull))
	for k, v := range pull {
		scaled[k] = float32(factor * v)
	}
	for i, set := range c.Of {
		switch {
		case set < 0:
		case dim == 2:
			grad[2*i] += scaled[2*set]
			grad[2*i+1] += scaled[2*set+1]
		default:
			own := grad[i*dim:][:dim]
			for axis, v := range scaled[int(set)*dim:][:dim] {
				own[axis] += v
			}
		}
	}
}

// addByRows is Add for many dimensions, where kernels take a point at a time.
func (c *Cells) addByRows(x, grad []float32, factor float64) (sum float64) {
	dim, sets := c.Dim, len(c.Sizes)
	centres, pulls, apart := make([]float32, sets*dim), make([]float32, sets*dim), make([]float32, dim)
	for i, set := range c.Of {
		if set >= 0 {
			centre := points.Row(centres, dim, set)
			kernel.Axpy(centre, float32(1/c.Sizes[set]), x[i*dim:], centre)
		}
	}
	for a := range sets {
		for b, target := range c.Targets[a*sets:][:a] {
			kernel.Axpy(apart, -1, centres[b*dim:], centres[a*dim:])
			distance := math.Sqrt(kernel.Dot(apart, apart) + 1e-12)
			excess := distance - c.Stretch*float64(target)
			weight := factor * float64(c.Weights[a*sets+b])
			sum += weight * c.Sizes[a] * c.Sizes[b] * excess * excess
			force, onA, onB := weight*excess/distance, points.Row(pulls, dim, a), points.Row(pulls, dim, b)
			kernel.Axpy(onA, float32(c.Sizes[b]*force), apart, onA)
			kernel.Axpy(onB, float32(-c.Sizes[a]*force), apart, onB)
		}
	}
	for i, set := range c.Of {
		if set >= 0 {
			own := points.Row(grad, dim, i)
			kernel.Axpy(own, 1, points.Row(pulls, dim, set), own)
		}
	}
	return sum / 2
}
