package recipe

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/num/par"
)

// This file makes the samples of a component cheap where every path goes straight between two vectors.

func (c *component) straight() bool { return c.vectors != nil && c.vectors.straight }

// fromEach returns the lengths of the straight paths from some sources to all nodes. Fetching a vector
// costs more than comparing it, so each is fetched once for all sources.
func (v *vectorPaths) fromEach(ctx context.Context, sources []int32) [][]float32 {
	lengths := make([][]float32, len(sources))
	for k := range lengths {
		lengths[k] = make([]float32, len(v.gates))
	}
	par.Ranges(ctx, len(v.gates), 1024, func(lo, hi int) {
		for j := int32(lo); j < int32(hi); j++ {
			for k, source := range sources {
				if j != source {
					lengths[k][j] = v.between(source, j)
				}
			}
		}
	})
	return lengths
}

// usefulShells drops the outer shells that would hardly lessen the noise of a sample. That noise grows
// with the squares of the pairs' stiffness. Among vectors that spread in many dimensions, near pairs are
// not stiff enough to make up for being few, and searching for them would be most of a solve.
func (c *component) usefulShells(ctx context.Context, shells []int) []int {
	const probes = 32
	n, sources := len(c.Nodes), make([]int32, probes)
	for k := range sources {
		sources[k] = int32(k * n / probes)
	}
	noise := make([]float64, len(shells)+1) // by shell, and beyond the last
	for _, lengths := range c.vectors.fromEach(ctx, sources) {
		slices.Sort(lengths)
		shell := 1
		for rank := shells[0]; rank < n; rank++ {
			if shell < len(shells) && rank == shells[shell] {
				shell++
			}
			stiffness := float64(c.stiffness.of(1, lengths[rank]))
			noise[shell] += stiffness * stiffness
		}
	}
	kept, beyond := len(shells), noise[len(shells)]
	for kept > 1 && noise[kept-1] < beyond {
		kept--
		beyond += noise[kept]
	}
	return shells[:kept]
}
