package knn

import (
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
)

// sketched is a fixed set of vectors with their sketches. Unlike a Point's, these are taken from the
// middle of the set, so that an offset costs no digits.
type sketched struct {
	vectors [][]float32
	scales  []float64 // the factor on each vector, as in Point
	length  int       // of a sketch, in whole lines
	bytes   []int8
	sizes   []sketchSize
	// unit is a usual distance. The sizes are in this unit, so that float32 holds their squares.
	unit float64
}

type sketchSize struct {
	norm, step float32 // as in kernel.Sketches
	// blur is the squared distance up to which the sketch is not even right roughly. The
	// vectors are compared there, so bad sketches cost time and never a neighbour.
	blur float32
}

func sketchAll(ctx context.Context, vectors [][]float32, cosine bool) *sketched {
	s := &sketched{
		vectors: vectors,
		scales:  make([]float64, len(vectors)),
		length:  (len(vectors[0]) + kernel.Line - 1) / kernel.Line * kernel.Line,
		sizes:   make([]sketchSize, len(vectors)),
		unit:    max(UsualDistance(vectors, cosine), math.SmallestNonzeroFloat32),
	}
	s.bytes = make([]int8, len(vectors)*s.length)
	middle := middleOf(vectors, cosine)
	par.Ranges(ctx, len(vectors), 512, func(lo, hi int) {
		moved := make([]float64, len(middle))
		for i := lo; i < hi && ctx.Err() == nil; i++ {
			s.scales[i] = scaleOf(vectors[i], cosine)
			largest := subtract(moved, vectors[i], s.scales[i], middle)
			s.sizes[i] = s.round(s.sketch(int32(i)), moved, largest)
		}
	})
	return s
}

// middleOf returns the median of each place in a sample. Unlike a mean, no outlier moves it.
func middleOf(vectors [][]float32, cosine bool) []float64 {
	source, sample := rng.New(1), make([]Point, 63)
	for k := range sample {
		sample[k] = bare(vectors[source.IntN(len(vectors))], cosine)
	}
	middle, values := make([]float64, len(vectors[0])), make([]float64, len(sample))
	for c := range middle {
		for k, p := range sample {
			values[k] = p.scale * float64(p.Vector[c])
		}
		slices.Sort(values)
		middle[c] = values[len(values)/2]
	}
	return middle
}

// subtract stores scale·vector − middle, and returns its largest magnitude.
func subtract(moved []float64, vector []float32, scale float64, middle []float64) float64 {
	moved, middle = moved[:len(vector)], middle[:len(vector)]
	var largest uint64
	for c, v := range vector {
		d := scale*float64(v) - middle[c]
		moved[c] = d
		largest = max(largest, math.Float64bits(d)&^(1<<63))
	}
	return math.Float64frombits(largest)
}

// round fills a sketch with some values.
func (s *sketched) round(sketch []int8, values []float64, largest float64) sketchSize {
	// Adding this rounds to a whole number, which is then in the lowest bits.
	const shift = 3 << 51
	step := max(largest, math.SmallestNonzeroFloat32) / 127
	own, inverse, noise := sketch[:len(values)], 1/step, 0.0
	for c, v := range values {
		exact := v * inverse
		shifted := exact + shift
		own[c] = int8(math.Float64bits(shifted))
		off := exact - (shifted - shift)
		noise += off * off
	}
	step /= s.unit
	noise *= step * step
	norm := step * step * float64(kernel.DotBytes(sketch, sketch))
	// The first bound is that of bySketch for two such sketches, and the others are float32's.
	blur := max(2*noise*max(16, 1/(roughly*roughly*float64(len(values)))), 1e-4*norm, 1e-25)
	if norm > 1e30 {
		return sketchSize{blur: float32(math.Inf(1))}
	}
	return sketchSize{norm: float32(norm - noise), step: float32(step), blur: float32(blur)}
}

func (s *sketched) sketch(i int32) []int8 { return s.bytes[int(i)*s.length:][:s.length] }

// distance compares the vectors themselves.
func (s *sketched) distance(i, j int32) float32 {
	return root(kernel.Apart(s.vectors[i], s.vectors[j], s.scales[i], s.scales[j]))
}

// estimate returns the distance of a pair, given the squared one of its sketches.
func (s *sketched) estimate(i, j int32, squared float32) float32 {
	if squared > s.sizes[i].blur && squared > s.sizes[j].blur {
		return root(float64(squared) * s.unit * s.unit)
	}
	return s.distance(i, j)
}

// orders reports whether the estimate in a hit of vector i is right closely.
func (s *sketched) orders(i int32, h Hit) bool {
	const finer = roughly * roughly / (closely * closely)
	d := float64(h.Distance) / s.unit
	return d*d > finer*float64(s.sizes[i].blur+s.sizes[h.Slot].blur)/2
}

// limitFor returns a squared distance between sketches. A pair with vector i that is beyond it, and
// beyond the other's blur, has an estimate beyond reach. It errs upward by more than any rounding.
func (s *sketched) limitFor(i int32, reach float32) float32 {
	d := (float64(reach) + math.SmallestNonzeroFloat32) / s.unit
	if d > 1e18 || reach >= math.MaxFloat32 {
		return float32(math.Inf(1))
	}
	return max(float32(d*d*(1+1e-6)), s.sizes[i].blur)
}
