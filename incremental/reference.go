package incremental

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver/recipe"
	"github.com/embedd/embedd/solver/tuning"
)

// Reference is a solved embedding with what placement needs to know about the
// graph as it was then. It never changes. Its nodes are called rows.
type Reference struct {
	// Landmarks may be set before the reference is used. Whoever sets them stores them.
	Landmarks Landmarks

	dim      int
	x        []float32
	strength []float32 // the sum of a row's absolute edge weights; under distances, its degree

	lengths        tuning.Lengths
	centre         []float32
	radius, extent float64 // root-mean-square and greatest distance from the centre
	spacing        float64 // the usual distance to a node's closest neighbour, in units
	edgeFit        float64 // the mean distortion of an edge
	meanWeight     float64 // of the nodes

	component []int32 // by row
	sizes     []int32 // by component

	// Under distances, each component has up to width landmarks.
	width      int
	firstMark  []int32   // by component, in landmarks
	landmarks  []int32   // rows
	toLandmark []float32 // width path lengths per row, in units

	rule rule
}

// NewReference prepares a solved embedding x, which it keeps. unit is the plan's.
func NewReference(ctx context.Context, task recipe.Task, opt recipe.Options, x []float32, unit float64) *Reference {
	opt = withDefaults(opt)
	g := task.Graph
	r := &Reference{
		dim: opt.Dim, x: x, lengths: tuning.Lengths{Unit: unit}, meanWeight: 1,
		centre: points.Mean(x, opt.Dim), radius: points.Radius(x, opt.Dim),
	}
	for i, s := range tuning.Strengths(ctx, g) {
		if opt.Distances {
			s = float64(g.Start[i+1] - g.Start[i])
		}
		r.strength = append(r.strength, float32(min(s, math.MaxFloat32)))
		r.extent = max(r.extent, points.Distance(points.Row(x, r.dim, i), r.centre))
	}
	if len(task.Weights) > 0 {
		r.meanWeight = float64(points.Mean(task.Weights, 1)[0])
	}
	r.component, r.sizes = g.Labels(ctx)
	if opt.Distances {
		r.lengths = tuning.LengthsOf(g.Distance)
		if !opt.EdgesOnly {
			r.chooseLandmarks(ctx, r.lengths.Graph(g), opt.Seed)
		}
	}
	r.chooseRule(task, opt, unit)
	r.measureEdges(g, opt)
	return r
}

// Coords returns the embedding, which must not be changed, and its dimension.
func (r *Reference) Coords() (x []float32, dim int) { return r.x, r.dim }

// Component returns the number of a row's component, from 0, and that component's size.
func (r *Reference) Component(row int32) (number int32, size int) {
	return r.component[row], int(r.sizes[r.component[row]])
}

// Components returns how many numbers the components have taken.
func (r *Reference) Components() int { return len(r.sizes) }

// Strength returns the sum of a row's absolute edge weights, where neighbours are preserved.
func (r *Reference) Strength(row int32) float64 { return float64(r.strength[row]) }

// Frame returns the centre of the map, which must not be changed, and its unit.
func (r *Reference) Frame() (centre []float32, unit float64) { return r.centre, r.lengths.Unit }

// Mass returns the factor on the pairs with a node of some weight.
func (r *Reference) Mass(weight float64) float32 { return tuning.Mass(weight, r.meanWeight) }

func (r *Reference) rows() int { return len(r.strength) }

// measureEdges looks at the edges of some thousand evenly spread rows.
func (r *Reference) measureEdges(g *graph.Frozen, opt recipe.Options) {
	var closest []float64
	var sum, count float64
	for i := 0; i < g.Nodes(); i += 1 + g.Nodes()/4096 {
		nearest := math.Inf(1)
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			if g.WeightAt(k) > 0 {
				d := points.Distance(points.Row(r.x, r.dim, i), points.Row(r.x, r.dim, g.To[k])) / r.rule.stretch
				nearest = min(nearest, d/r.lengths.Unit)
				sum, count = sum+edgeDistortion(opt, r.lengths, d, float64(g.DistanceAt(k))), count+1
			}
		}
		if !math.IsInf(nearest, 1) {
			closest = append(closest, nearest)
		}
	}
	r.spacing, r.edgeFit = usualSpacing, sum/max(count, 1)
	if len(closest) > 0 {
		slices.Sort(closest)
		r.spacing = min(max(closest[len(closest)/2], usualSpacing/4), 1)
	}
}

// edgeDistortion scores one edge whose ends lie d apart.
func edgeDistortion(opt recipe.Options, lengths tuning.Lengths, d, distance float64) float64 {
	d = min(d/lengths.Unit, farthest)
	values := [3]float32{float32(d * d), 1, 1}
	f := opt.Attractive
	if opt.Distances {
		f, values[2] = opt.Loss, lengths.Convert(distance)
	}
	return f.Eval(values[:1], values[1:2], values[2:])
}

// chooseLandmarks spreads the landmarks evenly over each component, so that each
// stands for as many nodes.
func (r *Reference) chooseLandmarks(ctx context.Context, g *graph.Frozen, seed uint64) {
	r.width = 32
	if g.Nodes() > 200_000 {
		r.width = 16
	}
	r.toLandmark = make([]float32, g.Nodes()*r.width)
	source := rng.New(seed, rng.Key("landmarks"))
	for _, c := range g.Components(ctx) {
		n, count := len(c.Nodes), min(len(c.Nodes), r.width)
		r.firstMark = append(r.firstMark, int32(len(r.landmarks)))
		marks := make([]int32, count)
		for k := range marks {
			lo, hi := k*n/count, (k+1)*n/count
			marks[k] = int32(lo + source.IntN(hi-lo))
			r.landmarks = append(r.landmarks, c.Nodes[marks[k]])
		}
		par.Ranges(ctx, count, max(16, count*1000/n), func(lo, hi int) {
			paths := c.Graph.Paths()
			for k := lo; k < hi && ctx.Err() == nil; k++ {
				_, lengths := paths.From(marks[k], 0)
				for i, row := range c.Nodes {
					r.toLandmark[int(row)*r.width+k] = lengths[i]
				}
			}
		})
	}
}

// AppendBinary implements encoding.BinaryAppender.
func (r *Reference) AppendBinary(b []byte) ([]byte, error) {
	w := wire.Writer(b)
	w.Uint(uint64(r.dim))
	w.Uint(uint64(r.width))
	for _, v := range r.scalars() {
		w.Float64(*v)
	}
	for _, v := range r.floats() {
		w.Floats(*v)
	}
	for _, v := range r.ints() {
		w.Ints(*v)
	}
	r.rule.write(&w)
	return w, nil
}

// UnmarshalBinary implements encoding.BinaryUnmarshaler.
func (r *Reference) UnmarshalBinary(data []byte) error {
	in := wire.NewReader(data)
	r.dim, r.width = in.Int(), in.Int()
	for _, v := range r.scalars() {
		*v = in.Float64()
	}
	for _, v := range r.floats() {
		*v = in.Floats()
	}
	for _, v := range r.ints() {
		*v = in.Ints()
	}
	r.rule.read(in, r.dim)
	in.Require(r.consistent())
	return in.Close()
}

// scalars, floats and ints list the fields in their stored order.
func (r *Reference) scalars() []*float64 {
	return []*float64{&r.lengths.Unit, &r.lengths.Zero, &r.radius, &r.extent, &r.spacing, &r.edgeFit, &r.meanWeight}
}

func (r *Reference) floats() []*[]float32 {
	return []*[]float32{&r.x, &r.strength, &r.centre, &r.toLandmark}
}

func (r *Reference) ints() []*[]int32 {
	return []*[]int32{&r.component, &r.sizes, &r.firstMark, &r.landmarks}
}

// consistent reports whether every index that placement follows is in range.
func (r *Reference) consistent() bool {
	n := r.rows()
	beyond := func(v []int32, limit int) bool {
		return slices.ContainsFunc(v, func(i int32) bool { return i < 0 || int(i) >= limit })
	}
	if r.dim < 1 || len(r.centre) != r.dim || len(r.x) != n*r.dim || len(r.toLandmark) != n*r.width ||
		len(r.component) != n || r.width > 0 && len(r.firstMark) != len(r.sizes) ||
		beyond(r.component, len(r.sizes)) || beyond(r.landmarks, n) || beyond(r.sizes, n+1) {
		return false
	}
	for c, first := range r.firstMark {
		if first < 0 || int(first)+min(int(r.sizes[c]), r.width) > len(r.landmarks) {
			return false
		}
	}
	return true
}
