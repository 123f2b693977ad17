package snapshot

import (
	"fmt"
	"strings"
	"testing"
)

// describe says in words which solves a decision runs, and by what margin a new map must win.
func describe(d decision) string {
	var words []string
	add := func(when bool, format string, args ...any) {
		if when {
			words = append(words, fmt.Sprintf(format, args...))
		}
	}
	add(d.fromStart, "from the starts")
	add(d.replace, "replace")
	add(d.local, "local")
	add(d.gentle, "gentle")
	add(d.thorough != never && d.gentle, "if %.3g behind", d.tolerance)
	add(d.thorough != never, "thorough within %.2g", d.budget)
	add(d.scratch == ifStrained, "with scratch")
	add(d.scratch == always, "always scratch")
	add(d.thorough != never || d.scratch != never, "margin %.3g", d.margin)
	return strings.Join(words, ", ")
}

func TestTheEffortFollowsTheChange(t *testing.T) {
	type S = situation
	// Each scenario is a map of 1,000 nodes, solved from scratch and then changed once.
	for _, c := range []struct {
		name    string
		changed float64
		vary    func(*S)
		want    string
	}{
		{"the first solve", 1, func(s *S) { s.related = false }, "always scratch, margin -0.02"},
		{"a layout from scratch is asked for", 0, func(s *S) { s.asked = true }, "always scratch, margin -1e-06"},
		{"the user's starts", 1, func(s *S) { s.related, s.started = false, true }, "from the starts"},
		{"another objective", 0, func(s *S) { s.served, s.related = false, false }, "replace"},
		{"the first solve, with pins", 1, func(s *S) { s.related, s.bound = false, true }, "replace"},
		{"all nodes have expired", 1, func(s *S) { s.nodes, s.shared = 0, 0 }, ""},
		{"no change", 0, func(s *S) { s.unchanged = true }, "gentle"},
		{"a direct method", 0.01, func(s *S) { s.direct = true }, "replace"},
		{"a direct method, no change", 0, func(s *S) { s.direct, s.unchanged = true, true }, ""},
		{"a small change", 0.01, nil, "gentle, if 0.1 behind, thorough within 0.045, margin 0.2"},
		{"a small change of a large map", 0.01, func(s *S) { s.nodes, s.shared = 9000, 8950 }, "local, gentle, if 0.1 behind, thorough within 0.045, margin 0.2"},
		{"those have added up", 0.01, func(s *S) { s.nodes, s.shared, s.sinceThorough = 9000, 8950, 0.055 }, "gentle, if 0.1 behind, thorough within 0.045, margin 0.2"},
		{"a topic in a large map", 0.01, func(s *S) { s.nodes, s.shared, s.topics = 9000, 8950, true }, "gentle, if 0.1 behind, thorough within 0.045, margin 0.2"},
		{"a tenth", 0.1, nil, "gentle, if 0.04 behind, thorough within 0.045, margin 0.2"},
		{"a fifth", 0.2, nil, "thorough within 0.045, margin 0.2"},
		{"a fifth in steps", 0.1, func(s *S) { s.sinceThorough = 0.2 }, "thorough within 0.045, margin 0.2"},
		{"a fifth in small steps", 0.01, func(s *S) { s.sinceThorough = 0.2 }, "gentle, if 0.1 behind, thorough within 0.045, margin 0.2"},
		{"a half in small steps", 0.01, func(s *S) { s.sinceThorough = 0.5 }, "thorough within 0.045, margin 0.2"},
		{"growth by a fifth", 0.2, func(s *S) { s.growing = true }, "thorough within 0.12, margin 0.2"},
		{"a handful of nodes", 0.2, func(s *S) { s.nodes, s.shared = 20, 20 }, "thorough within 0, margin 0.02"},
		{"a weekly batch", 1, func(s *S) { s.shared = 500 }, "thorough within 0.078, with scratch, margin 0.2"},
		{"the first few of a batch", 1, func(s *S) { s.shared, s.partial = 0, true }, "thorough within 0.078, margin +Inf"},
		{"half of the vectors are another model's", 0.05, func(s *S) { s.twoModels, s.sinceThorough = true, 0.25 }, "gentle"},
		{"two models for good", 0.05, func(s *S) { s.twoModels, s.sinceThorough = true, 1 }, "thorough within 0.045, margin 0.2"},
		{"stability 0", 0.01, func(s *S) { s.stability = 0 }, "thorough within +Inf, with scratch, margin 0.002"},
		{"stability 10", 0.2, func(s *S) { s.stability = 10 }, "gentle, if 0.4 behind, thorough within 0.014, margin 0.4"},
		{"stability 10, mostly new nodes", 0.2, func(s *S) { s.stability, s.shared = 10, 400 }, "thorough within 0.014, margin 0.4"},
		{"distances, a little growth", 0.01, func(s *S) { s.distances, s.growing = true, true }, "gentle, if 0.1 behind, thorough within 0, with scratch, margin 0.0125"},
		{"distances, more growth", 0.1, func(s *S) { s.distances, s.growing = true, true }, "gentle, if 0.04 behind, thorough within 0, always scratch, margin 0.005"},
		{"distances, under a window", 0.1, func(s *S) { s.distances = true }, "gentle, if 0.04 behind, thorough within 0.045, always scratch, margin 0.1"},
		{"distances, an edge is cut", 0.001, func(s *S) { s.distances, s.rewired = true, true }, "gentle, if 0.1 behind, thorough within 0.045, always scratch, margin 0.1"},
		{"distances, a large graph", 0.1, func(s *S) { s.distances, s.nodes, s.shared = true, 50_000, 45_000 }, "gentle, if 0.04 behind, thorough within 0.045, with scratch, margin 0.1"},
	} {
		s := S{served: true, related: true, mayBeLocal: true, stability: 1, nodes: 1000, shared: 990, changed: c.changed, sinceThorough: c.changed, sinceScratch: c.changed}
		if c.vary != nil {
			c.vary(&s)
		}
		if got := describe(decide(s)); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}
