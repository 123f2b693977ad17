// Package eigen finds a few extreme eigenvectors of large symmetric matrices.
package eigen

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
)

// Operator stores in dst the product of a symmetric matrix with v.
type Operator func(dst, v []float64)

// Pairs are eigenvalues with their eigenvectors, which have length 1.
type Pairs struct {
	Values  []float64
	Vectors [][]float64
}

// Search asks for eigenvectors at right angles to a known one.
type Search struct {
	Count int
	// Except is that one, of any length. It also gives the size of the matrix.
	Except   []float64
	Progress func(share float64) // may be nil
}

// Ones returns the constant vector, which most searches leave out.
func Ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }

const (
	tolerance = 1e-9 // of a residual, beside its eigenvalue
	restarts  = 2000
)

// Top returns the largest eigenvalues, falling; fewer than asked for if the matrix is
// small. It runs band Lanczos with thick restarts (Ruhe, 1979; Wu and Simon, 2000), and
// keeps about 3·Count + 30 vectors.
func (s Search) Top(ctx context.Context, op Operator) (Pairs, error) {
	if s.Count = min(s.Count, len(s.Except)-1); s.Count < 1 {
		return Pairs{}, nil
	}
	// A band finds as many copies of one eigenvalue as it is wide, and a wide one is slow.
	band := min(s.Count, 3)
	found, err := s.iterate(ctx, op, band)
	for k := band; k < len(found.Values); k++ {
		if found.Values[k-band]-found.Values[k-1] <= 1e-8*math.Abs(found.Values[k-1]) {
			return s.iterate(ctx, op, s.Count)
		}
	}
	return found, err
}

// basis is orthonormal. Its first vector is the one that is left out.
type basis struct {
	vectors [][]float64
	source  rng.Source
}

// span is the number of entries in one task.
const span = 4096

// remove takes from w its part within the basis, and returns that by vector.
func (b *basis) remove(ctx context.Context, w []float64) []float64 {
	m := len(b.vectors)
	total, parts := make([]float64, m), make([]float64, (len(w)/span+1)*m)
	for range 2 { // once leaves rounding errors that grow
		par.Ranges(ctx, len(w), span, func(lo, hi int) {
			for k, v := range b.vectors {
				parts[lo/span*m+k] = floats.Dot(w[lo:hi], v[lo:hi])
			}
		})
		sum := make([]float64, m)
		for part := range slices.Chunk(parts, m) {
			floats.Add(sum, part)
		}
		par.Ranges(ctx, len(w), span, func(lo, hi int) {
			for k, v := range b.vectors {
				floats.AddScaled(w[lo:hi], -sum[k], v[lo:hi])
			}
		})
		floats.Add(total, sum)
	}
	return total
}

// extend adds the direction of w, or a random one if w lies within the basis. It returns
// the coordinates of w, without the first.
func (b *basis) extend(ctx context.Context, w []float64) []float64 {
	before := floats.Norm(w, 2)
	coords := b.remove(ctx, w)[1:]
	if len(b.vectors) == len(w) {
		return coords
	}
	rest := floats.Norm(w, 2)
	if !(rest > 1e-13*before) {
		for i := range w {
			w[i] = b.source.Float() - 0.5
		}
		b.remove(ctx, w)
		rest = 0
	}
	floats.Scale(1/floats.Norm(w, 2), w)
	b.vectors = append(b.vectors, w)
	return append(coords, rest)
}

// combine replaces the first rows vectors by their combinations with the last columns of y.
func (b *basis) combine(ctx context.Context, y *mat.Dense, rows, keep int) {
	old := b.vectors[1:]
	par.Ranges(ctx, len(old[0]), span/4, func(lo, hi int) {
		mixed := make([]float64, keep*(hi-lo))
		for k := range keep {
			for r, v := range old[:rows] {
				floats.AddScaled(mixed[k*(hi-lo):][:hi-lo], y.At(r, rows-1-k), v[lo:hi])
			}
		}
		for k := range keep {
			copy(old[k][lo:hi], mixed[k*(hi-lo):])
		}
	})
	b.vectors = slices.Delete(b.vectors, 1+keep, 1+rows)
}

func (s Search) iterate(ctx context.Context, op Operator, band int) (Pairs, error) {
	n := len(s.Except)
	b := &basis{vectors: [][]float64{floats.ScaleTo(make([]float64, n), 1/floats.Norm(s.Except, 2), s.Except)}, source: rng.New(1)}
	for range band {
		b.extend(ctx, make([]float64, n))
	}
	size := min(n-1, 2*s.Count+8*band+12)
	var kept []float64 // the eigenvalues of the vectors that a restart left
	for restart := 0; ; restart++ {
		projected, beyond := mat.NewSymDense(size, nil), mat.NewDense(band, size, nil)
		for j, value := range kept {
			projected.SetSym(j, j, value)
		}
		for j := len(kept); j < size; j++ {
			if err := ctx.Err(); err != nil {
				return Pairs{}, err
			}
			w := make([]float64, n)
			op(w, b.vectors[1+j])
			for i, c := range b.extend(ctx, w) {
				if i <= j {
					projected.SetSym(i, j, c)
				} else if i >= size {
					beyond.Set(i-size, j, c)
				}
			}
		}
		var small mat.EigenSym
		if sum := mat.Sum(projected); math.IsNaN(sum-sum) || !small.Factorize(projected, true) {
			return Pairs{}, errors.New("the matrix is not finite")
		}
		var y, residuals mat.Dense
		small.VectorsTo(&y)
		residuals.Mul(beyond, &y)
		kept = small.Values(nil)
		slices.Reverse(kept)
		worst := 0.0
		for k, value := range kept[:s.Count] {
			worst = max(worst, mat.Norm(residuals.ColView(size-1-k), 2)/max(math.Abs(value), 1e-4*math.Abs(kept[0]), 1e-300))
		}
		if s.Progress != nil {
			s.Progress(min(1, max(0, math.Log(worst)/math.Log(tolerance))))
		}
		switch {
		case worst <= tolerance || restart >= restarts/10 && worst <= 1e3*tolerance:
			b.combine(ctx, &y, size, s.Count)
			return Pairs{kept[:s.Count], b.vectors[1 : 1+s.Count]}, nil
		case restart == restarts:
			return Pairs{}, errors.New("the eigenvectors do not converge, since their eigenvalues lie too close; use pivotmds or proximal")
		}
		kept = kept[:min(s.Count+2*band+2, size-band)]
		b.combine(ctx, &y, size, len(kept))
	}
}
