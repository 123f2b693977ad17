// Package model is the simplest graph that follows the rules for events. Tests and
// benchmarks compare the daemon with it; it shares no code with the daemon.
package model

import (
	"maps"
	"math"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
)

// Node is a node of the model.
type Node struct {
	Attrs   map[string]any
	Pin     []float32
	lasting bool
	touched time.Time
}

// Edge is an edge of the model.
type Edge struct {
	Distance float64
	base     addition
	adds     []addition
	touched  time.Time
}

type addition struct {
	amount float64
	at     time.Time
}

// Weight returns the edge's weight, without any fading.
func (e *Edge) Weight() float64 { return e.weightBy(func(time.Time) float64 { return 1 }) }

func (e *Edge) weightBy(share func(at time.Time) float64) float64 {
	weight := e.base.amount * share(e.base.at)
	for _, a := range e.adds {
		weight += a.amount * share(a.at)
	}
	return weight
}

// Faded returns an edge's weight under the half-life.
func (g *Graph) Faded(e *Edge) float64 {
	if g.HalfLife == 0 {
		return e.Weight()
	}
	return e.weightBy(func(at time.Time) float64 { return math.Pow(0.5, g.clock.Sub(at).Seconds()/g.HalfLife.Seconds()) })
}

// Graph is the model. Each addition expires exactly, not in buckets.
type Graph struct {
	Window, HalfLife time.Duration
	Nodes            map[string]*Node
	Edges            map[[2]string]*Edge // by Pair
	clock            time.Time
}

// New returns an empty graph; a window of 0 is none.
func New(window time.Duration) *Graph {
	return &Graph{Window: window, Nodes: map[string]*Node{}, Edges: map[[2]string]*Edge{}}
}

// Pair returns the key of an edge.
func Pair(a, b string) [2]string { return [2]string{min(a, b), max(a, b)} }

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func (g *Graph) touch(id string, at time.Time) *Node {
	if g.Nodes[id] == nil {
		g.Nodes[id] = &Node{Attrs: map[string]any{}}
	}
	g.Nodes[id].touched = later(g.Nodes[id].touched, at)
	return g.Nodes[id]
}

// Apply applies a valid event. Under a window it must carry its time, and Expire
// must follow.
func (g *Graph) Apply(e api.Event) {
	g.clock = later(g.clock, e.Time)
	switch e.Op {
	case api.OpNode:
		n := g.touch(e.ID, e.Time)
		if slices.Contains(e.Remove, "attrs") {
			clear(n.Attrs)
		}
		maps.Copy(n.Attrs, e.Attrs)
		maps.DeleteFunc(n.Attrs, func(_ string, v any) bool { return v == nil })
		if e.Pin != nil || slices.Contains(e.Remove, "pin") {
			n.Pin = e.Pin
		}
		if e.Expires != nil || slices.Contains(e.Remove, "expires") {
			n.lasting = e.Expires != nil && !*e.Expires
		}
	case api.OpEdge:
		g.touch(e.Source, e.Time)
		if g.touch(e.Target, e.Time); e.Source != e.Target {
			g.applyEdge(e)
		}
	case api.OpDeleteEdge:
		delete(g.Edges, Pair(e.Source, e.Target))
	case api.OpDeleteNode:
		delete(g.Nodes, e.ID)
		maps.DeleteFunc(g.Edges, func(ends [2]string, _ *Edge) bool { return ends[0] == e.ID || ends[1] == e.ID })
	case api.OpDrop:
		*g = *New(0)
	}
}

func (g *Graph) applyEdge(e api.Event) {
	edge := g.Edges[Pair(e.Source, e.Target)]
	if edge == nil {
		edge = &Edge{Distance: 1, base: addition{1, e.Time}}
		if g.Edges[Pair(e.Source, e.Target)] = edge; e.Add != nil {
			edge.base.amount = 0
		}
	}
	edge.touched = later(edge.touched, e.Time)
	switch {
	case e.Add != nil:
		edge.adds = append(edge.adds, addition{*e.Add, e.Time})
	case e.Weight != nil:
		edge.base, edge.adds = addition{*e.Weight, e.Time}, nil
	case slices.Contains(e.Remove, "weight"):
		edge.base, edge.adds = addition{1, e.Time}, nil
	}
	if e.Distance != nil {
		edge.Distance = *e.Distance
	} else if slices.Contains(e.Remove, "distance") {
		edge.Distance = 1
	}
}

// Expire removes what is a window old, by looking at everything.
func (g *Graph) Expire() {
	if g.Window == 0 {
		return
	}
	old, linked := func(at time.Time) bool { return !at.After(g.clock.Add(-g.Window)) }, map[string]bool{}
	for ends, edge := range g.Edges {
		if edge.adds = slices.DeleteFunc(edge.adds, func(a addition) bool { return old(a.at) }); old(edge.touched) {
			delete(g.Edges, ends)
		} else {
			linked[ends[0]], linked[ends[1]] = true, true
		}
	}
	maps.DeleteFunc(g.Nodes, func(id string, n *Node) bool { return !linked[id] && n.Pin == nil && !n.lasting && old(n.touched) })
}
