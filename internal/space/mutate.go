package space

import (
	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/base/cow"
)

// contents is a space's state with the means to change its nodes and edges. Events and the
// replay of a journal both go through it, so the two cannot disagree.
type contents struct {
	state
	stamps   cow.Array[stamp] // by slot
	window   *window          // nil without one
	unsolved unsolved
	negative int  // edges of negative weight
	erased   bool // whether the stored records name a deleted node
}

// stamp says when a node last changed. Queries do not need it, so it is not part of a view.
type stamp struct {
	touched   int64  // the time of the last event that named it
	vectorSeq uint64 // the message that last set its vector
}

// initNode follows the node's addition to the graph.
func (c *contents) initNode(slot int32, serial uint64, touched int64) {
	c.nodes.add(slot, c.graph.ID(slot), serial)
	c.stamps.Grow(int(slot) + 1)
	*c.stamps.Edit(slot) = stamp{touched: touched}
}

func (c *contents) stampNode(slot int32, at int64) {
	if at > c.stamps.At(slot).touched {
		c.stamps.Edit(slot).touched = at
	}
}

// removeNode returns the nodes that it leaves without an edge.
func (c *contents) removeNode(slot int32) (orphans []int32) {
	for to, e := range c.graph.Neighbors(slot, 0) {
		c.forgetEdge(slot, to, e)
		if c.graph.Degree(to) == 1 {
			orphans = append(orphans, to)
		}
	}
	c.erased = true
	c.nodes.remove(slot)
	c.index.Forget(slot)
	c.live.Forget(slot)
	c.standings.put(slot, standing{})
	c.graph.Remove(slot)
	return orphans
}

// setPin lets go of the node if at is empty.
func (c *contents) setPin(slot int32, at []float32) {
	if len(at) == 0 {
		c.live.Set(slot, c.nodes.pin(slot), incremental.Placed)
		c.nodes.setPin(slot, nil)
		return
	}
	c.nodes.setPin(slot, at)
	c.live.Set(slot, at, incremental.Pinned)
}

// setEdge also touches the ends. oldWeight is 0 for a new edge.
func (c *contents) setEdge(a, b int32, oldWeight float64, e graph.Edge) {
	if oldWeight < 0 {
		c.negative--
	}
	if e.Weight < 0 {
		c.negative++
	}
	c.graph.SetEdge(a, b, e)
	c.stampNode(a, e.Time)
	c.stampNode(b, e.Time)
}

func (c *contents) removeEdge(a, b int32) bool {
	e, ok := c.graph.Edge(a, b)
	if ok {
		c.forgetEdge(a, b, e)
		c.graph.RemoveEdge(a, b)
	}
	return ok
}

func (c *contents) forgetEdge(a, b int32, e graph.Edge) {
	if e.Weight < 0 {
		c.negative--
	}
	if c.window != nil {
		c.window.additions.forget(pairOf(a, b))
	}
}

// newMap builds the live map from the current snapshot, the pins and the starts. Other nodes
// are left without a position.
func (c *contents) newMap() {
	ref := c.meta.Outline.reference(&c.meta.Active)
	var slots []int32
	if c.current != nil {
		ref, slots = c.current.Reference, make([]int32, len(c.current.Slots))
		for row, slot := range c.current.Slots {
			slots[row] = -1
			if c.nodes.alive(slot, c.current.Serials[row]) {
				slots[row] = slot
			}
		}
	}
	c.live = incremental.NewMap(c.graph, Options(c.meta.Active), ref, slots)
	c.equipMap()
	for slot, pin := range c.nodes.pins() {
		c.live.Set(slot, pin, incremental.Pinned)
	}
	for slot, at := range c.nodes.starts() {
		c.live.Set(slot, at, incremental.Held)
	}
}
