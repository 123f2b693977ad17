package snapshot

import (
	"testing"

	"github.com/embedd/embedd/solver/recipe"
)

func TestWhichGroupsAreTopics(t *testing.T) {
	// The map is a path of 400 nodes. A group hangs on it, as a strip of triangles.
	const base = 400
	with := func(group int) Job {
		edges := pathThrough(upTo(base + group))
		for i := int32(base + 2); i < int32(base+group); i++ {
			edges = append(edges, [2]int32{i - 2, i})
		}
		return jobOf(base+group, edges, recipe.Options{})
	}
	for _, c := range []struct {
		name         string
		before, now  int
		sinceScratch float64
		found, fresh bool
	}{
		{"too small", 0, 20, 0.05, false, false},
		{"all new", 0, 40, 0.1, true, true},
		{"grown by a tenth", 60, 66, 0.14, true, false},
		{"grown by one node", 60, 61, 0.13, false, false},
		{"grown by a half", 60, 90, 0.18, true, true},
		{"solved from scratch since", 60, 66, 0.01, false, false},
		{"most of the map", 0, 500, 1, false, false},
	} {
		r, err := newResolver(t.Context(), following(resolve(t, with(c.before)).Snapshot, with(c.now), 0))
		if err != nil {
			t.Fatal(err)
		}
		r.sinceScratch = c.sinceScratch
		r.findTopics(t.Context())
		if found := len(r.growth) == 1; found != c.found || found && r.growth[0].fresh != c.fresh {
			t.Errorf("%s: %d topics, want found %v and fresh %v", c.name, len(r.growth), c.found, c.fresh)
		}
	}
}
