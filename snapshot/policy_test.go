package snapshot

import (
	"math"
	"testing"
)

func TestTheEffortFollowsTheChange(t *testing.T) {
	// after returns a map of 1,000 nodes, solved from scratch and then changed once.
	after := func(changed float64, vary func(*situation)) situation {
		s := situation{stability: 1, nodes: 1000, shared: 990, changed: changed, sinceThorough: changed, sinceScratch: changed}
		if vary != nil {
			vary(&s)
		}
		return s
	}
	for _, c := range []struct {
		name string
		in   situation
		want decision
	}{
		{"a small change", after(0.01, nil),
			decision{gentle: true, tolerance: 0.1, scratch: never, margin: 0.05}},
		{"a tenth", after(0.1, nil),
			decision{gentle: true, tolerance: 0.04, scratch: never, margin: 0.02}},
		{"a fifth", after(0.2, nil),
			decision{tolerance: 0.04, scratch: never, margin: 0.02}},
		{"a fifth in steps", after(0.1, func(s *situation) { s.sinceThorough = 0.2 }),
			decision{tolerance: 0.04, scratch: never, margin: 0.02}},
		{"a fifth in small steps", after(0.01, func(s *situation) { s.sinceThorough = 0.2 }),
			decision{gentle: true, tolerance: 0.1, scratch: never, margin: 0.05}},
		{"a half in small steps", after(0.01, func(s *situation) { s.sinceThorough = 0.5 }),
			decision{tolerance: 0.1, scratch: never, margin: 0.05}},
		{"all since the last layout from scratch", after(0.1, func(s *situation) { s.sinceScratch = 1 }),
			decision{gentle: true, tolerance: 0.04, scratch: withThorough, margin: 0.02}},
		{"a topic", after(0.1, func(s *situation) { s.topics = true }),
			decision{gentle: true, tolerance: 0.04, thoroughMargin: 0.02, scratch: never, margin: 0.02}},
		{"a topic of a fifth", after(0.2, func(s *situation) { s.topics = true }),
			decision{tolerance: 0.04, scratch: never, margin: 0.02}},
		{"stability 0", after(0.01, func(s *situation) { s.stability = 0 }),
			decision{scratch: withThorough, margin: 0.002}},
		{"stability 10", after(0.5, func(s *situation) { s.stability = 10 }),
			decision{gentle: true, tolerance: 0.4, scratch: never, margin: 0.2}},
		{"stability 10, mostly new nodes", after(0.5, func(s *situation) { s.stability, s.shared = 10, 400 }),
			decision{tolerance: 0.4, scratch: never, margin: 0.2}},
		{"stability 10, long unchallenged", after(0.1, func(s *situation) { s.stability, s.sinceScratch = 10, 2.5 }),
			decision{gentle: true, tolerance: 0.4, scratch: withThorough, margin: 0.2}},
		{"distances, a little growth", after(0.01, func(s *situation) { s.distances = true }),
			decision{gentle: true, tolerance: 0.1, scratch: withThorough, margin: 0.0125}},
		{"distances, more growth", after(0.1, func(s *situation) { s.distances = true }),
			decision{gentle: true, tolerance: 0.04, scratch: always, margin: 0.005}},
		{"distances, one edge between old nodes", after(0.001, func(s *situation) { s.distances, s.rewired = true, true }),
			decision{gentle: true, tolerance: 0.1, scratch: always, margin: 0.0125}},
		{"distances, a large graph", after(0.1, func(s *situation) { s.distances, s.nodes, s.shared = true, 50_000, 45_000 }),
			decision{gentle: true, tolerance: 0.04, scratch: withThorough, margin: 0.005}},
	} {
		got := decide(c.in)
		sameSolves := got.gentle == c.want.gentle && got.scratch == c.want.scratch
		off := math.Abs(got.tolerance-c.want.tolerance) + math.Abs(got.thoroughMargin-c.want.thoroughMargin) + math.Abs(got.margin-c.want.margin)
		if !sameSolves || off > 1e-12 {
			t.Errorf("%s: got %+v, want %+v", c.name, got, c.want)
		}
	}
}
