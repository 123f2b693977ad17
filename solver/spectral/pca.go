package spectral

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/eigen"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
)

// PCA projects vectors on their principal axes, in their own unit. It takes any number,
// reads them some dozen times, and copies none.
func PCA(ctx context.Context, vectors [][]float32, opt Options) ([]float32, error) {
	if err := opt.prepareVectors("pca", vectors); err != nil {
		return nil, err
	}
	n, size := len(vectors), max(256, len(vectors)/128)
	// combine returns the weighted sum of the vectors' offsets from a point.
	combine := func(weights, from []float64) []float64 {
		total := make([]float64, len(from))
		for _, part := range par.Map(ctx, n, size, func(lo, hi int) []float64 {
			part := make([]float64, len(from))
			for i := lo; i < hi; i++ {
				for c, value := range vectors[i][:len(from)] {
					part[c] += weights[i] * (float64(value) - from[c])
				}
			}
			return part
		}) {
			floats.Add(total, part)
		}
		return total
	}
	mean := combine(slices.Repeat([]float64{1}, n), make([]float64, len(vectors[0])))
	for c := range mean {
		mean[c] /= float64(n)
	}
	found, err := opt.search(eigen.Ones(n)).Top(ctx, func(dst, v []float64) {
		axis := combine(v, mean)
		par.Ranges(ctx, n, size, func(lo, hi int) {
			for i := lo; i < hi; i++ {
				sum := 0.0
				for c, value := range vectors[i][:len(mean)] {
					sum += axis[c] * (float64(value) - mean[c])
				}
				dst[i] = sum
			}
		})
	})
	return principal(found, n, opt.Dim), err
}

func (o *Options) prepareVectors(method string, vectors [][]float32) error {
	if err := points.CheckVectors(vectors); err != nil {
		return fmt.Errorf("spectral: %w", err)
	}
	return o.prepare(method, len(vectors))
}

// Kernel is the inner product of two vectors after some mapping. It is called from
// several goroutines at once.
type Kernel func(a, b []float32) float64

// Gaussian is the kernel exp(−γ‖a − b‖²).
func Gaussian(gamma float64) Kernel {
	return func(a, b []float32) float64 { return math.Exp(-gamma * kernel.Apart(a, b, 1, 1)) }
}

// Polynomial is the kernel (γ·aᵀb + offset)^degree.
func Polynomial(degree, gamma, offset float64) Kernel {
	return func(a, b []float32) float64 { return math.Pow(gamma*kernel.Dot(a, b)+offset, degree) }
}

// KernelPCA is PCA under a kernel. nil is the Gaussian one, with γ as 1 over the vectors'
// total variance. It takes up to 10,000 vectors, and 2·n² bytes.
func KernelPCA(ctx context.Context, vectors [][]float32, k Kernel, opt Options) ([]float32, error) {
	if err := opt.prepareVectors("kernel-pca", vectors); err != nil {
		return nil, err
	}
	if k == nil {
		k = Gaussian(1 / max(points.Variance(vectors), 1e-300))
	}
	return fromProducts(ctx, len(vectors), opt, func(rows [][]float32, lo int) {
		for r, row := range rows {
			for j := range row {
				row[j] = float32(k(vectors[lo+r], vectors[j]))
			}
		}
	})
}
