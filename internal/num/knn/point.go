package knn

import (
	"math"

	"github.com/embedd/embedd/internal/kernel"
)

// sketchFrom is the least length at which a sketch is quicker than its vector.
const sketchFrom = 48

// Point is a vector that is ready to be compared. It never changes.
//
// Under the cosine metric a point stands for its direction, and distances are
// chords of the unit sphere: √(2 − 2·cos).
type Point struct {
	Vector []float32
	scale  float64 // the factor on Vector

	// The sketch is the scaled vector in bytes, each worth step. It is a quarter
	// of the size, and fetching is most of what a comparison costs.
	sketch            []int8
	step, norm, noise float64 // the last two are the squared lengths of it and its error
}

// NewPoint prepares a finite vector, which it keeps.
func NewPoint(vector []float32, cosine bool) Point {
	p := bare(vector, cosine)
	if len(vector) < sketchFrom {
		return p
	}
	var largest uint32
	for _, v := range vector {
		largest = max(largest, math.Float32bits(v)&^(1<<31))
	}
	step := max(float64(math.Float32frombits(largest)), math.SmallestNonzeroFloat32) / 127
	lines := (len(vector) + kernel.Line - 1) / kernel.Line
	p.sketch = make([]int8, lines*kernel.Line)
	p.step = step * p.scale
	sketch, inverse, noise := p.sketch[:len(vector)], 1/step, 0.0
	for i, v := range vector {
		exact := float64(v) * inverse
		rounded := int32(exact+128.5) - 128
		sketch[i] = int8(rounded)
		noise += (exact - float64(rounded)) * (exact - float64(rounded))
	}
	p.norm = p.step * p.step * float64(kernel.DotBytes(p.sketch, p.sketch))
	p.noise = p.step * p.step * noise
	return p
}

func scaleOf(vector []float32, cosine bool) float64 {
	if cosine {
		if squared := kernel.Apart(vector, vector, 1, 0); squared > 0 {
			return 1 / math.Sqrt(squared)
		}
	}
	return 1
}

// prepared tells a point that NewPoint made from one that has only its Vector.
func (p *Point) prepared() bool { return p.scale != 0 }

func root(squared float64) float32 {
	if squared > math.MaxFloat32*math.MaxFloat32 {
		return math.MaxFloat32
	}
	return float32(math.Sqrt(squared))
}

// Distance returns the distance to another point, up to the largest float32.
func (p *Point) Distance(q *Point) float32 {
	return root(kernel.Apart(p.Vector, q.Vector, p.scale, q.scale))
}

// slack bounds, but for rare cases, the factor between Estimate and Distance.
const slack = 1.02

// These are the relative standard errors that a sketch may have: to steer a search, and to
// order a list. An error of a thousandth seldom changes a rank, and spares fetching the vector.
const (
	roughly = 0.005
	closely = 0.001
)

// Estimate returns the distance with a standard error of at most 0.5%. It uses
// the sketches where their rounding allows that.
func (p *Point) Estimate(q *Point) float32 {
	if distance, quality := p.bySketch(q); quality != unknown {
		return distance
	}
	return p.Distance(q)
}

// quality says what a distance is good for.
type quality uint8

const (
	unknown  quality = iota
	steering         // it is from the sketches, and right roughly
	ordering         // it is from the sketches, and right closely
	exact            // it is from the vectors
)

// bySketch returns the distance that the sketches give, if that is good for anything.
func (p *Point) bySketch(q *Point) (float32, quality) {
	if p.sketch == nil {
		return 0, unknown
	}
	noise := p.noise + q.noise
	squared := p.norm + q.norm - 2*p.step*q.step*float64(kernel.DotBytes(p.sketch, q.sketch)) - noise
	aboveNoise := squared > 16*noise && squared > 1e-12*p.norm
	signal := squared * float64(len(p.Vector))
	switch {
	case aboveNoise && signal*closely*closely > noise:
		return root(squared), ordering
	case aboveNoise && signal*roughly*roughly > noise:
		return root(squared), steering
	}
	return 0, unknown
}
