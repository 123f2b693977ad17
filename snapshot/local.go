package snapshot

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/dense"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/solver/recipe"
)

const (
	// A local re-solve frees the nodes that have changed. It leaves out those that have only gained links to new nodes,
	// with less than slightPull of their weight; or with less than notablePull, if more than fewLocal of all nodes have changed.
	slightPull, notablePull, fewLocal = 0.01, 0.2, 0.08
	// It is not worth while if it frees more than mostLocal of the nodes.
	mostLocal = 0.25
	// crowdSample is how many nodes stand for all that repel.
	crowdSample = 8192
)

// ErrNotLocal says that a Job must be made of the whole graph.
var ErrNotLocal = errors.New("snapshot: a local re-solve is not enough")

// LocalJob is a changed graph that may need only a local re-solve. Nothing in it is frozen.
type LocalJob struct {
	Live Live
	// SlotCount is one more than the highest slot in use. Nodes counts those of the graph, Started those with a start, and
	// Weighted those whose weight is not 1. NextSerial is one more than the highest serial number so far.
	SlotCount, Nodes, Started, Weighted int
	NextSerial                          uint64

	// Previous is the last snapshot, which has this Distortion under the same Options.
	Previous   *Snapshot
	Distortion float64
	Options    recipe.Options
	// Changed and Stability are as in a Job.
	Changed, Stability float64
	// LeastCluster, if above 0, is the size from which a topic would become a cluster.
	LeastCluster int
}

// LocalOutcome is the result of a local re-solve. Its effort is Gentle, and it keeps the frame.
type LocalOutcome struct {
	Outcome
	Delta *Delta
	Diff  Diff // it lists only the nodes that have moved
	// Region has the written rows as its inner nodes.
	Region *Region
}

// settler carries out a local job. Its lists are by inner node of the region.
type settler struct {
	*LocalJob
	*Region
	situation  situation
	nodes      []Node
	components *components
	problem    recipe.Region
}

// ResolveLocally moves only the nodes around the changes. Beyond one copy of the snapshot's columns, it takes time in
// proportion to their edges. It returns ErrNotLocal if that is not enough.
func ResolveLocally(ctx context.Context, job *LocalJob) (*LocalOutcome, error) {
	s := &settler{LocalJob: job, situation: job.situation()}
	d := decide(s.situation)
	if !d.local {
		return nil, ErrNotLocal
	}
	slots, removed := job.Live.Changes()
	if len(slots)+len(removed) == 0 {
		return nil, ErrNotLocal
	}
	if s.gather(slots, removed); s.hasNewKind() || s.hasTopic(ctx) || !s.prepare() {
		return nil, ErrNotLocal
	}
	rounds, err := s.problem.Settle(ctx, job.Options)
	if err != nil {
		return nil, err
	}
	delta := s.delta(ctx, removed)
	next := job.Previous.Apply(delta)
	// New nodes crowd the map as the old ones do, so only the edges make a difference.
	distortion := job.Distortion + float64(points.Mean(next.costs, 1)[0]-points.Mean(job.Previous.costs, 1)[0])
	if !finite(distortion) || !points.Finite(delta.patch.X) || job.Previous.strained(distortion, d) {
		return nil, cmp.Or(ctx.Err(), ErrNotLocal)
	}
	outcome := Outcome{Snapshot: next, Effort: Gentle, Rounds: rounds, Distortion: distortion, Aligned: true, Local: true}
	return &LocalOutcome{Outcome: outcome, Delta: delta, Diff: s.diff(delta), Region: s.Region}, ctx.Err()
}

// situation returns what the counts tell of it.
func (j *LocalJob) situation() situation {
	before, changed := j.Previous, min(j.Changed, 1)
	return situation{
		mayBeLocal: before.Settles(), started: float64(j.Started) >= fewStarts*float64(j.Nodes), stability: j.Stability,
		nodes: j.Nodes, shared: j.Nodes, served: true, related: true, unchanged: changed == 0,
		twoModels: slices.ContainsFunc(before.fingerprints, func(bits byte) bool { return bits&renewed != 0 }),
		changed:   changed, sinceThorough: before.sinceThorough + changed, sinceScratch: before.sinceScratch + changed,
	}
}

// gather sets the region: the changed nodes, and all those whose component has joined a larger one.
func (s *settler) gather(slots, removed []int32) {
	if s.take(slots); !slices.Contains(s.components.joined, true) {
		return
	}
	for row, slot := range s.Previous.Slots {
		if number, _ := s.Previous.Reference.Component(int32(row)); !s.components.joined[number] {
			continue
		}
		if _, gone := slices.BinarySearch(removed, int32(row)); !gone {
			slots = append(slots, slot)
		}
	}
	slices.Sort(slots)
	s.take(slices.Compact(slots))
}

// take makes some slots the inner nodes.
func (s *settler) take(slots []int32) {
	s.Region, s.nodes = s.region(slots), make([]Node, len(slots))
	for i, slot := range slots {
		s.nodes[i] = s.Live.Node(slot)
	}
	s.components = s.Region.components(s.Previous.Reference, s.hasNewVector)
}

// hasNewKind reports whether the first vector has come to a map of edges.
func (s *settler) hasNewKind() bool {
	return len(s.Previous.fingerprints) == 0 && slices.ContainsFunc(s.nodes, func(n Node) bool { return n.Vector != nil })
}

// hasNewVector reports whether an old node has another vector than it had.
func (s *settler) hasNewVector(i int) bool {
	return s.Rows[i] >= 0 && len(s.Previous.fingerprints) > 0 && s.Previous.fingerprints[s.Rows[i]] != fingerprint(s.nodes[i].Vector)
}

// prepare poses the problem, and reports whether it is a local one.
func (s *settler) prepare() bool {
	ref, m := s.Previous.Reference, &s.problem
	before, dim := ref.Coords()
	m.Graph, m.Strength, m.X = s.Graph, make([]float64, len(s.Rows)), make([]float32, len(s.Rows)*dim)
	m.Centre, m.Unit = ref.Frame()
	for i, row := range s.Rows {
		if i < s.Inner {
			copy(points.Row(m.X, dim, i), s.Live.Served(s.Slots[i]))
		} else {
			copy(points.Row(m.X, dim, i), points.Row(before, dim, row))
			m.Strength[i] = ref.Strength(row)
		}
		if s.Weighted > 0 {
			m.Mass = append(m.Mass, ref.Mass(s.Live.Weight(s.Slots[i])))
		}
	}
	for k, weight := range s.Graph.Weight { // an anchor may have gained a link from a vector without knowing of it
		to := s.Graph.To[k]
		m.Strength[to] = max(m.Strength[to], math.Abs(float64(weight)))
	}
	s.chooseFree()
	s.sampleCrowd()
	return float64(len(m.Free)) <= mostLocal*float64(s.Nodes) && len(m.Sample) > 0
}

// chooseFree decides where each inner node begins, and whether and how firmly it is held.
func (s *settler) chooseFree() {
	m, dim, least := &s.problem, s.Options.Dim, slightPull
	if float64(s.Inner) > fewLocal*float64(s.Nodes) {
		least = notablePull
	}
	hold, waiting := float32(springsFor(Gentle, s.situation).touched*s.Stability), make([]bool, len(s.Rows))
	for i, n := range s.nodes {
		strength, toNew := s.pull(i)
		if m.Strength[i] = strength; n.Pin != nil || strength == 0 {
			continue
		}
		old, size := s.Rows[i] >= 0, s.Nodes
		if old {
			var number int32
			number, size = s.Previous.Reference.Component(s.Rows[i])
			waiting[i] = s.components.joined[number]
		}
		travels := old && (waiting[i] || s.hasNewVector(i) || strayedFrom(s.Graph, m.X, dim, m.Unit, i) >= 0)
		if travels && !waiting[i] {
			copy(points.Row(m.X, dim, i), s.Live.Project(s.Slots[i]))
		}
		switch {
		case waiting[i]:
			m.Free, m.Hold = append(m.Free, int32(i)), append(m.Hold, 0)
		case n.Repeated || s.crowded(i, size): // its links mislead, and placement has rules for it
		case !old || travels:
			m.Free, m.Hold = append(m.Free, int32(i)), append(m.Hold, 0)
		case toNew == 0 || toNew >= least: // without a link to a new node it may have changed wholly
			m.Free, m.Hold = append(m.Free, int32(i)), append(m.Hold, hold)
		}
	}
	s.fetchJoined(waiting)
}

// crowded reports whether an inner node is linked to much of its component, which has some size unless the node is new.
func (s *settler) crowded(i, size int) bool {
	if first := s.Rows[s.Graph.To[s.Graph.Start[i]]]; s.Rows[i] < 0 && first >= 0 {
		_, size = s.Previous.Reference.Component(first)
	}
	return dense.Crowded(s.Graph.Start[i+1]-s.Graph.Start[i], size, s.Options.K)
}

// fetchJoined starts the waiting nodes, whose component has joined a larger one, at their firmest
// neighbours there. They get no second chance to cross the map until all nodes have a turn.
func (s *settler) fetchJoined(waiting []bool) {
	const reach = 8 // links from the larger component
	g, x, dim := s.Graph, s.problem.X, s.Options.Dim
	for step := 0; step < reach && slices.Contains(waiting, true); step++ {
		for i := range s.Inner {
			best := -1
			for k := g.Start[i]; k < g.Start[i+1] && waiting[i]; k++ {
				if !waiting[g.To[k]] && g.WeightAt(k) > 0 && (best < 0 || g.WeightAt(k) > g.WeightAt(best)) {
					best = k
				}
			}
			if best >= 0 {
				copy(points.Row(x, dim, i), points.Row(x, dim, g.To[best]))
				waiting[i] = false
			}
		}
	}
}

// sampleCrowd draws the nodes that repel. Those of tiny components lie on a rim, and hardly do.
func (s *settler) sampleCrowd() {
	before, m := s.Previous, &s.problem
	x, dim := before.Reference.Coords()
	source := rng.New(s.Options.Seed, rng.Key("crowd"), s.NextSerial)
	for range crowdSample {
		row := int32(source.IntN(len(before.Slots)))
		if _, size := before.Reference.Component(row); size <= recipe.TinyComponent {
			continue
		}
		if m.Sample = append(m.Sample, points.Row(x, dim, row)...); s.Weighted > 0 {
			m.SampleMass = append(m.SampleMass, before.Reference.Mass(s.Live.Weight(before.Slots[row])))
		}
	}
	m.Crowd = max(1, s.Nodes*len(m.Sample)/dim/crowdSample)
}

// delta returns the inner nodes as rows, once they have settled.
func (s *settler) delta(ctx context.Context, removed []int32) *Delta {
	m, d := &s.problem, &Delta{Changed: s.situation.changed}
	d.Removed, d.rows.Slots, d.rows.Serials = removed, s.Slots[:s.Inner], s.Serials[:s.Inner]
	d.rows.costs = recipe.EdgeCosts(ctx, s.Graph, s.Inner, m.X, m.Unit, s.Options)
	d.patch.X, d.patch.Component = m.X[:s.Inner*s.Options.Dim], s.components.of
	for i, n := range s.nodes {
		earlier, _ := slices.BinarySearch(s.Previous.Slots, s.Slots[i])
		gone, _ := slices.BinarySearch(removed, int32(earlier))
		row := int32(earlier - gone + len(d.Added))
		if d.Written = append(d.Written, row); s.Rows[i] < 0 {
			d.Added = append(d.Added, row)
		}
		d.rows.Digests = append(d.rows.Digests, n.Digest)
		d.patch.Strength = append(d.patch.Strength, float32(min(m.Strength[i], math.MaxFloat32)))
		if len(s.Previous.fingerprints) > 0 {
			d.rows.fingerprints = append(d.rows.fingerprints, fingerprint(n.Vector))
		}
	}
	return d
}

// diff is Compare for the snapshot that a delta leads to.
func (s *settler) diff(d *Delta) Diff {
	before, dim := s.Previous.Reference.Coords()
	diff, radius := Diff{Added: len(d.Added), Removed: len(d.Removed)}, radiusOf(s.Previous)
	for i, row := range s.Rows[:s.Inner] {
		if row >= 0 {
			diff.Moves = append(diff.Moves, Move{row, d.Written[i], points.Distance(points.Row(before, dim, row), points.Row(d.patch.X, dim, i)) / radius})
		}
	}
	sortMoves(diff.Moves)
	diff.unlisted = len(s.Previous.Slots) - diff.Removed - len(diff.Moves)
	return diff
}
