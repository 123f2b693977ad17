package recipe

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/device"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
)

// roundsOnDevice runs a schedule with the pairs evaluated on a device, and reports whether it did. The line search
// and the terms that cost one pass over the nodes stay on the CPU.
func (p *neighbors) roundsOnDevice(ctx context.Context, x []float32, f frame, plan schedule, rest, hold []float32) bool {
	if plan.rounds == 0 || p.graph.Nodes() < 2 || p.opt.Attractive != nil || p.opt.Repulsive != nil {
		return false
	}
	var moved []float32
	done := device.Try(ctx, p.deviceWork(plan.rounds*(1+plan.steps())), func(s *device.Session) error {
		pairs := &deviceBatch{devicePairs: p.newDevicePairs(ctx, s, partners(p.opt), p.mass)}
		forces := &forces{curvature: pairs.curvature, gravity: &objective.Gravity{Dim: p.opt.Dim, Mass: p.gravityMass()}}
		if p.order != nil {
			forces.cells = new(p.order.Cells)
		}
		moved = slices.Clone(x)
		return p.rounds(ctx, forces, pairs, moved, f, plan, [2]int{0, plan.rounds}, rest, hold)
	})
	if done {
		copy(x, moved)
	}
	return done
}

// deviceBatch is the pairBatch on a device.
type deviceBatch struct {
	*devicePairs
	evaluations     int
	grad, penalties []float32 // of the last evaluation, by node
}

func (b *deviceBatch) Exact() bool { return b.seating.rows == 1 }

func (b *deviceBatch) Draw(_ context.Context, source rng.Source, repulsion float64) error {
	b.draw(source, repulsion)
	return b.session.Err()
}

func (b *deviceBatch) Add(ctx context.Context, x, grad []float32) float64 {
	const checkEvery = 100
	dim := b.opt.Dim
	if b.grad == nil {
		b.grad, b.penalties = make([]float32, len(x)), make([]float32, len(x)/dim)
	}
	b.x.Write(0, x)
	b.launch(true)
	b.gradient.Read(0, b.grad)
	b.values.Read(0, b.penalties)
	if b.evaluations++; b.evaluations%checkEvery == 1 {
		b.check(x, checkedNodes)
	}
	return par.Sum(ctx, len(b.penalties), 4*nodesPerTask, func(lo, hi int) (sum float64) {
		kernel.Axpy(grad[lo*dim:hi*dim], 1, b.grad[lo*dim:], grad[lo*dim:])
		for _, penalty := range b.penalties[lo:hi] {
			sum += float64(penalty)
		}
		return sum / 2 // each pair was seen from both its ends
	})
}
