// Package recipe embeds graphs with tuned settings. [Embed] does it in one call;
// a [Plan] also improves, aligns and scores an embedding that exists.
package recipe

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver"
	"github.com/embedd/embedd/solver/spectral"
	"github.com/embedd/embedd/solver/tuning"
)

// Options choose the objective. The zero value preserves neighbours in 2-D.
type Options struct {
	// Distances makes map distances match path lengths, in the same unit.
	// Otherwise linked nodes are drawn together and all others apart.
	Distances bool
	// EdgesOnly, with Distances, fits only the edges' own distances, by weight.
	EdgesOnly bool
	// Standardized gives the coordinates mean 0 and the identity as covariance; distances
	// are then rescaled to the natural length. It has no effect with pins, or on no more
	// nodes than dimensions.
	Standardized bool
	// Cosine compares vectors by their directions, as points on the unit sphere.
	Cosine bool
	// Dim is the number of coordinates per node, at most 256. 0 means 2.
	Dim int
	// Unit is the map distance that the penalties for neighbours see as 1, so that a map can
	// keep the size of another. 0 leaves it to the recipe.
	Unit float64
	// Seed is the one source of randomness.
	Seed uint64
	// Attractive and Repulsive replace the penalties that preserve neighbours,
	// and Loss the loss that preserves distances. nil is the tuned default. Repulsive
	// gets weights of either sign, and must be the same penalty for both.
	Attractive, Repulsive, Loss solver.Function
	// Progress, if set, is told what share of a solve is done.
	Progress func(share float64)

	// Method names one of those in docs/choosing.md. "" is the stochastic proximal method.
	// Most belong to one objective, and Distances must agree.
	Method string
	// K is the number of neighbours for lle, and of the edges that count for each node in a dense graph. 0 means 15.
	K int
	// Normalized chooses the normalised Laplacian for spectral.
	Normalized bool
	// Kernel is that of kernel-pca. nil is a Gaussian one.
	Kernel spectral.Kernel
	// T is that of coast, whose K is the number of eigenvectors, and Sample the share of
	// fastmds. The rest are for greedy and sherali-adams: Net is the side of the net, and Rough
	// leaves out the polish. Package stress has the defaults.
	T, Sample                    float64
	Net, Prefix, Level, Restarts int
	Rough                        bool
	// Note, if set, is told in words what a method has found about the largest component.
	Note func(text string)
}

// Task is a graph to embed.
type Task struct {
	Graph *graph.Frozen
	// Weights multiply each node's pairs. nil means 1 for all.
	Weights []float32
	// Vectors has a vector or nil for each node, or is nil. Under Distances, a path may go
	// straight from one vector to another in its component. Otherwise they keep far parts of
	// the map in their order.
	Vectors [][]float32
	// Originals has for each node the one that it repeats, or itself, or is nil. Where neighbours are
	// preserved, only the originals are solved for, and their copies lie close around them.
	Originals []int32
	// Pinned lists nodes that lie at given coordinates, and Pins holds those.
	Pinned []int32
	Pins   []float32
}

// Refinement says how far Refine may go.
type Refinement struct {
	// Freedom, from 0 to 1, is how much the map may rearrange itself. At 0 it
	// only settles; at 1 it untangles, at about the cost of a new solve.
	Freedom float64
	// Hold ties each node to its starting point, with a spring that many times as
	// stiff as its own pairs. nil holds none.
	Hold []float32
	// Reach, if above 0, is the distance in units beyond which those springs give way, so that
	// they keep the map in place but no node in the wrong one. It counts where neighbours are preserved.
	Reach float64
}

// method is what differs between the objectives. Embeddings are in the user's unit.
type method interface {
	solve(ctx context.Context) (x []float32, rounds int, err error)
	refine(ctx context.Context, x []float32, r Refinement) (rounds int, err error)
	align(ctx context.Context, x, target []float32, known []bool) bool
	separate(x []float32, known []bool)
	distortion(ctx context.Context, x []float32) float64
	unit() float64
}

// Plan is a task with its objective. It keeps what its calls can share, such as
// path lengths, and serves one goroutine at a time.
type Plan struct {
	task   Task
	dim    int
	method method

	standardized bool
}

// Embed lays out a graph from scratch and returns row-major coordinates.
func Embed(ctx context.Context, g *graph.Frozen, opt Options) ([]float32, error) {
	plan, err := New(ctx, Task{Graph: g}, opt)
	if err != nil {
		return nil, err
	}
	x, _, err := plan.Solve(ctx)
	return x, err
}

// New checks a task and prepares its objective.
func New(ctx context.Context, task Task, opt Options) (*Plan, error) {
	if opt.Dim == 0 {
		opt.Dim = 2
	}
	if opt.K <= 0 {
		opt.K = 15
	}
	if opt.Progress == nil {
		opt.Progress = func(float64) {}
	}
	if err := check(task, opt); err != nil {
		return nil, fmt.Errorf("recipe: %w", err)
	}
	opt.Standardized = opt.Standardized && len(task.Pinned) == 0 && task.Graph.Nodes() > opt.Dim
	plan := &Plan{task: task, dim: opt.Dim, standardized: opt.Standardized}
	switch {
	case methods.Of(opt.Method).Direct:
		plan.method = newDirect(ctx, task, opt)
	case opt.Distances:
		plan.method = newDistances(ctx, task, opt)
	default:
		if lone := loneNodes(task, opt); lone != nil || task.Originals != nil {
			plan.method = newFollowers(ctx, task, opt, lone)
		} else {
			plan.method = newNeighbors(ctx, task, opt)
		}
	}
	return plan, nil
}

func check(task Task, opt Options) error {
	n := task.Graph.Nodes()
	negative := func(v float32) bool { return v < 0 }
	m, known := methods.Find(opt.Method)
	_, squared := exponentOf(opt.Loss)
	switch {
	case m.Squared && !squared:
		return fmt.Errorf("the method %s takes the losses KamadaKawai, Sammon and QuadraticLoss; for others use proximal", m.Name)
	case !known:
		return fmt.Errorf("the method %q is not one of %q", opt.Method, methods.Names())
	case m.Preserve != "" && opt.Distances != (m.Preserve == methods.Distances):
		return fmt.Errorf("the method %s preserves %s, and Options.Distances must agree", m.Name, m.Preserve)
	case opt.Dim < 1 || opt.Dim > 256:
		return fmt.Errorf("the dimension must be 1 to 256, not %d", opt.Dim)
	case task.Weights != nil && len(task.Weights) != n:
		return fmt.Errorf("%d weights for %d nodes", len(task.Weights), n)
	case task.Vectors != nil && len(task.Vectors) != n:
		return fmt.Errorf("%d vectors for %d nodes", len(task.Vectors), n)
	case task.Originals != nil && !validOriginals(task):
		return errors.New("each node needs an original that is its own, and a pinned one must be an original")
	case opt.Distances && !uniform(task.Vectors):
		return errors.New("the vectors differ in length, or are not finite")
	case len(task.Pins) != len(task.Pinned)*opt.Dim:
		return fmt.Errorf("%d pins need %d coordinates, not %d", len(task.Pinned), len(task.Pinned)*opt.Dim, len(task.Pins))
	case slices.ContainsFunc(task.Pinned, func(i int32) bool { return i < 0 || int(i) >= n }):
		return fmt.Errorf("a pinned node is not one of the %d in the graph", n)
	case !points.Finite(task.Pins) || !points.Finite(task.Weights) || !points.Finite(task.Graph.Weight) || !points.Finite(task.Graph.Distance):
		return errors.New("a pin, weight or distance is not finite")
	case slices.ContainsFunc(task.Weights, negative) || slices.ContainsFunc(task.Graph.Distance, negative):
		return errors.New("a node weight or a distance is negative")
	case opt.Distances && slices.ContainsFunc(task.Graph.Weight, negative):
		return errors.New("negative edge weights have no meaning when distances are preserved")
	}
	vectors := 0
	for _, v := range task.Vectors {
		if len(v) > 0 {
			vectors++
		}
	}
	return m.Check(n, vectors)
}

// Solve computes an embedding from scratch, and says how many proximal rounds it took.
func (p *Plan) Solve(ctx context.Context) (x []float32, rounds int, err error) {
	if p.task.Graph.Nodes() == 0 {
		return nil, 0, nil
	}
	if x, rounds, err = p.method.solve(ctx); err != nil {
		return nil, 0, err
	}
	return x, rounds, p.finish(x)
}

// Refine improves an embedding in place.
func (p *Plan) Refine(ctx context.Context, x []float32, r Refinement) (rounds int, err error) {
	if n := p.task.Graph.Nodes(); len(x) != n*p.dim || r.Hold != nil && len(r.Hold) != n {
		return 0, fmt.Errorf("recipe: %d coordinates and %d holds do not fit %d nodes in %d dimensions", len(x), len(r.Hold), n, p.dim)
	}
	if len(x) == 0 {
		return 0, nil
	}
	r.Freedom = min(max(r.Freedom, 0), 1)
	if rounds, err = p.method.refine(ctx, x, r); err != nil {
		return 0, err
	}
	return rounds, p.finish(x)
}

// finish restores the pins to the bit, after the changes of unit.
func (p *Plan) finish(x []float32) error {
	points.Scatter(x, p.task.Pins, p.dim, p.task.Pinned)
	if !points.Finite(x) {
		return errors.New("recipe: the coordinates overflow float32; use smaller distances or pins")
	}
	return nil
}

// Align moves x, without changing its distortion, so that the known nodes come
// closest to where target has them: by orthogonal Procrustes, within the freedom
// that the constraint leaves. When distances are preserved each component moves
// by itself, and those that then overlap are pushed apart. Align reports whether
// the known nodes were enough to fix the orientation.
func (p *Plan) Align(ctx context.Context, x, target []float32, known []bool) bool {
	if len(x) == 0 {
		return false
	}
	aligned := p.method.align(ctx, x, target, known)
	points.Scatter(x, p.task.Pins, p.dim, p.task.Pinned)
	return aligned
}

// Conform moves x no more than it must to meet the constraint and to keep
// components apart; the known nodes give way last. Its result is that of Align.
func (p *Plan) Conform(ctx context.Context, x []float32, known []bool) bool {
	before, probe := slices.Clone(x), slices.Clone(x)
	if len(x) == 0 {
		return false
	}
	if p.standardized {
		solver.Standardized().Project(ctx, x, p.dim)
		return p.Align(ctx, x, before, known)
	}
	p.method.separate(x, known)
	return p.Align(ctx, probe, before, known)
}

// Distortion returns the objective at x; lower is better. Where pairs are
// sampled, the seed fixes the sample.
func (p *Plan) Distortion(ctx context.Context, x []float32) float64 {
	if len(x) == 0 {
		return 0
	}
	return p.method.distortion(ctx, x)
}

// Unit returns the map distance that the distortion functions see as 1.
func (p *Plan) Unit() float64 { return p.method.unit() }

// masses returns the factors on each node's pairs, or nil if all are 1.
func masses(weights []float32) []float32 {
	if weights == nil {
		return nil
	}
	mean := 0.0
	for _, w := range weights {
		mean += float64(w) / float64(len(weights))
	}
	mass := make([]float32, len(weights))
	for i, w := range weights {
		mass[i] = tuning.Mass(float64(w), mean)
	}
	return mass
}

func massOf(mass []float32, i int32) float32 {
	if mass == nil {
		return 1
	}
	return mass[i]
}

func or(f, fallback solver.Function) solver.Function {
	if f == nil {
		return fallback
	}
	return f
}
