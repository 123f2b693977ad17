package recipe

import (
	"context"

	"github.com/embedd/embedd/internal/device"
	"github.com/embedd/embedd/solver"
	"github.com/embedd/embedd/solver/internal/devicestress"
)

// onDevice is solver.Proximal on a device, for batches that s draws. It reports false, with x as it was,
// where no device has done the solve. Only the default loss has kernels, and no constraint but pins.
func (s *pathSampler) onDevice(ctx context.Context, batches solver.Batches, x []float32, f frame, hold []float32, opt solver.ProximalOptions) (result solver.Result, ok bool) {
	const secondsEach = 1e-7 // for one coordinate in one round, without drawing the batch
	c := s.c
	if !c.loss().Stress || c.standardized || c.opt.Dim > devicestress.MaxDim {
		return result, false
	}
	problem := devicestress.Problem{
		Dim: c.opt.Dim, Mass: c.mass, Hold: hold, Pinned: c.pins.nodes, Pins: f.inward(c.pins.coords),
		Batches: batches, Stars: s.stars, Far: s.far, Listed: s.exact, Sampled: s.batch.Sampled,
	}
	for k := range s.near.All {
		problem.Lists = append(problem.Lists, s.near.All[k].List)
	}
	var solved []float32
	work := device.Work{Name: "sampled stress", Seconds: secondsEach * float64(len(x)) * float64(opt.Rounds)}
	ok = device.Try(ctx, work, func(session *device.Session) (err error) {
		solved, result, err = devicestress.Solve(ctx, session, problem, x, opt)
		return err
	})
	if ok {
		copy(x, solved)
	}
	return result, ok
}
