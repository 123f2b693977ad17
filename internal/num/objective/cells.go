package objective

import (
	"context"
	"math"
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
	centres := make([]float64, len(c.Sizes)*c.Dim)
	for i, set := range c.Of {
		if set < 0 {
			continue
		}
		centre := centres[int(set)*c.Dim:][:c.Dim]
		for axis, v := range x[i*c.Dim:][:c.Dim] {
			centre[axis] += float64(v)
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
	for i, set := range c.Of {
		if set < 0 {
			continue
		}
		own := grad[i*dim:][:dim]
		for axis, v := range pull[int(set)*dim:][:dim] {
			own[axis] += float32(factor * v)
		}
	}
	return factor * sum / 2
}
