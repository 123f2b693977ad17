package objective

import (
	"context"

	"github.com/embedd/embedd/internal/num/par"
)

// Tether ties each item to a point by a spring that gives way. At a distance d its value is
// Stiffness·d²/2 / (1 + d²/Reach²), the loss of Geman and McClure. So it holds the items that have
// little reason to move, and lets go of those that belong far away.
type Tether struct {
	Rest      []float32
	Stiffness []float32 // by item
	Reach     float32
}

// Add implements Part.
func (t *Tether) Add(ctx context.Context, x, grad []float32) float64 {
	const itemsPerTask = 8192
	dim, scale := len(x)/len(t.Stiffness), 1/(t.Reach*t.Reach)
	return par.Sum(ctx, len(t.Stiffness), itemsPerTask, func(lo, hi int) (sum float64) {
		if dim == 2 {
			return t.addInPlane(x, grad, lo, hi)
		}
		for i := lo; i < hi; i++ {
			at, rest, slope := x[i*dim:][:dim], t.Rest[i*dim:][:dim], grad[i*dim:][:dim]
			var squared float32
			for c, v := range at {
				squared += (v - rest[c]) * (v - rest[c])
			}
			slack := 1 / (1 + squared*scale)
			stiffness := t.Stiffness[i] * slack
			sum += float64(stiffness * squared)
			for c, v := range at {
				slope[c] += stiffness * slack * (v - rest[c])
			}
		}
		return sum / 2
	})
}

// addInPlane is Add for some items in two dimensions, without the inner loops.
func (t *Tether) addInPlane(x, grad []float32, lo, hi int) (sum float64) {
	scale := 1 / (t.Reach * t.Reach)
	for i := lo; i < hi; i++ {
		at, rest, slope := (*[2]float32)(x[2*i:]), (*[2]float32)(t.Rest[2*i:]), (*[2]float32)(grad[2*i:])
		u, v := at[0]-rest[0], at[1]-rest[1]
		squared := u*u + v*v
		slack := 1 / (1 + squared*scale)
		stiffness := t.Stiffness[i] * slack
		sum += float64(stiffness * squared)
		slope[0] += stiffness * slack * u
		slope[1] += stiffness * slack * v
	}
	return sum / 2
}
