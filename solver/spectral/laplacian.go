package spectral

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/eigen"
)

// Laplacian returns the standardized embedding with the least weighted sum of squared edge
// lengths: the bottom eigenvectors of the Laplacian L. It takes up to 250,000 nodes.
//
// If normalized, it solves L·x = λ·D·x for the degrees D, and the mean and the variance are
// those weighted by degree. That suits graphs with hubs.
func Laplacian(ctx context.Context, g *graph.Frozen, normalized bool, opt Options) ([]float32, error) {
	if err := opt.prepareGraph(ctx, "spectral", g); err != nil {
		return nil, err
	}
	m, roots := eigen.Laplacian(g, func(k int) float64 { return float64(g.WeightAt(k)) }), eigen.Ones(g.Nodes())
	if normalized && g.Nodes() > 1 {
		mean := floats.Sum(m.Diagonal) / float64(g.Nodes())
		for i, degree := range m.Diagonal {
			roots[i], m.Diagonal[i] = math.Sqrt(degree/mean), mean
		}
		for i, root := range roots {
			for k := g.Start[i]; k < g.Start[i+1]; k++ {
				m.Value[k] /= root * roots[g.To[k]]
			}
		}
	}
	found, err := opt.search(roots).Bottom(ctx, m, 3e9)
	for _, v := range found.Vectors {
		floats.Div(v, roots)
	}
	return standard(found, g.Nodes(), opt.Dim), err
}
