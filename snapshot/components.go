package snapshot

import (
	"slices"

	"github.com/embedd/embedd/incremental"
)

// nodesPerBridge says when a component has joined a larger one: once a node links them for every so many of its
// own. A stray node must not uproot a large one.
const nodesPerBridge = 32

// components follows those of the last snapshot through a region, as a union-find forest. Components that have
// come apart, and large ones of about one size that have met, keep their numbers until a re-solve of the whole map.
type components struct {
	of []int32 // by node
	// The numbers below old are the last snapshot's. Each new node begins as a further component, of size 0.
	old            int32
	parent         map[int32]int32
	sizes, bridges map[int32]int
	joined         []bool // by number, the old ones that have taken another's number
}

// components takes a function that tells which inner nodes have another vector, and so may have left theirs.
func (r *Region) components(ref *incremental.Reference, hasNewVector func(i int) bool) *components {
	g := r.Graph
	c := &components{of: make([]int32, len(r.Slots)), old: int32(ref.Components()), parent: map[int32]int32{}, sizes: map[int32]int{}, bridges: map[int32]int{}}
	c.joined = make([]bool, c.old)
	last := int32(-1)
	for i, row := range r.Rows {
		if c.of[i] = c.old + int32(i); row >= 0 {
			number, size := ref.Component(row)
			if c.of[i] = number; number != last {
				c.sizes[number], last = size, number
			}
		}
	}
	for i := range r.Inner {
		stays := slices.ContainsFunc(g.To[g.Start[i]:g.Start[i+1]], func(to int32) bool { return c.of[to] == c.of[i] })
		if !stays || hasNewVector(i) { // it does not take its old component along
			c.of[i] = c.old + int32(i)
		}
	}
	for i := range r.Inner {
		bridged := c.of[i]
		for k := g.Start[i]; k < g.Start[i+1]; k++ {
			if other := c.of[g.To[k]]; other != c.of[i] && other != bridged && g.Weight[k] > 0 {
				c.bridge(c.root(c.of[i]), c.root(other))
				bridged = other
			}
		}
	}
	c.of = c.of[:r.Inner]
	fresh := map[int32]int32{} // the numbers that new components take
	for i := range c.of {
		if c.of[i] = c.root(c.of[i]); c.of[i] >= c.old {
			if _, numbered := fresh[c.of[i]]; !numbered {
				fresh[c.of[i]] = c.old + int32(len(fresh))
			}
			c.of[i] = fresh[c.of[i]]
		}
	}
	return c
}

func (c *components) root(number int32) int32 {
	if above, ok := c.parent[number]; ok {
		c.parent[number] = c.root(above)
		return c.parent[number]
	}
	return number
}

// bridge counts a node that links two roots.
func (c *components) bridge(a, b int32) {
	if c.sizes[a] < c.sizes[b] || c.sizes[a] == c.sizes[b] && a > b {
		a, b = b, a
	}
	if a == b {
		return
	}
	c.bridges[b]++
	if size := c.sizes[b]; size <= nodesPerBridge || 2*size < c.sizes[a] && size <= c.bridges[b]*nodesPerBridge {
		if c.parent[b] = a; b < c.old {
			c.joined[b] = true
		}
	}
}
