package recipe

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/device"
	"github.com/embedd/embedd/internal/device/devicetest"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

// motleyTask has all that a glide heeds: a hub, signed weights, small components, lone nodes, nodes with weights, pins,
// and vectors for most nodes.
func motleyTask(ctx context.Context, n, dim int) Task {
	source, linked := rng.New(3), n/2
	var rows graph.Rows
	link := func(a, b int, weight float64) {
		rows.A, rows.B, rows.Weight = append(rows.A, int32(a)), append(rows.B, int32(b)), append(rows.Weight, weight)
	}
	task := Task{Weights: make([]float32, n), Vectors: make([][]float32, n), Pinned: []int32{1, int32(linked / 2)}, Pins: make([]float32, 2*dim)}
	for i := range n {
		task.Weights[i] = float32(math.Exp(source.Normal()))
		switch {
		case i < linked:
			link(i, source.IntN(linked), 1+source.Float())
			link(i, (i+1)%linked, 1)
			link(i, min(i%3, 1)*source.IntN(linked), float64(1-i%3)/2)
			task.Vectors[i] = []float32{float32(i), float32(source.Normal())}
		case i%4 == 0 && i+1 < n:
			link(i, i+1, 1)
		}
	}
	task.Graph, _ = graph.Build(ctx, n, rows)
	task.Pins[0] = 20
	return task
}

func TestEachNodeStepsOnADeviceAsItsTwinSays(t *testing.T) {
	for name, c := range map[string]struct {
		nodes, dim  int
		plain, weak bool
		reach       float64
	}{
		"plain":                     {nodes: 2 * glidePartners, dim: 2, plain: true},
		"springs":                   {nodes: 5000, dim: 2},
		"tethers, on a weak device": {nodes: 1025, dim: 11, reach: 2, weak: true},
	} {
		t.Run(name, func(t *testing.T) {
			limit := func(*device.Info) {}
			if c.weak {
				limit = devicetest.Weak
			}
			ctx, source := devicetest.Limited(t, limit), rng.New(4)
			task, from := motleyTask(ctx, c.nodes, c.dim), flight{x: make([]float32, c.nodes*c.dim)}
			if jitter(from.x, 3, &source); c.plain {
				task = Task{Graph: grid(c.nodes, 16)}
			} else {
				from.pins, from.rest, from.hold = task.Pins, slices.Clone(from.x), task.Weights
				jitter(from.rest, 2, &source)
			}
			p := newNeighbors(t.Context(), task, Options{Dim: c.dim, K: 15})
			if p.reach = c.reach; !c.plain && (p.order == nil || p.light == nil) {
				t.Fatal("the task has no cells or no light nodes")
			}
			device.Try(ctx, device.Work{}, func(s *device.Session) error {
				g := p.newDeviceGlider(ctx, s, from)
				for step, share := range []float64{0.01, 0.3, 1} {
					m := move{source: rng.New(uint64(step)), scales: p.scalesAt(share), momentum: 0.9, stride: 0.7}
					m.scales.order *= 20 // so that it shows beside the edges
					g.checkedStep(ctx, m, c.nodes)
				}
				return nil
			})
		})
	}
}

// All pairs of a small graph count, so the device must give what the CPU's own terms do. A sample must do so on average.
func TestADeviceEvaluatesPairsAsTheCPUDoes(t *testing.T) {
	ctx, source := devicetest.Context(t), rng.New(6)
	for n, draws := range map[int]int{200: 1, 600: 150} {
		p, x := newNeighbors(t.Context(), motleyTask(ctx, n, 2), Options{Dim: 2, K: 15}), make([]float32, 2*n)
		jitter(x, 2, &source)
		all := p.newSample(n, p.mass)
		want, got := make([]float32, len(x)), make([]float32, len(x))
		wantValue, value := cpuBatch{p.listEdges(ctx, new(forces), n, similar, dissimilar), all}.Add(ctx, x, want), 0.0
		device.Try(ctx, device.Work{}, func(s *device.Session) error {
			b := &deviceBatch{devicePairs: p.newDevicePairs(ctx, s, glidePartners, p.mass)}
			for draw := range draws {
				b.draw(rng.New(uint64(draw)), all.Scale)
				value += b.Add(ctx, x, got) / float64(draws)
			}
			b.check(x, n)
			return nil
		})
		points.Scale(got, 1/float32(draws))
		off, allowed := points.Distance(got, want)/points.Distance(want, make([]float32, len(x))), 1e-4
		if draws > 1 {
			allowed = 0.07 // the noise of so many draws is 0.05
		}
		if off > allowed || math.Abs(value/wantValue-1) > allowed/10 {
			t.Errorf("%d nodes: the gradient is off by %.2g, and the value is %v for %v", n, off, value, wantValue)
		}
	}
}

func TestASampleSeatsEachNodeOnceAndMixesNeighbours(t *testing.T) {
	for _, n := range []int{40, 256, 257, 1000, 70_001} {
		d, draws, faced, chance := &devicePairs{seating: newSeating(n, glidePartners)}, 2_000_000/n, 0, 0.0
		for draw := range draws {
			d.draw(rng.New(uint64(draw)), 1)
			seats := slices.Repeat([]int{-1}, n)
			for seat := range n {
				seats[d.seating.node(seat)] = seat
			}
			if slices.Contains(seats, -1) {
				t.Fatalf("of %d nodes, one has no seat", n)
			}
			for i := 1; i < n; i++ {
				if lo, hi := d.seating.facing(seats[i]); lo <= seats[i-1] && seats[i-1] < hi {
					faced++
				}
			}
			chance += float64(n-1) / d.scale
		}
		if share := float64(faced) / chance; share < 0.9 || share > 1.1 {
			t.Errorf("of %d nodes, consecutive ones are partners %.2f times as often as by chance", n, share)
		}
	}
}

func TestADeviceEndsAsLowAsTheCPU(t *testing.T) {
	ctx := devicetest.Context(t)
	for name, c := range map[string]struct {
		task    Task
		freedom float64
	}{
		"glides":          {motleyTask(ctx, 1000, 2), glideFreedom},
		"a gentle one":    {Task{Graph: ringOfGroups(1000, 0, false)}, 0},
		"all pairs count": {Task{Graph: grid(36, 6)}, 0.1},
	} {
		plan, _ := New(t.Context(), c.task, Options{})
		n := c.task.Graph.Nodes()
		solve := func(ctx context.Context) (solved, refined []float32) {
			solved, _, err := plan.Solve(ctx)
			refined = slices.Clone(solved)
			if _, errRefine := plan.Refine(ctx, refined, Refinement{Freedom: c.freedom, Hold: slices.Repeat([]float32{0.1}, n)}); err != nil || errRefine != nil {
				t.Fatal(name, err, errRefine)
			}
			return solved, refined
		}
		solved, refined := solve(ctx)
		want, wantRefined := solve(t.Context())
		for what, pair := range map[string][2][]float32{"solve": {solved, want}, "refinement": {refined, wantRefined}} {
			got, want := plan.Distortion(ctx, pair[0]), plan.Distortion(ctx, pair[1])
			if !(got <= want+0.02*math.Abs(want)) {
				t.Errorf("%s: a %s ends at %v, and at %v on the CPU", name, what, got, want)
			}
		}
		if got, want := points.Distance(solved, refined), points.Distance(want, wantRefined); got > 2*want {
			t.Errorf("%s: the held map moves by %v, and by %v on the CPU", name, got, want)
		}
	}
}

// shortGlide returns the end of a few steps.
func shortGlide(ctx context.Context, progress func(float64)) ([]float32, error) {
	p, x, source := newNeighbors(ctx, Task{Graph: grid(300, 16)}, Options{Dim: 2, K: 15, Progress: progress}), make([]float32, 600), rng.New(5)
	jitter(x, 1, &source)
	plan := courseFor(2)
	plan.steps = 5
	return x, p.glide(ctx, x, frameOf(nil, 2, 1), plan, nil, nil)
}

func TestTheCPUGlidesWhereADeviceFailsOrErrs(t *testing.T) {
	want, _ := shortGlide(t.Context(), func(float64) {})
	glide := func(ctx context.Context) {
		ctx, use := device.Track(ctx)
		if x, err := shortGlide(ctx, func(float64) {}); err != nil || slices.Equal(x, want) != (use.Name() == device.CPU) {
			t.Errorf("the glide on %s is not that device's: %v", use.Name(), err)
		}
	}
	devicetest.FailEachCall(t, glide)
	glide(devicetest.Garbling(t, func(data []byte) { data[len(data)-1] ^= 0x80 }))
}

func TestTheCPURunsTheRoundsWhereADeviceFailsOrErrs(t *testing.T) {
	rounds := func(ctx context.Context) []float32 {
		p, x, source := newNeighbors(t.Context(), Task{Graph: grid(300, 16)}, Options{Dim: 2, K: 15, Progress: func(float64) {}}), make([]float32, 600), rng.New(5)
		jitter(x, 1, &source)
		if err := p.run(ctx, x, frameOf(nil, 2, 1), schedule{rounds: 2, weakest: 1, peak: 1, loosest: 1}, nil, nil); err != nil {
			t.Error(err)
		}
		return x
	}
	want := rounds(t.Context())
	run := func(ctx context.Context) {
		if ctx, use := device.Track(ctx); slices.Equal(rounds(ctx), want) != (use.Name() == device.CPU) {
			t.Errorf("the rounds on %s are not that device's", use.Name())
		}
	}
	devicetest.FailEachCall(t, run)
	run(devicetest.Garbling(t, func(data []byte) { data[len(data)-1] ^= 0x80 }))
}

func TestThreadsDoNotChangeWhatADeviceGives(t *testing.T) {
	ctx := devicetest.Context(t)
	task := motleyTask(ctx, 5*nodesPerTask, 2)
	on := func(threads int) []float32 {
		ctx, source := par.WithLimit(ctx, func() int { return threads }), rng.New(7)
		p, x, plan := newNeighbors(t.Context(), task, Options{Dim: 2, K: 15, Progress: func(float64) {}}), make([]float32, 2*task.Graph.Nodes()), courseFor(2)
		jitter(x, 1, &source)
		plan.steps = 2
		f := frameOf(nil, 2, 1)
		if err := errors.Join(p.glide(ctx, x, f, plan, nil, nil), p.run(ctx, x, f, schedule{rounds: 1, weakest: 1, peak: 1, loosest: 1, glided: true}, nil, nil)); err != nil {
			t.Fatal(err)
		}
		return x
	}
	if !slices.Equal(on(1), on(3)) {
		t.Error("one thread and three differ")
	}
}

func TestAGlideOnADeviceCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(devicetest.Context(t))
	defer cancel()
	steps := 0
	if _, err := shortGlide(ctx, func(float64) { steps++; cancel() }); !errors.Is(err, context.Canceled) || steps != 1 {
		t.Errorf("got %v after %d steps", err, steps)
	}
}
