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
	// By cell: its nodes, and the longest reach among them.
	members [][]int32
	radius  []float32
}

// newCells returns one cell, around a random node.
func newCells(p Problem, source rng.Source) *cells {
	n := len(p.Curvature)
	first, reach := int32(source.Float()*float64(n)), make([]float32, n)
	p.Pairs.Targets(reach, int(first))
	return &cells{
		whole: p, source: source, nodes: []int32{first}, cell: make([]int32, n), reach: reach,
		members: [][]int32{points.Indices(n)}, radius: []float32{slices.Max(reach)},
	}
}

// level adds landmarks until there are size, and returns their level. It returns nil if ctx ends.
func (c *cells) level(ctx context.Context, size int) *level {
	for len(c.nodes) < size {
		if ctx.Err() != nil {
			return nil
		}
		c.add(drawBySquare(c.reach, &c.source))
	}
	l := &level{nodes: c.nodes, cell: slices.Clone(c.cell), reach: slices.Clone(c.reach)}
	l.pose(ctx, c.whole, c.members)
	return l
}

// add makes a node a landmark. By the triangle inequality, it can take a node only from a landmark that
// is less than twice as far from it as from that node.
func (c *cells) add(next int32) {
	pairs, own := c.whole.Pairs, len(c.nodes)
	c.members, c.radius = append(c.members, nil), append(c.radius, 0)
	for cell, landmark := range c.nodes {
		apart := pairs.Target(int(landmark), int(next))
		if apart >= 2*c.radius[cell] {
			continue
		}
		before := c.members[cell]
		c.members[cell], c.radius[cell] = before[:0], 0
		for _, i := range before {
			if apart < 2*c.reach[i] {
				if length := pairs.Target(int(i), int(next)); length < c.reach[i] {
					c.cell[i], c.reach[i] = int32(own), length
				}
			}
			in := c.cell[i]
			c.members[in], c.radius[in] = append(c.members[in], i), max(c.radius[in], c.reach[i])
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

// poseTasks is the number of tasks in each pass that poses a level.
const poseTasks = 32

// pose sets the level's problem. A landmark has the mass of its cell, and a pair of them about the
// mean length between their cells: the landmarks' own would depend on where in its cell each lies.
func (l *level) pose(ctx context.Context, whole Problem, members [][]int32) {
	m, n := len(l.nodes), len(l.cell)
	l.Problem = Problem{Dim: whole.Dim, Stiffness: whole.Stiffness, Mass: make([]float32, m), Curvature: make([]float32, m)}
	for i, cell := range l.cell {
		mass := float32(1)
		if whole.Mass != nil {
			mass = whole.Mass[i]
		}
		l.Mass[cell] += mass * float32(m) / float32(n) // so that the mean stays 1
	}
	l.Pairs = whole.Pairs.Over(m, l.Mass)
	before, after := l.totals(ctx, whole.Pairs, members)
	mean := func(landmark, cell int) float32 {
		return (before[landmark*m+cell] + after[cell*m+landmark]) / float32(len(members[cell]))
	}
	curvatures := par.Map(ctx, m, m/poseTasks, func(lo, hi int) []float32 {
		targets, curvature := make([]float32, hi), make([]float32, hi)
		for a := lo; a < hi; a++ {
			for b, other := range l.nodes[:a] {
				direct := whole.Pairs.Target(int(l.nodes[a]), int(other))
				targets[b] = max(mean(a, b)+mean(b, a)-direct, direct/2)
				stiffness := l.Stiffness(l.Mass[a]*l.Mass[b], targets[b])
				curvature[a] += stiffness
				curvature[b] += stiffness
			}
			l.Pairs.SetRow(a, targets)
		}
		return curvature
	})
	for _, part := range curvatures {
		kernel.Axpy(l.Curvature[:len(part)], 1, part, l.Curvature)
	}
}

// totals returns the sums of the lengths between each landmark and each cell, in two parts, so as to read the
// pairs as they lie in memory. The first has a row for each landmark, and counts the nodes before it. The
// second has a row for each cell, and counts those after the landmark.
func (l *level) totals(ctx context.Context, pairs *objective.Dense, members [][]int32) (before, after []float32) {
	m := len(l.nodes)
	before, after = make([]float32, m*m), make([]float32, m*m)
	par.Ranges(ctx, m, m/poseTasks, func(lo, hi int) {
		row, sums := make([]float32, len(l.cell)), make([]float32, len(l.cell))
		for cell := lo; cell < hi; cell++ {
			clear(sums)
			for _, i := range members[cell] {
				pairs.Earlier(row, int(i))
				kernel.Axpy(sums[:i], 1, row, sums)
				if i == l.nodes[cell] {
					for j, length := range row[:i] {
						before[cell*m+int(l.cell[j])] += length
					}
				}
			}
			for a, landmark := range l.nodes {
				after[cell*m+a] = sums[landmark]
			}
		}
	})
	return before, after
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
