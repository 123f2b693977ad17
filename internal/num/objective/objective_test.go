package objective

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

func uniform(r *rand.Rand, n int) []float32 {
	v := make([]float32, n)
	for i := range v {
		v[i] = 0.5 + 2*r.Float32()
	}
	return v
}

// naive sums f over pairs, which returns a pair's value and its derivative in d.
func naive(x []float32, dim int, f func(i, j int, d float64) (value, slope float64)) (sum float64, grad []float64) {
	grad = make([]float64, len(x))
	for i := range len(x) / dim {
		for j := range i {
			d := points.Distance(points.Row(x, dim, i), points.Row(x, dim, j))
			value, slope := f(i, j, d)
			sum += value
			for c := range dim {
				pull := slope * float64(x[i*dim+c]-x[j*dim+c]) / d
				grad[i*dim+c], grad[j*dim+c] = grad[i*dim+c]+pull, grad[j*dim+c]-pull
			}
		}
	}
	return sum, grad
}

func expect(t *testing.T, what string, tolerance, value, wantValue float64, grad []float32, wantGrad []float64) {
	t.Helper()
	var off, size float64
	for i, want := range wantGrad {
		off, size = math.Hypot(off, float64(grad[i])-want), math.Hypot(size, want)
	}
	if !(math.Abs(value-wantValue) <= tolerance*wantValue && off <= tolerance*size) {
		t.Errorf("%s: the value is %v, want %v; the gradient is off by %v of %v", what, value, wantValue, off, size)
	}
}

func TestLayoutsMatchTheSumOverAllPairs(t *testing.T) {
	for _, size := range [][2]int{{2, 2}, {9, 3}, {301, 2}, {1100, 5}} {
		n, dim := size[0], size[1]
		r := rand.New(rand.NewPCG(1, uint64(n)))
		x, mass, lengths := uniform(r, n*dim), uniform(r, n), uniform(r, n*n)
		stress := func(i, j int, d float64) (float64, float64) {
			w, length := float64(mass[i]*mass[j]), float64(lengths[i*n+j])
			return w * (d/length - 1) * (d/length - 1), 2 * w * (d/length - 1) / length
		}
		dense, list, sources := NewDense(n, Loss{Func: kernel.Stress, Dim: dim, Mass: mass}, false), List{Func: kernel.Stress}, NewSources(n, n, 1, Loss{Func: kernel.Stress, Dim: dim, Mass: mass})
		for i := range n {
			dense.SetRow(i, lengths[i*n:])
			sources.Items[i] = int32(i)
			copy(sources.Row(i), lengths[i*n:][:i])
			for j := range i {
				list.I, list.J = append(list.I, int32(i)), append(list.J, int32(j))
				list.Weight, list.Target = append(list.Weight, mass[i]*mass[j]), append(list.Target, lengths[i*n+j])
			}
		}
		want, wantGrad := naive(x, dim, stress)
		for name, part := range map[string]Part{"dense": dense, "pairs": NewPairs(n, dim, 1, list), "sources": sources} {
			grad := make([]float32, len(x))
			for range 2 { // no state may be left from the first
				expect(t, name, 1e-5, (&Sum{[]Part{part}}).Eval(t.Context(), x, grad), want, grad, wantGrad)
			}
		}
	}
}

func TestSampleIsUnbiased(t *testing.T) {
	for _, n := range []int{15, 16, 37, 100} {
		const dim, draws = 2, 4000
		r := rand.New(rand.NewPCG(2, uint64(n)))
		x, mass := uniform(r, n*dim), uniform(r, n)
		want, wantGrad := naive(x, dim, func(i, j int, d float64) (float64, float64) {
			w := float64(mass[i] * mass[j])
			return w * math.Log1p(d*d), w * 2 * d / (1 + d*d)
		})
		sample, value, grad := NewSample(n, dim, 8, mass, kernel.Log1p), 0.0, make([]float32, len(x))
		sample.Scale = 1.0 / draws
		for k := range uint64(draws) {
			sample.Draw(t.Context(), rng.New(k))
			value += sample.Add(t.Context(), x, grad)
		}
		expect(t, "sample", 0.02, value, want, grad, wantGrad)
	}
}

func TestGravityIsAttractionBetweenAllPairs(t *testing.T) {
	for _, dim := range []int{3, 11} {
		checkGravity(t, 700, dim)
	}
}

func checkGravity(t *testing.T, n, dim int) {
	t.Helper()
	r := rand.New(rand.NewPCG(3, 3))
	x := uniform(r, n*dim)
	for _, mass := range [][]float32{nil, uniform(r, n)} {
		of, total := ones[:n], float64(n)
		if mass != nil {
			of, total = mass, kernel.Dot(mass, ones)
		}
		want, wantGrad := naive(x, dim, func(i, j int, d float64) (float64, float64) {
			w := float64(of[i]*of[j]) / total
			return w * d * d, 2 * w * d
		})
		grad := make([]float32, len(x))
		expect(t, "gravity", 1e-5, (&Gravity{2, dim, mass}).Add(t.Context(), x, grad), want, grad, wantGrad)
	}
}
