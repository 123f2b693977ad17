// Package solver computes minimum-distortion embeddings (MDE), after Agrawal,
// Ali and Boyd, "Minimum-Distortion Embedding" (2021).
//
// An embedding gives each of n items dim coordinates, in one row-major slice:
// item i is x[i*dim:(i+1)*dim]. A [Problem] lists pairs of items, each with a
// [Function] that scores the distance between the two; [Problem.Solve] makes the
// average score small under a [Constraint]. [Minimize] and [Proximal] are the
// two methods, for any [Objective]. To embed a graph with tuned settings, use
// package recipe.
//
// Solves use all processors, and give the same bits on any number of them.
package solver

import (
	"context"
	"errors"
)

// Objective is a differentiable function of an embedding.
type Objective interface {
	// Eval returns the value at x and overwrites grad with the gradient. One
	// goroutine calls it at a time.
	Eval(ctx context.Context, x, grad []float32) float64
}

// Curved is an Objective that knows its own curvature. The methods then take
// steps, and scale the proximal term, item by item, and need no estimate of the
// Hessian's trace.
type Curved interface {
	Objective
	// Curvature returns a positive number per item: the trace of the item's
	// block of the Hessian near a good embedding, divided by the dimension.
	Curvature() []float32
}

// Stop says why a solve ended.
type Stop string

// The reasons for which a solve ends.
const (
	Converged Stop = "converged" // the residual fell below the tolerance
	Stalled   Stop = "stalled"   // further steps gain too little
	Spent     Stop = "spent"     // the iterations or rounds ran out
	Cancelled Stop = "cancelled" // the context ended
)

// Result describes the embedding that a solve left behind.
type Result struct {
	Value      float64 // the objective there
	Residual   float64 // the Frobenius norm of the projected gradient
	Iterations int
	Stop       Stop
}

// ErrNotFinite reports an objective or gradient that is not finite where a
// solve starts. Coincident items under a repulsive function are the usual cause.
var ErrNotFinite = errors.New("solver: the objective or its gradient is not finite at the start")
