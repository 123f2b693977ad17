package incremental

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver/recipe"
)

// rule is how nodes are placed on a map that an eigen-method made, or whose unit is not
// that of its distances.
type rule struct {
	stretch float64 // the map distance that stands for a distance of 1
	// average puts a node at the weighted mean of its neighbours, which minimises a
	// quadratic penalty.
	average bool
	// If the map is a projection of the vectors, it has a row of axes for each of their values.
	mean, axes []float32
}

func (r *Reference) chooseRule(task recipe.Task, opt recipe.Options, unit float64) {
	method := methods.Of(opt.Method)
	missing := func(v []float32) bool { return v == nil }
	allHaveVectors := len(task.Vectors) > 0 && !slices.ContainsFunc(task.Vectors, missing)
	r.rule = rule{
		stretch: unit / r.lengths.Unit,
		average: method.Direct && (!opt.Distances || allHaveVectors),
	}
	if r.rule.average && !opt.Distances && r.radius > 0 {
		r.lengths.Unit = r.radius / math.Sqrt(float64(r.rows()))
	}
	if method.Linear && allHaveVectors {
		r.fitProjection(task.Vectors, opt.Cosine)
	}
}

// fitProjection finds the projection from the map, which may have been turned since. The
// vectors' products with it span the axes, and a few rows settle the rest.
func (r *Reference) fitProjection(vectors [][]float32, cosine bool) {
	if cosine {
		vectors = slices.Clone(vectors)
		for i, v := range vectors {
			vectors[i] = points.Direction(v)
		}
	}
	mean := points.Centroid(vectors)
	count := min(len(vectors), 2000)
	spanning := mat.NewDense(r.dim, len(mean), nil)
	someVectors := mat.NewDense(count, len(mean), nil)
	theirCoords := mat.NewDense(count, r.dim, nil)
	offset := make([]float64, len(mean))
	for i, v := range vectors {
		for c, value := range v {
			offset[c] = float64(value) - mean[c]
		}
		row := i * count / len(vectors)
		someVectors.SetRow(row, offset)
		for axis, at := range points.Row(r.x, r.dim, i) {
			floats.AddScaled(spanning.RawRowView(axis), float64(at-r.centre[axis]), offset)
			theirCoords.Set(row, axis, float64(at-r.centre[axis]))
		}
	}
	var projected, mixing, axes mat.Dense
	var svd mat.SVD
	projected.Mul(someVectors, spanning.T())
	if !svd.Factorize(&projected, mat.SVDThin) || svd.Rank(1e-11) == 0 {
		return
	}
	svd.SolveTo(&mixing, theirCoords, svd.Rank(1e-11))
	axes.Mul(spanning.T(), &mixing)
	for c, v := range mean {
		r.rule.mean = append(r.rule.mean, float32(v))
		for _, v := range axes.RawRowView(c) {
			r.rule.axes = append(r.rule.axes, clamp(v, math.MaxFloat32))
		}
	}
}

// write adds nothing for the usual rule.
func (u *rule) write(w *wire.Writer) {
	if u.stretch == 1 && !u.average {
		return
	}
	var average byte
	if u.average {
		average = 1
	}
	w.Float64(u.stretch)
	w.Byte(average)
	w.Floats(u.mean)
	w.Floats(u.axes)
}

func (u *rule) read(in *wire.Reader, dim int) {
	*u = rule{stretch: 1}
	if !in.More() {
		return
	}
	u.stretch = in.Float64()
	u.average = in.Byte() == 1
	u.mean = in.Floats()
	u.axes = in.Floats()
	in.Require(u.stretch > 0 && len(u.axes) == len(u.mean)*dim)
}

func (m *Map) stretch() float64 {
	if m.ref == nil {
		return 1
	}
	return m.ref.rule.stretch
}

// byRule returns a node's place, or nil if it is to be found by a solve. first is a
// neighbour that pulls, or −1.
func (p *placer) byRule(s *subject, first int32) []float32 {
	m, q, vector := p.m, &p.problem, p.vector
	if m.ref == nil || !m.ref.rule.average {
		return nil
	}
	if s.slot >= 0 && m.Vectors != nil {
		vector = m.Vectors.Vector(s.slot)
	}
	if u := &m.ref.rule; len(vector) > 0 && len(vector) == len(u.mean) {
		q.reset(m.ref.centre, 1)
		if m.opt.Cosine {
			vector = points.Direction(vector)
		}
		for axis := range q.best {
			sum := 0.0
			for c, v := range vector {
				sum += (float64(v) - float64(u.mean[c])) * float64(u.axes[c*m.opt.Dim+axis])
			}
			q.best[axis] = clamp(sum, math.MaxFloat32)
		}
		return q.result()
	}
	if first < 0 || m.opt.Distances && vector == nil {
		return nil
	}
	q.reset(m.Coords(first), m.ref.lengths.Unit*m.stretch())
	total := 0.0
	for _, l := range s.anchors {
		total += max(l.Weight, 0)
	}
	s.source.Direction(q.best, m.ref.spacing/16) // so that leaves do not coincide
	for _, l := range s.anchors {
		points.Shift(q.best, q.inward(m.Coords(l.To)), float32(max(l.Weight, 0)/total))
	}
	return q.result()
}
