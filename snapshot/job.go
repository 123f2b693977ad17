package snapshot

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/base/splice"
	"github.com/embedd/embedd/solver/recipe"
)

// Job is a frozen graph to re-solve, with what is being served for it.
type Job struct {
	Task    recipe.Task
	Options recipe.Options
	// Slots and Serials name each of the task's nodes, as in a Snapshot.
	Slots   []int32
	Serials []uint64
	// Served is the live map of the task's nodes. It is nil if that map has
	// another objective or dimension, and so cannot compete.
	Served []float32
	// Started is nil, or says for each node whether its row of Served is a start
	// that the user gave.
	Started []bool
	// NewModel says that the vectors are of another model than the one that made Previous and the starts. Nothing
	// that Previous remembers of vectors counts then, and a node leaves its start if its neighbours lie elsewhere.
	NewModel bool
	// Previous is the last snapshot, or nil.
	Previous *Snapshot
	// Changed is the share of the graph that changed since Previous.
	Changed float64
	// Stability trades movement against fit: 0 holds nothing, 1 is the default.
	Stability float64
	// Fresh asks for a layout that ignores the old positions.
	Fresh bool
	// Local allows a large map of distances to stand as placement has left it.
	Local bool
	// Digests has for each node a hash that changes with its edges, its weight and its pin. Without them, any
	// change counts as one of every node, and no local re-solve can follow.
	Digests []int32
	// Expiring says that nodes go as others come, maybe all before the next job. The snapshot then keeps landmarks.
	Expiring bool
}

// check returns an error unless the parts of the job fit each other. The rest of the
// task, and the options, are for recipe.New to check.
func (j Job) check() error {
	if j.Task.Graph == nil {
		return errors.New("the job has no graph")
	}
	n, dim := j.Task.Graph.Nodes(), j.Options.Dim
	switch {
	case dim < 1 || dim > 256:
		return fmt.Errorf("the dimension must be 1 to 256, not %d", dim)
	case !wellFormed(j.Task.Graph):
		return errors.New("the lists of the job's graph do not fit each other")
	case len(j.Slots) != n || len(j.Serials) != n:
		return fmt.Errorf("the job has %d slots and %d serial numbers for %d nodes", len(j.Slots), len(j.Serials), n)
	case j.Digests != nil && len(j.Digests) != n:
		return fmt.Errorf("the job has %d digests for %d nodes", len(j.Digests), n)
	case !splice.Rises(j.Slots, math.MaxInt32):
		return errors.New("the job's slots do not rise")
	case j.Served != nil && len(j.Served) != n*dim:
		return fmt.Errorf("the job has %d served coordinates for %d nodes in %d dimensions", len(j.Served), n, dim)
	case j.Started != nil && len(j.Started) != n:
		return fmt.Errorf("the job's Started has %d entries for %d nodes", len(j.Started), n)
	case j.Served == nil && slices.Contains(j.Started, true):
		return errors.New("the job has started nodes, but no served map with their starts")
	case j.Previous != nil && !j.Previous.whole():
		return errors.New("the previous snapshot is incomplete; it must come from Resolve or UnmarshalBinary")
	case j.Task.Weights != nil && len(j.Task.Weights) != n:
		return fmt.Errorf("the job has %d weights for %d nodes", len(j.Task.Weights), n)
	case len(j.Task.Pins) != len(j.Task.Pinned)*dim || slices.ContainsFunc(j.Task.Pinned, func(i int32) bool { return i < 0 || int(i) >= n }):
		return fmt.Errorf("the job's %d pins with %d coordinates do not fit %d nodes in %d dimensions", len(j.Task.Pinned), len(j.Task.Pins), n, dim)
	case j.Changed < 0 || math.IsNaN(j.Changed):
		return fmt.Errorf("the job's Changed must be 0 or more, not %v", j.Changed)
	case j.Stability < 0 || !finite(j.Stability):
		return fmt.Errorf("the job's Stability must be finite and 0 or more, not %v", j.Stability)
	}
	return nil
}

// wellFormed reports whether all edges of a graph can be read, and end at its nodes.
func wellFormed(g *graph.Frozen) bool {
	n, listed := g.Nodes(), len(g.To)
	if n == 0 {
		return listed == 0
	}
	return g.Start[0] == 0 && g.Start[n] == listed && slices.IsSorted(g.Start) &&
		(g.Weight == nil || len(g.Weight) == listed) &&
		(g.Distance == nil || len(g.Distance) == listed) &&
		!slices.ContainsFunc(g.To, func(i int32) bool { return i < 0 || int(i) >= n })
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }
