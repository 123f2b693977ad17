package devicestress

import (
	"context"
	"math"
	"testing"

	"github.com/embedd/embedd/internal/device"
	"github.com/embedd/embedd/internal/device/devicetest"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/objective"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver"
)

// randomProblem returns pairs of every kind, with masses, holds and a pin, and a point at which to evaluate
// them. Lengths are about unit.
func randomProblem(n, dim int, unit float32) (Problem, []float32) {
	source := rng.New(5)
	random := func(count int, scale float32) (values []float32) {
		for range count {
			values = append(values, scale*float32(0.5+source.Float()))
		}
		return values
	}
	x, curvature := random(n*dim, 4*unit), float32(n)/(unit*unit)
	p := Problem{
		Dim: dim, Mass: random(n, 1), Hold: random(n, 1), Pinned: []int32{3}, Pins: points.Row(x, dim, 3),
		Listed: random(n, curvature), Sampled: random(n, curvature),
	}
	loss := objective.Loss{Func: kernel.Stress, Dim: dim, Mass: p.Mass}
	list := objective.List{I: source.Perm(n), J: source.Perm(n), Weight: random(n, 1), Target: random(n, unit), Func: kernel.Stress}
	p.Lists, p.Far = []objective.List{list}, objective.NewSources(n, 3, 2, loss)
	for _, size := range []int{kernel.Lanes, 7 * kernel.Lanes} {
		stars := objective.Stars{Size: size, Weight: 3, Centres: source.Perm(n)[:20], Target: random(20*size, unit)}
		for range 20 {
			stars.Members = append(stars.Members, source.Perm(n)[:size]...)
		}
		p.Stars = append(p.Stars, stars)
	}
	for k := range p.Far.Items {
		p.Far.Items[k] = int32(k)
		copy(p.Far.Row(k)[5:], random(n, unit))
	}
	near, diagonal := objective.NewShards(n, 1, loss), make([]float32, n)
	near.All[0].List, near.All[0].Stars, near.All[0].Hi = list, p.Stars, n
	holds := &objective.Spring{Rest: x, Stiffness: make([]float32, len(x))}
	for i := range diagonal {
		own := p.Listed[i] + p.Sampled[i]
		diagonal[i] = own * (1 + p.Hold[i])
		points.Spread(points.Row(holds.Stiffness, dim, i), []float32{own}, p.Hold[i])
	}
	p.Batches = func(int) (solver.Objective, error) {
		return &objective.Curved{Sum: objective.Sum{Parts: []objective.Part{near, p.Far, holds}}, Diagonal: diagonal, Sampled: p.Sampled}, nil
	}
	return p, x
}

func TestKernelsMatchTheirTwins(t *testing.T) {
	for dim, ctx := range map[int]context.Context{2: devicetest.Context(t), 5: devicetest.Limited(t, devicetest.Weak)} {
		for _, unit := range []float32{1e-4, 1, 1e5} {
			p, x := randomProblem(301, dim, unit)
			device.Try(ctx, device.Work{}, func(s *device.Session) error {
				w := newWorkspace(s, p, x, 4, &drawer{batches: p.Batches, rounds: 1})
				w.start(x)
				twin, err := w.twin(x)
				if err != nil {
					return err
				}
				for _, space := range []solver.Rounds{w, twin} {
					if err := space.Pose(ctx, 0, 0.7); err != nil {
						return err
					}
				}
				got := exercise(ctx, w)
				for k, want := range exercise(ctx, twin) {
					if !(math.Abs(got[k]-want) <= 1e-3*math.Abs(want)) {
						t.Errorf("%d dimensions, unit %v: sum %d is %v, want %v", dim, unit, k, got[k], want)
					}
				}
				return nil
			})
		}
	}
}
