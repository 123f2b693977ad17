package recipe

import (
	"slices"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/testkit/shapes"
)

// Unlike a grid, a tree takes its start from several levels of landmarks.
func TestStressOverAllPairsIsTheSameOnAnyThreads(t *testing.T) {
	const n = smallComponent + 99
	withLengths := shapes.Build(n, func(link shapes.Link) {
		for i := 1; i < n; i++ {
			link(i, i/2, 0.5+float64(i%7))
		}
	})
	for name, g := range map[string]*graph.Frozen{"a tree": shapes.Tree(n, 5, 1), "lengths": withLengths, "many edges": shapes.Hubs(n, 8, 1)} {
		on := func(threads int) []float32 {
			return embed(par.WithLimit(t.Context(), func() int { return threads }), t, g, Options{Distances: true})
		}
		if !slices.Equal(on(1), on(7)) {
			t.Errorf("%s: one thread and seven differ", name)
		}
	}
}
