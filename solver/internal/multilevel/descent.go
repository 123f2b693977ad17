package multilevel

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/solver"
)

// settle descends from x, in place, until its value is good enough to rank it. If that fails, the
// value is infinite.
func (l *level) settle(ctx context.Context, x []float32) candidate {
	opt := solver.Options{Iterations: 30, Tolerance: -1, MinGain: 3e-4}
	result, err := solver.Minimize(ctx, l.objective(l.Dim), x, l.Dim, opt)
	if err != nil {
		return candidate{x: x, value: math.Inf(1)}
	}
	return candidate{x: x, value: result.Value}
}

// flatten descends from a layout with an extra dimension, in two or more stages, and returns it
// without. Springs that stiffen with each stage press that dimension flat. Weak ones already hold
// the map at large, whose bending costs little, so the details keep their freedom longest.
func (l *level) flatten(ctx context.Context, lifted []float32, stages int) []float32 {
	const (
		weakest, stiffest = 0.03, 0.3 // as shares of a node's own curvature
		steps             = 10        // in each stage
	)
	dim := l.Dim + 1
	spring := &objective.Spring{Rest: make([]float32, len(lifted)), Stiffness: make([]float32, len(lifted))}
	pressed := l.objective(dim, spring)
	for stage := range stages {
		share := weakest * math.Pow(stiffest/weakest, float64(stage)/float64(stages-1))
		for i, curvature := range l.Curvature {
			spring.Stiffness[i*dim+l.Dim] = float32(share) * curvature
		}
		if _, err := solver.Minimize(ctx, pressed, lifted, dim, solver.Options{Iterations: steps, Tolerance: -1}); err != nil {
			break // the descent that follows meets the same trouble, and reports it
		}
	}
	flat := make([]float32, 0, len(l.Curvature)*l.Dim)
	for row := range slices.Chunk(lifted, dim) {
		flat = append(flat, row[:l.Dim]...)
	}
	return flat
}
