package stress

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/eigen"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/par"
)

// COASTOptions steer COAST. The zero value works.
type COASTOptions struct {
	// Dim is the number of coordinates. 0 means 2.
	Dim int
	// K is the number of eigenvectors, at most 50. 0 means 15.
	K int
	// T weighs spreading the nodes against the lengths of the edges, which should be near 1.
	// 0 suits the graph: a fixed value would stretch a wide one into a line.
	T float64
	// Gap is the optimality gap to reach, as a share of the objective. 0 means 1e-6.
	Gap float64
	// Progress, if set, is told what share is done.
	Progress func(share float64)
}

// COASTResult describes the solution of the semidefinite program, which has K dimensions.
type COASTResult struct {
	// Value is its objective, which is at most Gap above the least in that basis.
	Value, Gap float64
	// Kept is the share of its variance that the embedding has.
	Kept float64
	// T is the one that was used.
	T float64
}

// COAST lays out a connected graph by the convex quartic stress of Gansner, Hu and Krishnan
// (2013), with w = 1/d² and λ = edges/(other pairs + 1):
//
//	Σ over edges (w·‖xi − xj‖² − w·d²)² − t·λ·Σ over other pairs ‖xi − xj‖²
//
// In the span of the bottom K eigenvectors of the Laplacian, that is a quadratic in a K×K
// semidefinite matrix. The embedding has the principal axes of the solution. It needs no path
// lengths, and takes up to 250,000 nodes.
func COAST(ctx context.Context, g *graph.Frozen, opt COASTOptions) (x []float32, result COASTResult, err error) {
	opt.Dim, opt.K, opt.Gap = cmp.Or(opt.Dim, 2), cmp.Or(opt.K, 15), cmp.Or(opt.Gap, 1e-6)
	n := g.Nodes()
	limits := methods.Of("coast")
	if err := cmp.Or(limits.Check(n, 0), connected(ctx, g, opt.Dim)); err != nil {
		return nil, result, err
	} else if opt.K < 1 || opt.K > limits.MaxK || !(opt.T >= 0) || slices.ContainsFunc(g.Distance, func(d float32) bool { return !(d > 0) }) {
		return nil, result, fmt.Errorf("stress: COAST needs positive distances, a T that is not negative, and a K of 1 to %d", limits.MaxK)
	}
	report := func(from, share float64) func(float64) {
		return func(done float64) {
			if opt.Progress != nil {
				opt.Progress(from + share*done)
			}
		}
	}
	x = make([]float32, n*opt.Dim)
	basis, err := eigen.Search{Count: opt.K, Except: eigen.Ones(n), Progress: report(0, 0.7)}.Bottom(ctx, eigen.Laplacian(g, func(int) float64 { return 1 }), 3e9)
	if err != nil || n == 1 {
		return x, result, err
	}
	for l, v := range basis.Vectors { // so that each gives the edges the same total length
		floats.Scale(1/math.Sqrt(basis.Values[l]), v)
	}
	// By default the first eigenvector gains 0.6 by spreading where it gains 2 on an edge that is too short.
	edges := float64(g.Edges())
	lambda := edges / (float64(n)*float64(n-1)/2 - edges + 1)
	result.T = cmp.Or(opt.T, 0.6*basis.Values[0]/(lambda*float64(n)))
	program := quartic(ctx, g, basis, result.T*lambda)
	y, err := program.solve(ctx, opt.Gap, &result, report(0.8, 0.2))
	if err != nil {
		return nil, result, err
	}

	// The axes are those of Y in the orthonormal basis.
	k := len(basis.Values)
	for l, value := range basis.Values {
		for m, other := range basis.Values[:l+1] {
			y.SetSym(l, m, y.At(l, m)/math.Sqrt(value*other))
		}
	}
	var principal mat.EigenSym
	var axes mat.Dense
	if !principal.Factorize(y, true) {
		return nil, result, errors.New("stress: the solution of COAST is not finite")
	}
	principal.VectorsTo(&axes)
	for c := range min(opt.Dim, k) {
		variance, axis := max(principal.Values(nil)[k-1-c], 0), make([]float64, n)
		for l, v := range basis.Vectors {
			floats.AddScaled(axis, axes.At(l, k-1-c)*math.Sqrt(variance*basis.Values[l]), v)
		}
		for i, v := range axis {
			x[i*opt.Dim+c] = float32(v)
		}
		result.Kept += variance / y.Trace()
	}
	return x, result, nil
}

// quartic sets up the program, for spread = tλ. With a = qi − qj, an edge's squared length is s = aᵀYa, and
// those of all pairs sum to n·Σ Yll/λl. So the objective is
//
//	Σ w²s² + Σ (tλ − 2w²d²)·s − tλ·n·Σ Yll/λl + Σ w²d⁴,
//
// where the paper's linear term has the sign of its last part wrong.
func quartic(ctx context.Context, g *graph.Frozen, basis eigen.Pairs, spread float64) *conic {
	const shards, batch = 4, 256
	n, k, edges := g.Nodes(), len(basis.Values), float64(g.Edges())
	size, parts := k*(k+1)/2, make([]*conic, shards)
	par.For(ctx, shards, func(shard int) {
		part, rows, filled, a := newConic(k), mat.NewDense(batch, size, nil), 0, make([]float64, k)
		for i := shard * n / shards; i < (shard+1)*n/shards && ctx.Err() == nil; i++ {
			for at := g.Start[i]; at < g.Start[i+1]; at++ {
				j, w := int(g.To[at]), 1/math.Pow(float64(g.DistanceAt(at)), 2)
				if j > i {
					continue
				}
				for l, v := range basis.Vectors {
					a[l] = v[i] - v[j]
				}
				row := flatten(rows.RawRowView(filled), k, func(l, m int) float64 { return w * a[l] * a[m] })
				floats.AddScaled(part.linear, spread/w-2, row)
				if filled++; filled == batch {
					part.quadratic.SymRankK(part.quadratic, 1, rows.T())
					filled = 0
				}
			}
		}
		if parts[shard] = part; filled > 0 {
			part.quadratic.SymRankK(part.quadratic, 1, rows.Slice(0, filled, 0, size).T())
		}
	})
	p := parts[0]
	for _, part := range parts[1:] {
		p.quadratic.AddSym(p.quadratic, part.quadratic)
		floats.Add(p.linear, part.linear)
	}
	for l, value := range basis.Values {
		p.linear[l*(l+3)/2] -= spread * float64(n) / value
	}
	p.constant = edges
	return p
}
