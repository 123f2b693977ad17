package graph

import (
	"iter"
	"math"
)

// fading is how the weights are read. What is stored does not change, so it is set in constant
// time. It may be set on a view that nobody reads yet.
type fading struct {
	now, halfLife int64
	byNode        bool
}

// Fade makes all reading give the weights as of a time: each is halved for every half-life from
// its edge's Time until then. A half-life of 0 gives the stored weights again.
func (g *Graph) Fade(now, halfLife int64) { g.fading = fading{now: now, halfLife: halfLife} }

// FadeByNode makes reading give only how a node's faded weights compare. That does not depend on
// the time of reading, so weights that fade alike change nothing, and none ever fades to 0.
//
// Each node reads its weights in a unit of its own, in which their mean is about 1, or less if
// one would then count for more than a few. So one recent edge among long-faded ones decides for
// its two ends, and for nothing else. Neighbors and Sample use the unit of their node, and Freeze
// gives each edge the mean of what its ends read. Edge has nothing to compare, and gives the stored weight.
func (g *Graph) FadeByNode(halfLife int64) {
	g.fading = fading{halfLife: halfLife, byNode: halfLife != 0}
}

const (
	// mostWeight is what a node's strongest edge counts for at most.
	mostWeight = 4
	// mostHalvings bounds how far a weight is read from its unit. Sums of such weights, and their
	// squares, fit a float32.
	mostHalvings = 40
	// unitEdges is how many of a hub's edges set its unit, outside Freeze.
	unitEdges = 32
	// stepsPerHalfLife makes units coarse. Most of a hub's weights then keep every bit as it gains
	// an edge, which a local re-solve needs.
	stepsPerHalfLife = 8
)

// unit is the time, in steps, as of which a node reads its weights.
type unit int64

func (f fading) step() int64 { return max(1, f.halfLife/stepsPerHalfLife) }

// split returns an edge's weight in a unit as fraction·2^power, which cannot overflow.
func (f fading) split(e *Edge, u unit) (fraction, power float64) {
	fraction, exponent := math.Frexp(e.Weight)
	step := f.step()
	since := float64(e.Time/step-int64(u))*float64(step) + float64(e.Time%step)
	return fraction, float64(exponent) + since/float64(f.halfLife)
}

// weight returns that of an edge, as a node with a unit reads it.
func (f fading) weight(e *Edge, u unit) float64 {
	if !f.byNode {
		return e.Weight * math.Exp2(-float64(max(0, f.now-e.Time))/float64(f.halfLife))
	}
	fraction, power := f.split(e, u)
	return fraction * math.Exp2(min(max(power, -mostHalvings), mostHalvings))
}

// unitOf returns a node's unit, by up to limit of its edges.
func (g *Graph) unitOf(slot int32, limit int) unit {
	if !g.fading.byNode {
		return 0
	}
	return g.measureUnit(slot, limit)
}

// measureUnit is apart from unitOf, so that the usual case there is inlined.
func (g *Graph) measureUnit(slot int32, limit int) unit {
	f := g.fading
	// The sum and the greatest are in units of 2^top.
	var first unit
	var top, sum, greatest, count float64
	for e := range g.weighty(slot, limit) {
		if count == 0 {
			first = unit(e.Time / f.step())
		}
		fraction, power := f.split(e, first)
		if count == 0 {
			top = power
		} else if power > top {
			shrink := roughExp2(top - power)
			top, sum, greatest = power, sum*shrink, greatest*shrink
		}
		weight := math.Abs(fraction) * roughExp2(power-top)
		sum, greatest, count = sum+weight, max(greatest, weight), count+1
	}
	if count == 0 {
		return 0
	}
	halvings := top + math.Log2(max(sum/count, greatest/mostWeight))
	return first + unit(math.Round(halvings*float64(f.halfLife)/float64(f.step())))
}

// roughExp2 is within 0.4% of 2^power for a power up to 0, and several times quicker than math.Exp2.
func roughExp2(power float64) float64 {
	if power < -mostHalvings {
		return 0
	}
	whole := math.Floor(power)
	rest := power - whole
	return (1 + rest*(0.66+0.34*rest)) / float64(uint64(1)<<int(-whole))
}

// weighty yields the first of a node's stored edges whose weight is not 0, up to a limit.
func (g *Graph) weighty(slot int32, limit int) iter.Seq[*Edge] {
	return func(yield func(*Edge) bool) {
		for l := range g.links.At(slot).from(0) {
			if e := g.edges.At(l.edge); e.Weight != 0 {
				if limit--; !yield(e) || limit == 0 {
					return
				}
			}
		}
	}
}

// edgeAt returns the edge at a place of the table, as a node with a unit reads it.
func (g *Graph) edgeAt(place int32, u unit) Edge {
	e := *g.edges.At(place)
	if g.fading.halfLife != 0 {
		e.Weight = g.fading.weight(&e, u)
	}
	return e
}

// units returns that of each slot by all its edges, or nil if the graph does not fade by node.
func (g *Graph) units() (units []unit) {
	if g.fading.byNode {
		units = make([]unit, g.slots)
		for slot := range g.All() {
			units[slot] = g.unitOf(slot, math.MaxInt)
		}
	}
	return units
}

// sharedEdge returns an edge as it is read from either end.
func (g *Graph) sharedEdge(slot int32, l link, units []unit) Edge {
	if units == nil {
		return g.edgeAt(l.edge, 0)
	}
	e := *g.edges.At(l.edge)
	e.Weight = (float64(g.fading.weight(&e, units[slot])) + float64(g.fading.weight(&e, units[l.to]))) / 2
	return e
}
