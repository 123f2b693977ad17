package recipe

import (
	"context"

	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/solver"
	"github.com/embedd/embedd/solver/stress"
)

// implementation is how a method is run. With no field set, that is by proximal rounds.
type implementation struct {
	// layOut maps a component of several nodes, in the user's unit. The direct methods have it.
	layOut func(p *direct, ctx context.Context, c *component) ([]float32, error)
	// descend takes the place of L-BFGS on a component whose distances are preserved.
	descend func(context.Context, *stress.Problem, []float32, stress.Options) (solver.Result, error)
	// oneSample solves once on one sample of the pairs, where neighbours are preserved.
	oneSample bool
}

// implementations has an entry for each of methods.All.
var implementations = map[string]implementation{
	methods.Default: {},
	"lbfgs":         {oneSample: true},
	"spectral":      {layOut: (*direct).laplacian},
	"lle":           {layOut: (*direct).lle},
	"kernel-pca":    {layOut: (*direct).kernelPCA},
	"pca":           {layOut: (*direct).pca},
	"classical-mds": {layOut: (*direct).classicalMDS},
	"isomap":        {layOut: (*direct).isomap},
	"mvu":           {layOut: (*direct).mvu},
	"pivotmds":      {layOut: (*direct).pivotMDS},
	"coast":         {layOut: (*direct).coast},
	"stablemds":     {descend: stress.StableMDS},
	"fastmds":       {descend: stress.FastMDS},
	"smacof":        {descend: stress.SMACOF},
	"greedy":        {layOut: (*direct).greedy},
	"sherali-adams": {layOut: (*direct).sheraliAdams},
}

// implementation returns that of a method whose name was checked.
func (opt *Options) implementation() implementation {
	return implementations[methods.Of(opt.Method).Name]
}
