package snapshot

import (
	"slices"

	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/num/methods"
	"github.com/embedd/embedd/internal/num/points"
)

// This file carries a map over a change of nearly all its nodes, as when a window is no longer than
// the time between two batches. Placement has put the new vectors at the last map's landmarks.

// inherit takes the places of the new nodes that lie among their neighbours for known ones, if
// few nodes have stayed and the others are about the same things.
func (r *resolver) inherit() {
	if r.Served == nil || r.Previous == nil || r.NewModel || !r.resemblesLandmarks() {
		return
	}
	const near = 0.2 // of the radius
	g, dim := r.Task.Graph, r.Options.Dim
	reach := near * r.Previous.Reference.Landmarks.Radius()
	for i := range int32(len(r.Slots)) {
		var nearby, all float32
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			all += max(g.WeightAt(k), 0)
			if points.Distance(points.Row(r.Served, dim, i), points.Row(r.Served, dim, g.To[k])) < reach {
				nearby += max(g.WeightAt(k), 0)
			}
		}
		r.known[i] = r.known[i] || nearby >= all/4
	}
	r.inherited = true
}

// resemblesLandmarks reports whether the last snapshot's landmarks have placed most nodes.
func (r *resolver) resemblesLandmarks() bool {
	const sampled = 64
	landmarks, n := &r.Previous.Reference.Landmarks, len(r.Slots)
	if r.overlap >= landmarks.Len() || 2*r.overlap > n {
		return false
	}
	balance := 0
	for i := 0; i < len(r.Task.Vectors); i += 1 + n/sampled {
		if landmarks.Place(r.Task.Vectors[i], r.Options) == nil {
			balance--
		} else {
			balance++
		}
	}
	return balance > 0 || n == 0
}

// moved returns how far the median known node of a map is from its last place, as a share of the radius.
func (r *resolver) moved(x []float32) float64 {
	var moves []float64
	for _, i := range rowsOf(r.known) {
		if g := r.Task.Graph; g.Start[i] == g.Start[i+1] { // many such nodes would hide the others
			continue
		}
		moves = append(moves, points.Distance(points.Row(x, r.Options.Dim, i), points.Row(r.target, r.Options.Dim, i)))
	}
	radius := points.Radius(r.Previous.Reference.Coords())
	if r.inherited {
		radius = r.Previous.Reference.Landmarks.Radius()
	}
	if len(moves) == 0 || radius == 0 {
		return 0
	}
	slices.Sort(moves)
	return moves[len(moves)/2] / radius
}

// landmarks returns those to keep with a map.
func (r *resolver) landmarks(c candidate, sameFrame bool) (l incremental.Landmarks) {
	if !r.Expiring || methods.Of(r.Options.Method).Direct {
		return l
	}
	if c.local && !r.NewModel && r.Previous.Reference.Landmarks.Len() > 0 { // most nodes are where they were
		return r.Previous.Reference.Landmarks
	}
	if l = incremental.NewLandmarks(r.Task, r.Options, c.x); sameFrame && !r.NewModel {
		return l.Succeed(r.Previous.Reference.Landmarks)
	}
	return l
}
