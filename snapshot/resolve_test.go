package snapshot

import (
	"math"
	"slices"
	"strconv"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver/recipe"
)

// jobOf returns the first job of a graph on the nodes 0 to n−1.
func jobOf(n int, edges [][2]int32, opt recipe.Options) Job {
	var g graph.Graph
	job := Job{Options: opt, Stability: 1, Changed: 1}
	for i := range n {
		g.Add(strconv.Itoa(i))
		job.Serials = append(job.Serials, uint64(i))
	}
	for _, e := range edges {
		if e[0] != e[1] {
			g.SetEdge(e[0], e[1], graph.Edge{Weight: 1, Distance: 1})
		}
	}
	job.Task.Graph, job.Slots = g.Freeze()
	return job
}

// following makes a job the successor of a snapshot that has its first nodes. Each new
// node is served at its first earlier neighbour.
func following(previous *Snapshot, job Job, changed float64) Job {
	x, dim := previous.Reference.Coords()
	g := job.Task.Graph
	job.Previous, job.Changed, job.Served = previous, changed, make([]float32, g.Nodes()*dim)
	copy(job.Served, x)
	for i := len(previous.Slots); i < g.Nodes(); i++ {
		neighbors := g.To[g.Start[i]:g.Start[i+1]]
		if k := slices.IndexFunc(neighbors, func(j int32) bool { return int(j) < i }); k >= 0 {
			copy(points.Row(job.Served, dim, i), points.Row(job.Served, dim, neighbors[k]))
		}
	}
	return job
}

func resolve(t *testing.T, job Job) Outcome {
	t.Helper()
	outcome, err := Resolve(t.Context(), job)
	if err != nil {
		t.Fatal(err)
	}
	return outcome
}

// pathThrough links some nodes in their order.
func pathThrough(nodes []int32) (edges [][2]int32) {
	for k := 1; k < len(nodes); k++ {
		edges = append(edges, [2]int32{nodes[k-1], nodes[k]})
	}
	return edges
}

func upTo(n int) (nodes []int32) {
	for i := range int32(n) {
		nodes = append(nodes, i)
	}
	return nodes
}

func TestAnIncompleteJobIsAnError(t *testing.T) {
	edges := pathThrough(upTo(5))
	first := resolve(t, jobOf(5, edges, recipe.Options{})).Snapshot
	for name, spoil := range map[string]func(*Job){
		"nothing":              func(j *Job) { *j = Job{} },
		"no graph":             func(j *Job) { j.Task.Graph = nil },
		"no edge list":         func(j *Job) { j.Task.Graph.To = nil },
		"an edge to nowhere":   func(j *Job) { j.Task.Graph.To[0] = 5 },
		"too few edge weights": func(j *Job) { j.Task.Graph.Weight = []float32{1} },
		"no slots":             func(j *Job) { j.Slots = nil },
		"slots out of order":   func(j *Job) { slices.Reverse(j.Slots) },
		"no serials":           func(j *Job) { j.Serials = nil },
		"a short served map":   func(j *Job) { j.Served = j.Served[:4] },
		"another dimension":    func(j *Job) { j.Options.Dim = 3 },
		"a negative dimension": func(j *Job) { j.Options.Dim, j.Served = -1, nil },
		"too few starts":       func(j *Job) { j.Started = []bool{true} },
		"starts without a map": func(j *Job) { j.Started, j.Served = slices.Repeat([]bool{true}, 5), nil },
		"a pin without place":  func(j *Job) { j.Task.Pinned = []int32{1} },
		"an empty previous":    func(j *Job) { j.Previous = new(Snapshot) },
		"an empty reference":   func(j *Job) { j.Previous = &Snapshot{Reference: new(incremental.Reference)} },
		"a previous in part": func(j *Job) {
			j.Previous = &Snapshot{columns: columns{Slots: j.Slots}, Reference: first.Reference}
		},
		"no number as change": func(j *Job) { j.Changed = math.NaN() },
		"negative stability":  func(j *Job) { j.Stability = -1 },
	} {
		job := following(first, jobOf(5, edges, recipe.Options{}), 0)
		spoil(&job)
		if _, err := Resolve(t.Context(), job); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}

func TestTheFrameFollowsTheMovement(t *testing.T) {
	const n = 60
	source, kept, lost := rng.New(1), 0, 0
	for _, opt := range []recipe.Options{{}, {Distances: true}, {Method: "spectral"}} {
		first := resolve(t, jobOf(n, pathThrough(upTo(n)), opt)).Snapshot
		for _, shuffled := range []int{3, 10, n} {
			for _, fresh := range []bool{false, true} {
				order := upTo(n)
				source.Shuffle(order[:shuffled])
				// The change is understated, so that the least effort is tried.
				job := following(first, jobOf(n, pathThrough(order), opt), 0.01)
				job.Fresh = fresh
				next := resolve(t, job)
				moved := Compare(first, next.Snapshot).Moved(0.5)
				same := next.Aligned && next.Effort != Fresh
				if asked := fresh && next.Effort == Fresh; same != (moved < 0.25) && !asked {
					t.Errorf("%+v, %d shuffled: %s moved %.2f, aligned %v", opt, shuffled, next.Effort, moved, next.Aligned)
				}
				if same {
					kept++
				} else {
					lost++
				}
			}
		}
	}
	if kept < 3 || lost < 3 {
		t.Errorf("%d frames were kept and %d lost; the test needs both", kept, lost)
	}
}

func TestNewDirectionsKeepTheFrame(t *testing.T) {
	// The old nodes span few of the dimensions, and the new ones open others.
	opt, edges := recipe.Options{Dim: 64}, pathThrough(upTo(40))
	first := resolve(t, jobOf(40, edges, opt)).Snapshot
	next := resolve(t, following(first, jobOf(42, append(edges, [2]int32{5, 40}, [2]int32{20, 41}), opt), 0.05))
	if !next.Aligned {
		t.Errorf("%s moved %.3f, in a new frame", next.Effort, Compare(first, next.Snapshot).Moved(0.5))
	}
}

func TestManySharedNodesKeepTheFrameInManyDimensions(t *testing.T) {
	// A map of a few clusters is almost flat in most of its directions.
	const n, cluster = 2000, 500
	source, opt := rng.New(1), recipe.Options{Dim: 64}
	var edges [][2]int32
	for k := range 3 * n {
		i := k % n
		edges = append(edges, [2]int32{int32(i), int32(i/cluster*cluster + source.IntN(cluster))})
	}
	first := resolve(t, jobOf(n, edges, opt)).Snapshot
	next := resolve(t, following(first, jobOf(n+1, append(edges, [2]int32{5, n}), opt), 0.001))
	if !next.Aligned {
		t.Errorf("%s moved %.3f, in a new frame", next.Effort, Compare(first, next.Snapshot).Moved(0.5))
	}
}
