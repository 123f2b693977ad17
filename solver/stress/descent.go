package stress

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver"
)

// Options steer StableMDS, FastMDS and SMACOF. The zero value works.
type Options struct {
	// Sweeps bounds the passes over all items. 0 means 500.
	Sweeps int
	// MinGain ends a solve once a sweep lowers the stress by less than this share. 0 means 2e-5.
	MinGain float64
	// Pinned lists the items that stay where they start.
	Pinned []int32
	// Hold ties each item to where it starts, with a spring that many times as stiff as its
	// own pairs. nil holds none.
	Hold []float32
	// Shuffle has StableMDS and FastMDS visit the items in a new order in each sweep.
	Shuffle bool
	// Share is that of the items in a sample of FastMDS. 0 means 0.3.
	Share float64
	Seed  uint64
	// Progress, if set, is called after each sweep, with the stress during it.
	Progress func(sweep int, stress float64)
}

// descent is what the three share: an embedding that is improved sweep by sweep.
type descent struct {
	*Problem
	Options
	at     *field
	rest   []float32
	totals []float32
	pinned []bool
}

func (p *Problem) start(method string, x []float32, opt Options) (*descent, error) {
	if err := p.check(method); err != nil {
		return nil, err
	}
	switch n := p.Items; {
	case len(x) != n*p.Dim || !points.Finite(x) || opt.Hold != nil && len(opt.Hold) != n:
		return nil, fmt.Errorf("stress: the start needs %d finite coordinates, and Hold a value for each item", n*p.Dim)
	case slices.ContainsFunc(opt.Pinned, func(i int32) bool { return i < 0 || int(i) >= n }):
		return nil, fmt.Errorf("stress: a pinned item is not one of the %d", n)
	case !(opt.Share >= 0 && opt.Share <= 1):
		return nil, fmt.Errorf("stress: Share must be 0 to 1, not %v", opt.Share)
	}
	opt.Sweeps, opt.MinGain, opt.Share = cmp.Or(max(opt.Sweeps, 0), 500), cmp.Or(opt.MinGain, 2e-5), cmp.Or(opt.Share, 0.3)
	if opt.Hold == nil {
		opt.Hold = make([]float32, p.Items)
	}
	d := &descent{Problem: p, Options: opt, at: newField(x, p.Dim), rest: slices.Clone(x), totals: p.totals(), pinned: make([]bool, p.Items)}
	for _, i := range opt.Pinned {
		d.pinned[i] = true
	}
	return d, nil
}

// run sweeps until the stress stops falling, and leaves the result in x.
func (d *descent) run(ctx context.Context, x []float32, sweep func() float64) (result solver.Result, err error) {
	for before := math.Inf(1); result.Stop == ""; result.Iterations++ {
		value := sweep()
		if d.Progress != nil {
			d.Progress(result.Iterations+1, value)
		}
		switch err = ctx.Err(); {
		case err != nil:
			result.Stop = solver.Cancelled
		case !(math.Abs(before-value) > d.MinGain*value):
			result.Stop = solver.Stalled
		case result.Iterations+1 == d.Sweeps:
			result.Stop = solver.Spent
		}
		before = value
	}
	d.at.store(x)
	grad := make([]float32, len(x))
	result.Value = objective{d.Problem, d.totals}.Eval(ctx, x, grad)
	points.Scatter(grad, make([]float32, len(d.Pinned)*d.Dim), d.Dim, d.Pinned)
	result.Residual = points.Distance(grad, make([]float32, len(x)))
	return result, err
}

// move takes an item's step, for a gradient at a place in some field, and the total weight of
// the pairs behind it. That minimises a quadratic which lies above the stress.
func (d *descent) move(item int, f *field, grad []float32, place int, total float32) {
	if d.pinned[item] || total == 0 {
		return
	}
	for c := range d.Dim {
		at, hold := &f.X[c*f.Stride+place], d.Hold[item]
		*at -= (grad[c*f.Stride+place]/(2*total) + hold*(*at-d.rest[item*d.Dim+c])) / (1 + hold)
	}
}
