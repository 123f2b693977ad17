// Package multilevel finds starts from which a descent on the stress ends in a good minimum.
//
// The costly local minima differ in the large: in the order of a tree's branches, or in the way a
// loop is folded. A few dozen landmarks show that, and are cheap enough to be laid out many times
// by annealing. The best of these layouts are tried on more landmarks, and the best of those on all
// nodes. Each time the added nodes settle with an extra dimension, in which they can pass each other.
// A long, thin graph has other minima, its twists, and is laid out from one end to the other instead.
//
// All of it costs about as much as fifty evaluations of the loss over all pairs.
package multilevel

import (
	"cmp"
	"context"
	"slices"

	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

const (
	// MaxDim is the most dimensions that Starts takes. With more, nodes pass each other by themselves.
	MaxDim = 3
	// MinNodes is the fewest nodes that it takes. With fewer, several plain descents do as well.
	MinNodes = coarsest + 1

	// coarsest is the number of landmarks that are annealed.
	coarsest = 64
	// mostRuns is how often that is done; on a small problem, down to half as often.
	mostRuns = 32
	// promoted is the most layouts that go on to a finer level of landmarks.
	promoted = 6
	// The extra dimension is pressed flat in this many stages. On all nodes they cost the most.
	coarseStages, wholeStages = 3, 2
)

// Problem is a loss over all pairs of nodes, whose targets are positive.
type Problem struct {
	Dim   int
	Pairs *objective.Dense
	// Curvature is that of the loss, by node. Stiffness gives what one pair adds to it.
	Curvature []float32
	Stiffness func(weight, length float32) float32
	// Mass is that of Pairs, and may be nil.
	Mass []float32
}

// candidate is a layout of a level, with its loss there.
type candidate struct {
	x     []float32
	value float64
}

// Starts returns up to count layouts, the most promising first. They need a descent to finish
// them. The same seed gives the same result on any number of threads.
//
// guess is the layout of pivot MDS. There are no results where it is the better start: if landmarks
// do not show the graph's shape, or if the guess already fits them and is in no danger of twists.
func Starts(ctx context.Context, p Problem, guess []float32, count int, seed uint64) ([][]float32, error) {
	n := len(p.Curvature)
	cells := newCells(p, rng.New(seed))
	l := cells.level(ctx, coarsest)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	a := newAnnealer(l, rng.New(seed, rng.Key("terms")))
	if l.blurred(a.usual) {
		return nil, nil
	}
	whole, source := wholeOf(p), rng.New(seed, rng.Key("whole"))
	if settled := l.settle(ctx, points.Gather(guess, p.Dim, l.nodes)).x; l.fits(settled) {
		if !l.thin(settled) {
			return nil, nil
		}
		return whole.sweptStarts(ctx, guess, &source), ctx.Err()
	}
	field := anneal(ctx, l, a, min(max(n/8, mostRuns/2), mostRuns), seed)
	for _, size := range finerSizes(n) {
		coarse, fine := l, cells.level(ctx, size)
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		field = best(field, promoted)
		par.For(ctx, len(field), func(k int) {
			source := rng.New(seed, rng.Key("level"), uint64(size), uint64(k))
			lifted := coarse.expand(field[k].x, fine.nodes, &source)
			field[k] = fine.settle(ctx, fine.flatten(ctx, lifted, coarseStages))
		})
		l = fine
	}
	var starts [][]float32
	for _, c := range best(field, count) {
		starts = append(starts, whole.flatten(ctx, l.expand(c.x, whole.nodes, &source), wholeStages))
	}
	return starts, ctx.Err()
}

// blurred reports whether the cells are almost as wide as a usual pair is long. So it is where hubs
// or many shortcuts bring all nodes about equally close.
func (l *level) blurred(usual float64) bool {
	const widest = 0.8
	return 2*float64(points.Mean(l.reach, 1)[0]) > widest*usual
}

// fits reports whether a layout leaves next to no stress on the level. The graph is then flat, or long
// and thin, and a layout grown from cells would only add twists.
func (l *level) fits(x []float32) bool {
	const slight = 0.005 // distances are off by about 7%
	return l.meanStress(x) < slight
}

// finerSizes returns the numbers of landmarks after the coarsest, rising. A level with a quarter of
// the nodes costs a sixteenth of the whole.
func finerSizes(nodes int) []int {
	const most = 1024
	switch finest := min(nodes/4, most); {
	case finest > 8*coarsest:
		return []int{finest / 4, finest}
	case 2*finest > 3*coarsest:
		return []int{finest}
	}
	return nil
}

// anneal lays out a level up to count times. It stops early if the first few all end alike.
func anneal(ctx context.Context, l *level, a *annealer, count int, seed uint64) []candidate {
	const first = 8
	field := make([]candidate, count)
	fill := func(lo, hi int) {
		par.For(ctx, hi-lo, func(k int) {
			field[lo+k] = l.settle(ctx, a.run(rng.New(seed, rng.Key("anneal"), uint64(lo+k))))
		})
	}
	fill(0, first)
	if !slices.ContainsFunc(field[:first], func(c candidate) bool { return !alike(c, field[0]) }) {
		return field[:first]
	}
	fill(first, count)
	return field
}

// alike reports whether two candidates seem to lie in the same minimum.
func alike(a, b candidate) bool {
	const precision = 1e-3 // about that of settle
	return max(a.value, b.value) <= min(a.value, b.value)*(1+precision)
}

// best returns up to count of the lowest candidates, no two alike. It leaves out those so far
// behind that the next level will not change the verdict.
func best(field []candidate, count int) []candidate {
	const behind = 0.05
	slices.SortStableFunc(field, func(a, b candidate) int { return cmp.Compare(a.value, b.value) })
	kept := []candidate{field[0]}
	for _, c := range field[1:] {
		if len(kept) < count && c.value <= field[0].value*(1+behind) && !alike(c, kept[len(kept)-1]) {
			kept = append(kept, c)
		}
	}
	return kept
}
