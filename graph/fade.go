package graph

import "math"

// fading is how the weights are read.
type fading struct{ now, halfLife int64 }

// Fade makes all reading give the weights as of a time: each is halved for every half-life from
// its edge's Time until then. What is stored does not change, so this takes constant time. A
// half-life of 0 gives the stored weights again. It may be called on a view that nobody reads yet.
func (g *Graph) Fade(now, halfLife int64) { g.fading = fading{now: now, halfLife: halfLife} }

// edgeAt returns the edge at a place of the table, as it is read.
func (g *Graph) edgeAt(place int32) Edge {
	e := *g.edges.At(place)
	if g.fading.halfLife != 0 {
		e.Weight *= g.fading.since(e.Time)
	}
	return e
}

func (f fading) since(time int64) float64 {
	return math.Exp2(-float64(max(0, f.now-time)) / float64(f.halfLife))
}
