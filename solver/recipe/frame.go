package recipe

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rigid"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver"
)

// frame converts between the user's coordinates and the solver's, which lie
// about the origin with lengths near 1, where float32 serves best.
type frame struct {
	origin []float32
	unit   float64
}

// frameOf returns the frame about the centre of x.
func frameOf(x []float32, dim int, unit float64) frame { return frame{points.Mean(x, dim), unit} }

// inward returns a copy of x in the solver's coordinates.
func (f frame) inward(x []float32) []float32 {
	const far = 1e9 // squared distances stay finite
	inner := make([]float32, len(x))
	for i, v := range x {
		inner[i] = float32(min(max((float64(v)-float64(f.origin[i%len(f.origin)]))/f.unit, -far), far))
	}
	return inner
}

// outward stores inner in x, in the user's coordinates.
func (f frame) outward(x, inner []float32) {
	for i, v := range inner {
		x[i] = float32(float64(v)*f.unit + float64(f.origin[i%len(f.origin)]))
	}
}

// pins are the pinned nodes of a graph or component, in the user's coordinates.
type pins struct {
	nodes  []int32
	coords []float32
}

// constraint anchors the pins in a frame; without pins it is nil.
func (p pins) constraint(f frame) solver.Constraint {
	if len(p.nodes) == 0 {
		return nil
	}
	return solver.Anchored(p.nodes, f.inward(p.coords))
}

// fit turns and shifts a free layout, in the solver's coordinates, so that the
// pinned nodes come closest to their pins.
func (p pins) fit(ctx context.Context, inner []float32, f frame) {
	if len(p.nodes) == 0 {
		return
	}
	dim, target := len(f.origin), make([]float32, len(inner))
	points.Scatter(target, f.inward(p.coords), dim, p.nodes)
	rigid.Align(ctx, inner, target, dim, p.nodes, nil)
}

// jitter adds noise to every coordinate. Without it, nodes that coincide would
// never part, and a flat layout would never leave its plane.
func jitter(x []float32, size float64, source *rng.Source) {
	for i := range x {
		x[i] += float32(size * (2*source.Float() - 1))
	}
}

// held returns the parts of an objective with springs to rest added. reach is as in a Refinement.
func held(parts []objective.Part, rest, hold, curvature []float32, reach float64) []objective.Part {
	if hold == nil {
		return parts
	}
	stiffness := make([]float32, len(hold))
	for i, h := range hold {
		stiffness[i] = h * curvature[i]
	}
	if reach > 0 {
		return append(slices.Clip(parts), &objective.Tether{Rest: rest, Stiffness: stiffness, Reach: float32(reach)})
	}
	spring := &objective.Spring{Rest: rest, Stiffness: make([]float32, len(rest))}
	points.Spread(spring.Stiffness, stiffness, 1)
	return append(slices.Clip(parts), spring)
}

// stiffened returns the curvature of an objective with its hold springs.
func stiffened(curvature, hold []float32) []float32 {
	if hold == nil {
		return curvature
	}
	out := make([]float32, len(hold))
	for i, h := range hold {
		out[i] = (1 + h) * curvature[i]
	}
	return out
}

// marked lists the places where flags is true.
func marked(flags []bool) (rows []int32) {
	for i, set := range flags {
		if set {
			rows = append(rows, int32(i))
		}
	}
	return rows
}

// scaled is a constraint on x divided by a factor.
type scaled struct {
	solver.Constraint
	factor float32
}

func (s scaled) Project(ctx context.Context, x []float32, dim int) {
	s.Constraint.Project(ctx, x, dim) // Standardized does not care about the size of x
	points.Scale(x, s.factor)
}

func (s scaled) Tangent(ctx context.Context, x, v []float32, dim int) {
	unscaled := append([]float32(nil), x...)
	points.Scale(unscaled, 1/s.factor)
	s.Constraint.Tangent(ctx, unscaled, v, dim)
}
