package incremental

import (
	"cmp"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver/recipe"
)

const (
	// The landmarks of a map are at most mostLandmarks, with at most mostValues in all.
	mostLandmarks, mostValues = 512, 1 << 19
	// A landmark is the mean of at least fewestMembers vectors, so that it gives none of them away.
	fewestMembers, mostMembers = 4, 16
	// A vector resembles a landmark up to this many times the distance of its members.
	resemblance = 3
	// mostAge is the number of snapshots through which landmarks are handed on.
	mostAge = 32
)

// Landmarks say where a map has its content, so that later vectors find the same places when its
// nodes are gone. Each is the mean vector and the mean place of a few linked nodes that lie close.
// They never change. The zero value has none.
type Landmarks struct {
	vectors, places []float32 // a row for each
	spreads         []float32 // the root-mean-square distance of each one's members from it
	age             int       // in snapshots
}

// NewLandmarks returns those of a map x.
func NewLandmarks(task recipe.Task, opt recipe.Options, x []float32) (l Landmarks) {
	first := slices.IndexFunc(task.Vectors, func(v []float32) bool { return len(v) > 0 })
	if first < 0 {
		return l
	}
	g, n, length := task.Graph, task.Graph.Nodes(), len(task.Vectors[first])
	most := min(mostLandmarks, mostValues/length)
	size := min(max(n/max(most, 1)/2, fewestMembers), mostMembers)
	taken := map[int32]bool{}
	unfit := func(i int32) bool { return taken[i] || len(task.Vectors[i]) != length }
	// The seeds come in sweeps over all nodes, so that those of any first part are spread evenly.
	stride := 1 + n/max(most, 1)
	for k := 0; k < stride*(n/stride+1) && l.Len() < most; k++ {
		seed := int32(k%(n/stride+1)*stride + k/(n/stride+1))
		if int(seed) >= n || unfit(seed) {
			continue
		}
		apart := func(i int32) float64 { return points.Squared(points.Row(x, opt.Dim, seed), points.Row(x, opt.Dim, i)) }
		members := slices.Clone(g.To[g.Start[seed]:g.Start[seed+1]])
		slices.SortStableFunc(members, func(a, b int32) int { return cmp.Compare(apart(a), apart(b)) })
		members = append(slices.DeleteFunc(members[:min(len(members), 2*size)], unfit), seed)
		if len(members) < fewestMembers {
			continue
		}
		members = append(members[:min(len(members), size)-1], seed)
		var vectors [][]float32
		for _, i := range members {
			taken[i], vectors = true, append(vectors, measured(task.Vectors[i], opt))
		}
		l.add(vectors, points.Mean(points.Gather(x, opt.Dim, members), opt.Dim), opt)
	}
	return l
}

func (l *Landmarks) add(members [][]float32, place []float32, opt recipe.Options) {
	spread := float32(math.Sqrt(points.Variance(members)))
	if spread == 0 { // the mean of copies is their vector
		return
	}
	var mean []float32
	for _, v := range points.Centroid(members) {
		mean = append(mean, float32(v))
	}
	l.vectors, l.places = append(l.vectors, measured(mean, opt)...), append(l.places, place...)
	l.spreads = append(l.spreads, min(spread, math.MaxFloat32))
}

// measured returns what the metric sees of a vector.
func measured(v []float32, opt recipe.Options) []float32 {
	if opt.Cosine {
		return points.Direction(v)
	}
	return v
}

// Len returns their number.
func (l *Landmarks) Len() int { return len(l.spreads) }

// Radius returns that of their places.
func (l *Landmarks) Radius() float64 { return points.Radius(l.places, len(l.places)/l.Len()) }

// Succeed returns the landmarks to keep for a map that has l, and the frame of one that had old. Those
// outlast a while in which the map is far smaller, as between two batches.
func (l *Landmarks) Succeed(old Landmarks) Landmarks {
	if 2*l.Len() >= old.Len() || old.age >= mostAge {
		return *l
	}
	old.age++
	return old
}

// Place returns that of the landmark nearest to a vector, or nil if the vector does not resemble it.
func (l *Landmarks) Place(v []float32, opt recipe.Options) []float32 {
	if l.Len() == 0 || len(l.vectors) != l.Len()*len(v) || len(l.places) != l.Len()*opt.Dim {
		return nil
	}
	v = measured(v, opt)
	nearest, least := 0, math.Inf(1)
	for k := range l.Len() {
		if d := kernel.Apart(v, points.Row(l.vectors, len(v), k), 1, 1); d < least {
			nearest, least = k, d
		}
	}
	if math.Sqrt(least) > resemblance*float64(l.spreads[nearest]) {
		return nil
	}
	return points.Row(l.places, opt.Dim, nearest)
}

// Write appends the landmarks.
func (l *Landmarks) Write(w *wire.Writer) {
	w.Floats(l.vectors)
	w.Floats(l.places)
	w.Floats(l.spreads)
	w.Uint(uint64(l.age))
}

// Read reads what Write wrote.
func (l *Landmarks) Read(in *wire.Reader) {
	l.vectors, l.places, l.spreads, l.age = in.Floats(), in.Floats(), in.Floats(), in.Int()
	in.Require(l.Len() == 0 || len(l.places) >= l.Len() && len(l.places)%l.Len() == 0)
}

// byLandmark returns the place of a vector that arrives when the solved nodes are fewer than the
// landmarks, and so say less. For other nodes it returns nil.
func (p *placer) byLandmark(s *subject, unit float64) []float32 {
	m, vector := p.m, p.vector
	if m.counts[Solved] >= m.landmarks.Len() || m.Vectors == nil {
		return nil
	}
	if s.slot >= 0 {
		vector = m.Vectors.Vector(s.slot)
	}
	place := m.landmarks.Place(vector, m.opt)
	if place == nil {
		return nil
	}
	p.problem.reset(place, unit)
	s.source.Direction(p.problem.best, 0.03*m.landmarks.Radius()/unit*math.Sqrt(0.05+0.95*s.source.Float()))
	return p.problem.result()
}
