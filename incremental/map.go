// Package incremental keeps an embedding alive between solves: it places new
// nodes at once, by minimising the same objective with all other nodes anchored.
//
// Placing a node takes bounded work, whatever the size of the graph or the
// degree of a hub. A node linked only to solved nodes lands in a place that
// depends on its id, its edges and the [Reference], and on nothing else.
package incremental

import (
	"math"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/solver/recipe"
	"github.com/embedd/embedd/solver/tuning"
)

// State says where a node's position comes from.
type State uint8

// The states of a node.
const (
	Unplaced State = iota // it has no position yet
	Placed                // from Place
	Solved                // from the reference
	Pinned                // from the user
	Held                  // from the user, but only until the next reference
)

// Map holds the position of every node of a graph, by slot. Any number of
// goroutines may read it and call Project while none changes it or the graph.
type Map struct {
	// Weight, if set, returns a node's weight.
	Weight func(slot int32) float64
	// Vectors, if set, links nodes by their vectors as well as by their edges.
	Vectors Vectors

	graph     *graph.Graph
	opt       recipe.Options
	ref       *Reference // nil before the first solve
	index     Index      // of its rows
	landmarks Landmarks  // those of the reference, even if it has no rows
	span      int32      // the slots that the reference covered
	x         cow.Rows[float32]
	nodes     cow.Array[node]
	counts    [Held + 1]int
	parts     []part // by slot; a view has none

	ownLoss bool // and not the default
}

// Vectors tells how the nodes that have a vector relate.
type Vectors interface {
	// Degree returns how many neighbours a node has by its vector.
	Degree(slot int32) int
	// Links appends up to limit of those as edges, the nearest first.
	Links(dst []Link, slot int32, limit int) []Link
	// Distance returns that between two nodes' vectors, if both have one.
	Distance(a, b int32) (float64, bool)
	// Vector returns a node's vector, or nil.
	Vector(slot int32) []float32
}

type node struct {
	state State
	known bool // the reference has it
}

func withDefaults(opt recipe.Options) recipe.Options {
	if opt.Dim == 0 {
		opt.Dim = 2
	}
	if opt.Attractive == nil {
		opt.Attractive = tuning.Attractive()
	}
	if opt.Repulsive == nil {
		opt.Repulsive = tuning.Repulsive()
	}
	if opt.Loss == nil {
		opt.Loss = tuning.Loss()
	}
	return opt
}

// NewMap returns a map of g for an objective. Row i of ref is the solved position
// of the node in slots[i], unless that slot is negative; slots rise. All other
// nodes are unplaced. Without a reference, the nodes placed so far are the anchors.
func NewMap(g *graph.Graph, opt recipe.Options, ref *Reference, slots []int32) *Map {
	m := &Map{graph: g, opt: withDefaults(opt), ownLoss: opt.Loss != nil}
	m.x = cow.NewRows[float32](m.opt.Dim)
	if ref != nil {
		m.landmarks = ref.Landmarks
	}
	if ref == nil || ref.rows() == 0 {
		return m
	}
	m.Advance(ref, NewIndex(slots))
	m.grow(int32(g.Slots()) - 1)
	for _, slot := range slots {
		if slot >= 0 {
			m.SetSolved(slot)
		}
	}
	return m
}

// Advance replaces the reference by a patched one, in constant time. SetSolved must follow for each node that the patch has.
func (m *Map) Advance(ref *Reference, index Index) {
	m.ref, m.index, m.span = ref, index, int32(ref.rows())
}

// SetSolved puts a node where the reference has it.
func (m *Map) SetSolved(slot int32) {
	m.Set(slot, points.Row(m.ref.x, m.ref.dim, m.index.Row(slot)), Solved)
	m.nodes.Edit(slot).known = true
}

func (m *Map) grow(slot int32) {
	if size := int(slot) + 1; size > m.nodes.Len() {
		m.nodes.Grow(size)
		m.x.Grow(size)
	}
}

// View returns the map as it is now, in constant time. The view must not be changed, and may
// be read while the map is. g is a view of the graph from the same moment. Give the view
// a Weight and Vectors of that moment too, before it projects.
func (m *Map) View(g *graph.Graph) *Map {
	return &Map{graph: g, opt: m.opt, ref: m.ref, index: m.index, landmarks: m.landmarks, span: m.span, x: m.x.View(), nodes: m.nodes.View(), counts: m.counts, ownLoss: m.ownLoss}
}

// Dim returns the number of coordinates of a node.
func (m *Map) Dim() int { return m.opt.Dim }

// Count returns the number of nodes in a state other than Unplaced.
func (m *Map) Count(state State) int { return m.counts[state] }

// State returns the state of a node.
func (m *Map) State(slot int32) State {
	if int(slot) >= m.nodes.Len() {
		return Unplaced
	}
	return m.nodes.At(slot).state
}

// Coords returns the position of a node that has one. It is valid until the map changes.
func (m *Map) Coords(slot int32) []float32 { return m.x.At(slot) }

// Set gives a node a position and a state. Missing coordinates are 0, and
// surplus ones are ignored.
func (m *Map) Set(slot int32, coords []float32, state State) {
	m.grow(slot)
	row := m.x.Edit(slot)
	clear(row[copy(row, coords):])
	if old := m.nodes.At(slot).state; old != state {
		m.counts[old]--
		m.counts[state]++
		m.nodes.Edit(slot).state = state
	}
}

// Forget must be called when a node is deleted, before its slot is used again.
func (m *Map) Forget(slot int32) {
	m.Set(slot, nil, Unplaced)
	m.nodes.Edit(slot).known = false
}

// Prefetch starts to bring the states and positions of some nodes into the processor's cache.
func (m *Map) Prefetch(slots []int32) {
	for _, slot := range slots {
		m.prefetch(slot)
	}
}

// prefetch starts to bring a node's state and position into the cache.
func (m *Map) prefetch(slot int32) {
	if int(slot) < m.nodes.Len() {
		kernel.Prefetch(m.nodes.One(slot))
		kernel.Prefetch(m.Coords(slot))
	}
}

// row returns the node's row in the reference, or −1.
func (m *Map) row(slot int32) int32 {
	if !m.nodes.At(slot).known {
		return -1
	}
	return m.index.Row(slot)
}

// similar returns how many neighbours a node has by its vector.
func (m *Map) similar(slot int32) int {
	if m.Vectors == nil {
		return 0
	}
	return m.Vectors.Degree(slot)
}

func (m *Map) degree(slot int32) int { return m.graph.Degree(slot) + m.similar(slot) }

// company returns the size of a solved node's component, and 0 for other nodes.
func (m *Map) company(slot int32) int {
	if m.State(slot) != Solved || m.row(slot) < 0 {
		return 0
	}
	_, size := m.ref.Component(m.row(slot))
	return size
}

// mass is the factor on the pairs with a node.
func (m *Map) mass(slot int32) float64 {
	if m.Weight == nil {
		return 1
	}
	mean := 1.0
	if m.ref != nil {
		mean = m.ref.meanWeight
	}
	return float64(tuning.Mass(m.Weight(slot), mean))
}

// Misfit returns how much worse the edge between two nodes fits than the
// reference's edges did, as a multiple of their mean distortion. It is below 0
// for an edge that fits better, and 0 without a reference or a pulling edge.
func (m *Map) Misfit(a, b int32) float64 {
	if e, ok := m.graph.Edge(a, b); ok && e.Weight > 0 && m.ref != nil {
		return m.misfit(a, Link{b, e})
	}
	return 0
}

// VectorMisfit returns the mean Misfit of a node's links by its vector.
func (m *Map) VectorMisfit(slot int32) (mean float64) {
	if m.ref == nil || m.similar(slot) == 0 {
		return 0
	}
	p := m.borrowPlacer()
	defer p.giveBack()
	p.links = m.Vectors.Links(p.links[:0], slot, maxLinks)
	for _, l := range p.links {
		mean += m.misfit(slot, l) / float64(len(p.links))
	}
	return mean
}

func (m *Map) misfit(from int32, l Link) float64 {
	const usual = 0.1 // keeps a perfect reference from making every edge look terrible
	fit := edgeDistortion(m.opt, m.ref.lengths, points.Distance(m.Coords(from), m.Coords(l.To))/m.stretch(), l.Distance)
	if misfit := (fit - m.ref.edgeFit) / max(m.ref.edgeFit, usual); !math.IsNaN(misfit) {
		return min(misfit, 1e6)
	}
	return 0
}

// Link is an edge from the node being placed.
type Link struct {
	To int32
	graph.Edge
}

// Project returns where a node with this id and these edges would land. The
// other ends must have positions. Nothing changes.
func (m *Map) Project(id string, links []Link) []float32 { return m.ProjectVector(id, links, nil, nil) }

// ProjectNode returns where Place would put a node of the graph that has a position, if it were
// free to. One that no edge pulls stays where it is. Nothing changes.
func (m *Map) ProjectNode(slot int32) []float32 {
	p := placer{m: m}
	if p.links = m.sample(nil, slot, maxLinks); !m.anchors(p.links) {
		return m.Coords(slot)
	}
	return p.locate(m.graph.ID(slot), slot, m.degree(slot))
}

// ProjectVector is Project for a node with a vector, whose neighbours are among the
// links. distance returns how far another node's vector is from it.
func (m *Map) ProjectVector(id string, links []Link, vector []float32, distance func(slot int32) (float64, bool)) []float32 {
	p := placer{m: m, vector: vector, imagined: distance}
	stride := 1 + (len(links)-1)/maxLinks
	for k := 0; k < len(links); k += stride {
		if links[k].Weight != 0 {
			p.links = append(p.links, links[k])
		}
	}
	return p.locate(id, -1, len(links))
}
