package knn

import (
	"math"

	"github.com/embedd/embedd/internal/kernel"
)

// Point is a vector that is ready to be compared.
//
// Under the cosine metric a point stands for its direction, and distances are
// chords of the unit sphere: √(2 − 2·cos).
type Point struct {
	Vector []float32
	scale  float64 // the factor on Vector
}

// NewPoint prepares a finite vector, which it keeps.
func NewPoint(vector []float32, cosine bool) Point {
	if cosine {
		if squared := kernel.Apart(vector, vector, 1, 0); squared > 0 {
			return Point{vector, 1 / math.Sqrt(squared)}
		}
	}
	return Point{vector, 1}
}

func (p *Point) length() float64 { return math.Sqrt(kernel.Apart(p.Vector, p.Vector, p.scale, 0)) }

// scaleInto stores the vector times a factor, which need not fit in a float32, at the start of dst.
func (p *Point) scaleInto(dst []float32, factor float64) {
	if factor > 1e-30 && factor < 1e30 {
		kernel.Scale(dst[:len(p.Vector)], float32(factor), p.Vector)
		return
	}
	for c, v := range p.Vector {
		dst[c] = float32(factor * float64(v))
	}
}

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

// Sketch is a point with a copy in bytes, for those who compare all pairs. The copy
// is a quarter of the size, and fetching is most of what a comparison costs.
type Sketch struct {
	Point
	bytes             []int8  // each is worth step
	step, norm, noise float64 // the last two are the squared lengths of the copy and its error
}

// NewSketch prepares a finite vector, which it keeps.
func NewSketch(vector []float32, cosine bool) Sketch {
	const shortest = 48 // the least length at which bytes are quicker
	s := Sketch{Point: NewPoint(vector, cosine)}
	if len(vector) < shortest {
		return s
	}
	var largest uint32
	for _, v := range vector {
		largest = max(largest, math.Float32bits(v)&^(1<<31))
	}
	step := max(float64(math.Float32frombits(largest)), math.SmallestNonzeroFloat32) / 127
	s.bytes = make([]int8, roundUp(len(vector), kernel.Line))
	s.step = step * s.scale
	bytes, inverse, noise := s.bytes[:len(vector)], 1/step, 0.0
	for i, v := range vector {
		exact := float64(v) * inverse
		rounded := int32(exact+128.5) - 128
		bytes[i] = int8(rounded)
		noise += (exact - float64(rounded)) * (exact - float64(rounded))
	}
	s.norm = s.step * s.step * float64(kernel.DotBytes(s.bytes, s.bytes))
	s.noise = s.step * s.step * noise
	return s
}

// Estimate returns the distance with a standard error of at most 0.5%. It uses
// the bytes where their rounding allows that.
func (s *Sketch) Estimate(other *Sketch) float32 {
	const tolerance = 0.005
	if s.bytes != nil {
		noise := s.noise + other.noise
		squared := s.norm + other.norm - 2*s.step*other.step*float64(kernel.DotBytes(s.bytes, other.bytes)) - noise
		if squared > 16*noise && squared > 1e-12*s.norm && squared*float64(len(s.Vector))*tolerance*tolerance > noise {
			return root(squared)
		}
	}
	return s.Distance(&other.Point)
}

func roundUp(n, step int) int { return (n + step - 1) / step * step }
