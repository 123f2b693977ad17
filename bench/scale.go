package main

import (
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// resolve sets the daemon's re-solve after 1% new nodes beside its solve from scratch.
func (b *bench) resolve() {
	d := b.serve()
	defer d.close()
	table("graph", "new", "re-solve", "effort", "its distortion", "from scratch", "its distortion", "times faster")
	for _, name := range b.wanted("cora", "facebook", "3elt", "USpowerGrid", "luxembourg_osm") {
		set, kinds := must(testbed.Open(name)), picks[:1]
		if preserve(set) == api.Distances {
			kinds = picks
		}
		for _, kind := range kinds {
			var next, fresh *api.Snapshot
			var again, anew []time.Duration
			for seed := range uint64(b.runs) {
				s, _ := d.holdOut(set, kind.nodes(set, 0.01, seed))
				s.status()
				time.Sleep(time.Second) // a solve leaves a core to recent events, and neither of these should
				next = must(s.Solve(b.ctx, api.SolveRequest{Wait: true})).Snapshot
				time.Sleep(time.Second)
				fresh = must(s.Solve(b.ctx, api.SolveRequest{Fresh: true, Wait: true})).Snapshot
				again = append(again, time.Duration(next.DurationMS)*time.Millisecond)
				anew = append(anew, time.Duration(fresh.DurationMS)*time.Millisecond)
			}
			row(name, kind.name, median(again), next.Effort, next.Distortion, median(anew), fresh.Distortion, ratio(median(anew), median(again)))
		}
	}
}

var scaleSteps = []string{"load", "solve from scratch", "re-solve after 1% more", "store and announce that snapshot", "restart after kill -9"}

// steps takes a made-up graph with ten edges a node through a daemon.
func (b *bench) steps(nodes int) (times []time.Duration, peak megabytes) {
	d := b.serve()
	defer d.close()
	s, g := d.space(manual...), newGrowth(nodes)
	var loading time.Duration
	for range 10 {
		events := g.next(nodes / 10)
		loading += timed(func() { s.feed(events) })
	}
	first := s.solve()
	s.feed(g.next(nodes / 100))
	s.status()
	var second api.Snapshot
	whole := timed(func() { second = s.solve() })
	solving := time.Duration(second.DurationMS) * time.Millisecond
	peak = d.memory("VmHWM")
	d.Kill()
	restart := timed(func() {
		d.start()
		must(d.client.Space(s.name).Coords(b.ctx, api.CoordsRequest{IDs: []api.ID{"n7"}}))
	})
	return []time.Duration{loading, time.Duration(first.DurationMS) * time.Millisecond, solving, whole - solving, restart}, max(peak, d.memory("VmHWM"))
}

func (b *bench) scale() {
	var smallPeak megabytes
	small := make([][]time.Duration, len(scaleSteps))
	for range b.runs { // some of its steps are so short that one run says little
		times, peak := b.steps(100_000)
		for k, took := range times {
			small[k], smallPeak = append(small[k], took), max(smallPeak, peak)
		}
	}
	large, largePeak := b.steps(1_000_000)
	table("step", "10⁵ nodes, 10⁶ edges", "10⁶ nodes, 10⁷ edges", "ratio")
	for k, step := range scaleSteps {
		row(step, median(small[k]), large[k], ratio(large[k], median(small[k])))
	}
	row("peak memory", smallPeak, largePeak, "")
}
