package multilevel

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

// level is the problem on some landmarks. Each stands for its cell: the nodes that are nearest to it.
type level struct {
	Problem
	nodes []int32 // the landmarks
	// By node of the whole problem: the place of its cell's landmark in nodes, and how far that is.
	cell  []int32
	reach []float32
}

// wholeOf returns the level that has every node, and so needs no cells.
func wholeOf(p Problem) *level {
	return &level{Problem: p, nodes: points.Indices(len(p.Curvature))}
}

// cells divides the nodes among ever more landmarks. Those are drawn as by k-means++ (Arthur and
// Vassilvitskii, 2007), which reaches every branch without taking only the tips.
type cells struct {
	whole  Problem
	source rng.Source
	nodes  []int32
	cell   []int32
	reach  []float32
}

func newCells(p Problem, source rng.Source) *cells {
	n := len(p.Curvature)
	const far = 1e15 // beyond any length, and its square is finite
	return &cells{whole: p, source: source, cell: make([]int32, n), reach: slices.Repeat([]float32{far}, n)}
}

// level adds landmarks until there are size, and returns their level. It returns nil if ctx ends.
func (c *cells) level(ctx context.Context, size int) *level {
	row, toLandmark := make([]float32, len(c.cell)), make([]float32, size)
	for len(c.nodes) < size {
		if ctx.Err() != nil {
			return nil
		}
		c.add(drawBySquare(c.reach, &c.source), row, toLandmark)
	}
	l := &level{nodes: c.nodes, cell: slices.Clone(c.cell), reach: slices.Clone(c.reach)}
	l.pose(ctx, c.whole)
	return l
}

// add makes a node a landmark. The slices are room to work in.
func (c *cells) add(next int32, row, toLandmark []float32) {
	pairs, own := c.whole.Pairs, int32(len(c.nodes))
	pairs.Earlier(row, int(next))
	row[next] = 0
	for cell, landmark := range c.nodes {
		toLandmark[cell] = pairs.Target(int(max(landmark, next)), int(min(landmark, next)))
	}
	for i, reach := range c.reach {
		// By the triangle inequality, most nodes cannot be nearer to the new landmark than to their own.
		if toLandmark[c.cell[i]] >= 2*reach && i != int(next) {
			continue
		}
		if i > int(next) {
			row[i] = pairs.Target(i, int(next))
		}
		if row[i] < reach {
			c.cell[i], c.reach[i] = own, row[i]
		}
	}
	c.nodes = append(c.nodes, next)
}

// drawBySquare picks a place with a chance in proportion to the square of its value.
func drawBySquare(values []float32, source *rng.Source) (place int32) {
	left := kernel.Dot(values, values) * source.Float()
	for i := 0; i < len(values) && left >= 0; i++ {
		if v := float64(values[i]); v > 0 {
			place = int32(i)
			left -= v * v
		}
	}
	return place
}

// pose sets the level's problem. A landmark has the mass of its cell, and a pair of them about the
// mean length between their cells: the landmarks' own would depend on where in its cell each lies.
func (l *level) pose(ctx context.Context, whole Problem) {
	m, n := len(l.nodes), len(l.cell)
	l.Problem = Problem{Dim: whole.Dim, Stiffness: whole.Stiffness, Mass: make([]float32, m), Curvature: make([]float32, m)}
	members := make([]float32, m)
	for i, cell := range l.cell {
		mass := float32(1)
		if whole.Mass != nil {
			mass = whole.Mass[i]
		}
		members[cell]++
		l.Mass[cell] += mass * float32(m) / float32(n) // so that the mean stays 1
	}
	l.Pairs = whole.Pairs.Over(m, l.Mass)
	totals, targets, row := l.totals(ctx, whole.Pairs), make([]float32, m), make([]float32, n)
	for a, node := range l.nodes {
		whole.Pairs.Earlier(row, int(node))
		for b, other := range l.nodes[:a] {
			direct := row[other]
			if other > node {
				direct = whole.Pairs.Target(int(other), int(node))
			}
			targets[b] = max(totals[a*m+b]/members[b]+totals[b*m+a]/members[a]-direct, direct/2)
			curvature := l.Stiffness(l.Mass[a]*l.Mass[b], targets[b])
			l.Curvature[a] += curvature
			l.Curvature[b] += curvature
		}
		l.Pairs.SetRow(a, targets)
	}
}

// totals returns a row for each landmark, with the sums of the lengths from it to each cell. It reads
// the pairs row by row, as they lie in memory.
func (l *level) totals(ctx context.Context, pairs *objective.Dense) []float32 {
	const cellsPerTask = 32
	m, members := len(l.nodes), make([][]int32, len(l.nodes))
	for i, cell := range l.cell {
		members[cell] = append(members[cell], int32(i))
	}
	// Row a of the first is for the nodes before landmark a, and row b of the second for the nodes of cell b after a landmark.
	before, after := make([]float32, m*m), make([]float32, m*m)
	par.Ranges(ctx, m, cellsPerTask, func(lo, hi int) {
		row := make([]float32, len(l.cell))
		for cell := lo; cell < hi; cell++ {
			for _, i := range members[cell] {
				pairs.Earlier(row, int(i))
				clear(row[i:])
				for a, landmark := range l.nodes {
					after[cell*m+a] += row[landmark]
				}
				if i == l.nodes[cell] {
					for j, length := range row[:i] {
						before[cell*m+int(l.cell[j])] += length
					}
				}
			}
		}
	})
	for a := range m {
		for b := range m {
			before[a*m+b] += after[b*m+a]
		}
	}
	return before
}

// expand turns a layout of the level into one of other nodes, with an extra dimension. Each starts
// at its distance from its cell's landmark, in a random direction.
func (l *level) expand(x []float32, nodes []int32, source *rng.Source) []float32 {
	lifted := make([]float32, len(nodes)*(l.Dim+1))
	for k, i := range nodes {
		row := points.Row(lifted, l.Dim+1, k)
		source.Direction(row, float64(l.reach[i]))
		for c, v := range points.Row(x, l.Dim, l.cell[i]) {
			row[c] += v
		}
	}
	return lifted
}

// meanStress returns that of a layout of the level, whatever its loss.
func (l *level) meanStress(x []float32) (mean float64) {
	n := len(l.nodes)
	targets := make([]float32, n)
	for i := range n {
		l.Pairs.Targets(targets, i)
		for j, target := range targets[:i] {
			excess := points.Distance(points.Row(x, l.Dim, i), points.Row(x, l.Dim, j))/float64(target) - 1
			mean += excess * excess / float64(n*(n-1)/2)
		}
	}
	return mean
}

// objective returns the level's loss on points of some dimension, plus further parts.
func (l *level) objective(dim int, more ...objective.Part) *objective.Curved {
	return &objective.Curved{Sum: objective.Sum{Parts: append(more, l.Pairs.InDim(dim))}, Diagonal: l.Curvature}
}
