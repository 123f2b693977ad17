package spectral

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/eigen"
	"github.com/embedd/embedd/internal/num/par"
)

// ClassicalMDS embeds items by the inner products that their distances imply (Torgerson,
// 1952), in the same unit. It takes up to 10,000 items, and 2·n² bytes.
//
// ruler is called once for each of several goroutines. What it returns gives the distances
// from one item to at least those before it.
func ClassicalMDS(ctx context.Context, items int, ruler func() func(item int32) []float32, opt Options) ([]float32, error) {
	if err := opt.prepare("classical-mds", items); err != nil {
		return nil, err
	}
	return fromProducts(ctx, items, opt, func(rows [][]float32, lo int) {
		from := ruler()
		for r, row := range rows {
			for j, d := range from(int32(lo + r))[:lo+r] {
				row[j] = -d * d / 2
			}
		}
	})
}

// Isomap is ClassicalMDS of the path lengths in a graph. For vectors, that is the graph
// of their neighbours; see package pairs.
func Isomap(ctx context.Context, g *graph.Frozen, opt Options) ([]float32, error) {
	if err := opt.prepareGraph(ctx, "isomap", g); err != nil {
		return nil, err
	}
	return ClassicalMDS(ctx, g.Nodes(), func() func(int32) []float32 {
		paths := g.Paths()
		return func(i int32) []float32 { _, length := paths.From(i, 0); return length }
	}, opt)
}

// fromProducts embeds by a dense matrix, whose rows up to the diagonal fill sets. The
// search leaves out the constant vector, which centres it.
func fromProducts(ctx context.Context, n int, opt Options, fill func(rows [][]float32, first int)) ([]float32, error) {
	const shards = 8
	rows := make([][]float32, n)
	par.Ranges(ctx, n, 64, func(lo, hi int) {
		if ctx.Err() == nil {
			for i := lo; i < hi; i++ {
				rows[i] = make([]float32, i+1)
			}
			fill(rows[lo:hi], lo)
		}
	})
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	found, err := opt.search(eigen.Ones(n)).Top(ctx, func(dst, v []float64) {
		parts := make([]float64, shards*n)
		par.For(ctx, shards, func(shard int) {
			for i := shard; i < n; i += shards {
				part, before, own := parts[shard*n:][:i], v[:i], v[i]
				sum := float64(rows[i][i]) * own
				for j, entry := range rows[i][:i] {
					sum += float64(entry) * before[j]
					part[j] += float64(entry) * own
				}
				parts[shard*n+i] += sum
			}
		})
		clear(dst)
		for part := range slices.Chunk(parts, n) {
			floats.Add(dst, part)
		}
	})
	return principal(found, n, opt.Dim), err
}
