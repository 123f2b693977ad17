package spectral

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver"
	"github.com/embedd/embedd/solver/pairs"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// roll returns points of a Swiss roll, and where they lie when it is flat.
func roll(n int) (vectors [][]float32, flat []float32) {
	r := rand.New(rand.NewPCG(1, 1))
	for range n {
		angle, height := 1.5*math.Pi*math.Sqrt(1+8*r.Float64()), 21*r.Float32()
		vectors = append(vectors, []float32{float32(angle * math.Cos(angle)), height, float32(angle * math.Sin(angle))})
		flat = append(flat, float32(angle*math.Hypot(1, angle)+math.Asinh(angle))/2, height)
	}
	return vectors, flat
}

// misfit returns what an alignment leaves, as a share of the radius.
func misfit(t *testing.T, x, want []float32) float64 {
	solver.Align(t.Context(), x, want, 2)
	return points.Distance(x, want) / math.Sqrt(float64(len(x)/2)) / points.Radius(want, 2)
}

func TestIsomapAndMVUUnrollASwissRoll(t *testing.T) {
	vectors, flat := roll(1000)
	g := must(pairs.VectorNeighbors(t.Context(), vectors, 10, false))
	for name, x := range map[string][]float32{"isomap": must(Isomap(t.Context(), g, Options{})), "mvu": must(MVU(t.Context(), g, Options{}))} {
		if got := misfit(t, x, flat); got > 0.08 {
			t.Errorf("%s is off by %v", name, got)
		} else {
			t.Log(name, got)
		}
	}
	if misfit(t, must(PCA(t.Context(), vectors, Options{})), flat) < 0.5 {
		t.Error("a projection does as well, so the roll shows nothing")
	}
}

// Each method is set beside its matrix in section 3.2.
func TestMethodsAgreeWithADenseDecomposition(t *testing.T) {
	const n, k = 200, 12
	ctx, opt := t.Context(), Options{}
	vectors, _ := roll(n)
	g := must(pairs.VectorNeighbors(ctx, vectors, k, false))
	matrix := func(entry func(i, j int) float64) *mat.Dense {
		m := mat.NewDense(n, n, nil)
		m.Apply(func(i, j int, _ float64) float64 { return entry(i, j) }, m)
		return m
	}
	same := func(i, j int) float64 { return map[bool]float64{true: 1}[i == j] }
	// axes gives two eigenvectors, each entry times a factor.
	axes := func(m mat.Matrix, columns [2]int, factor func(i int, value float64) float64) (x []float32) {
		var e mat.EigenSym
		var v mat.Dense
		e.Factorize(mat.NewSymDense(n, mat.DenseCopyOf(m).RawMatrix().Data), true)
		e.VectorsTo(&v)
		for i := range 2 * n {
			x = append(x, float32(v.At(i/2, columns[i%2])*factor(i/2, e.Values(nil)[columns[i%2]])))
		}
		return x
	}
	top := func(entry func(i, j int) float64) []float32 {
		var m mat.Dense
		centring := matrix(func(i, j int) float64 { return same(i, j) - 1.0/n })
		m.Product(centring, matrix(entry), centring)
		return axes(&m, [2]int{n - 1, n - 2}, func(_ int, value float64) float64 { return math.Sqrt(value) })
	}
	bottom := func(m mat.Matrix) []float32 {
		return axes(m, [2]int{1, 2}, func(int, float64) float64 { return math.Sqrt(n) })
	}
	squared, laplacian := func(i, j int) float64 { return points.Squared(vectors[i], vectors[j]) }, matrix(func(int, int) float64 { return 0 })
	paths, rest := matrix(same), matrix(same)
	for i := range n {
		for at := g.Start[i]; at < g.Start[i+1]; at++ {
			laplacian.Set(i, int(g.To[at]), -float64(g.WeightAt(at)))
			laplacian.Set(i, i, laplacian.At(i, i)+float64(g.WeightAt(at)))
		}
		near, length := g.Paths().From(int32(i), 0)
		for j, d := range length {
			paths.Set(i, j, float64(d))
		}
		for at, w := range mix(vectors[i], vectors, near[1:k+1]) {
			rest.Set(i, int(near[1+at]), -w)
		}
	}
	var lle mat.Dense
	lle.Mul(rest.T(), rest)
	root := func(i int) float64 { return math.Sqrt(laplacian.At(i, i)) }
	ruler := func() func(int32) []float32 {
		return func(i int32) (row []float32) {
			for j := range n {
				row = append(row, float32(math.Sqrt(squared(int(i), j))))
			}
			return row
		}
	}
	pca := top(func(i, j int) float64 { return -squared(i, j) / 2 })
	for name, c := range map[string][2][]float32{
		"pca":        {must(PCA(ctx, vectors, opt)), pca},
		"classical":  {must(ClassicalMDS(ctx, n, ruler, opt)), pca},
		"linear":     {must(KernelPCA(ctx, vectors, Polynomial(1, 1, 0), opt)), pca},
		"gaussian":   {must(KernelPCA(ctx, vectors, Gaussian(0.01), opt)), top(func(i, j int) float64 { return math.Exp(-0.01 * squared(i, j)) })},
		"isomap":     {must(Isomap(ctx, g, opt)), top(func(i, j int) float64 { return -paths.At(i, j) * paths.At(i, j) / 2 })},
		"lle":        {must(LLE(ctx, vectors, g, k, opt)), bottom(&lle)},
		"laplacian":  {must(Laplacian(ctx, g, false, opt)), bottom(laplacian)},
		"normalised": {must(Laplacian(ctx, g, true, opt)), axes(matrix(func(i, j int) float64 { return laplacian.At(i, j) / root(i) / root(j) }), [2]int{1, 2}, func(i int, _ float64) float64 { return math.Sqrt(laplacian.Trace()) / root(i) })},
	} {
		if got := misfit(t, c[0], c[1]); !(got < 1e-4) {
			t.Errorf("%s is off by %v", name, got)
		}
	}
}

func TestWhatAMethodCannotTakeIsRefused(t *testing.T) {
	apart := must(pairs.VectorNeighbors(t.Context(), [][]float32{{0}, {1}, {10}, {11}}, 1, false))
	_, split := Laplacian(t.Context(), apart, false, Options{})
	_, large := KernelPCA(t.Context(), slices.Repeat([][]float32{{1}}, 10_001), nil, Options{})
	_, ragged := PCA(t.Context(), [][]float32{{1}, {1, 2}}, Options{})
	for want, err := range map[string]error{"2 components": split, "use pca": large, "vector 1": ragged} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
