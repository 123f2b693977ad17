package louvain

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/embedd/embedd/internal/base/huge"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
)

const (
	// mostVisits bounds how often a node is looked at, on average, in one call of Move. Where a
	// graph has no structure, nodes would go on moving for no gain.
	mostVisits = 6
	// least is the smallest gain, as a share of a node's volume, that is not rounding.
	least = 1e-9
	// A round that reads wideRound edges is cut into batches, whose nodes choose side by side. With
	// this many, few of a node's neighbours choose along with it; and a prime seldom matches the rows of a mesh.
	wideRound, batches = 1 << 18, 37
	// edgesPerTask is one thread's share of a batch.
	edgesPerTask = 1024
)

// Move takes each of some nodes to the neighbouring group that gains most, and then looks at
// the neighbours that may move. A node moves only for a gain above a share of its volume.
// Labels are below the number of nodes. Any thread may call may.
func Move(ctx context.Context, g Graph, scale float64, label, nodes []int32, may func(node int32) bool, share float64) {
	if len(nodes) == 0 {
		return
	}
	m := mover{
		Graph: g, scale: scale, share: share, label: label, may: may,
		totals: huge.Make[float64](len(label)), queued: huge.Make[uint32](len(label)), tallies: newTallies(len(label)),
	}
	for i, l := range label {
		m.totals[l] += g.Volume[i]
	}
	for _, i := range nodes {
		m.queued[i] = 1
	}
	degree := 1 + len(g.To)/len(label)
	for round, visits := nodes, mostVisits*len(nodes); len(round) > 0 && visits > 0 && ctx.Err() == nil; {
		if visits -= len(round); len(round)*degree >= wideRound {
			round = m.inBatches(ctx, round, 1+edgesPerTask/degree)
		} else {
			round = m.oneByOne(round)
		}
	}
}

// mover is one call of Move. It goes in rounds, each of which returns the next in rising order, so
// that the edges are read in the order of memory.
type mover struct {
	Graph
	scale, share float64
	label        []int32
	may          func(node int32) bool
	totals       []float64 // the volume of each group
	queued       []uint32  // 1 for a node that is to be looked at
	tallies      *par.Pool[*Tally]
}

// choice is the group that a node would join, with the weight of its edges to that and to its own.
type choice struct {
	node, group, own      int32
	volume, pull, ownPull float64
}

// choose reports whether a node gains by leaving its group.
func (m *mover) choose(i int32, pull *Tally) (best choice, leaves bool) {
	own, rate := m.label[i], m.scale*m.Volume[i]
	pull.AddEdges(m.Frozen, i, m.label)
	best = choice{node: i, group: own, own: own, volume: m.Volume[i], ownPull: pull.Of(own)}
	most := m.forStaying(best)
	for _, l := range pull.Labels {
		if gain := pull.Of(l) - rate*m.totals[l]; gain > most && l != own {
			best.group, best.pull, most = l, pull.Of(l), gain
		}
	}
	pull.Reset()
	return best, best.group != own
}

// forStaying returns the gain that another group must beat.
func (m *mover) forStaying(c choice) float64 {
	return c.ownPull - m.scale*c.volume*(m.totals[c.own]-c.volume) + (m.share+least)*c.volume
}

func (m *mover) apply(c choice) {
	m.totals[c.own] -= c.volume
	m.totals[c.group] += c.volume
	m.label[c.node] = c.group
}

// wake queues the neighbours that a move may draw after it, and appends those to next.
func (m *mover) wake(next []int32, c choice) []int32 {
	for _, to := range m.To[m.Start[c.node]:m.Start[c.node+1]] {
		if atomic.LoadUint32(&m.queued[to]) == 0 && m.label[to] != c.group && m.may(to) {
			atomic.StoreUint32(&m.queued[to], 1)
			next = append(next, to)
		}
	}
	return next
}

func (m *mover) oneByOne(round []int32) (next []int32) {
	pull := m.tallies.Get()
	defer m.tallies.Put(pull)
	for _, i := range round {
		m.queued[i] = 0
		if c, leaves := m.choose(i, pull); leaves {
			m.apply(c)
			next = m.wake(next, c)
		}
	}
	slices.Sort(next)
	return next
}

// inBatches lets the nodes of a batch choose by the labels from before it, some number in each task. They then move in order.
func (m *mover) inBatches(ctx context.Context, round []int32, size int) []int32 {
	for batch := range min(batches, len(round)) {
		for k := batch; k < len(round); k += batches {
			m.queued[round[k]] = 0
		}
		for _, choices := range par.Map(ctx, len(round)-batch, size*batches, func(lo, hi int) []choice {
			return m.chooseEach(round[batch+lo : batch+hi])
		}) {
			for _, c := range choices {
				if m.stillGains(c) {
					m.apply(c)
				} else {
					m.queued[c.node] = 1
				}
			}
		}
	}
	return slices.Concat(par.Map(ctx, len(m.queued), 16<<10, func(lo, hi int) (next []int32) {
		for i := lo; i < hi; i++ {
			if m.queued[i] == 1 {
				next = append(next, int32(i))
			}
		}
		return next
	})...)
}

// chooseEach returns the choices of those that would leave their groups, among the nodes in the batch of the first.
func (m *mover) chooseEach(nodes []int32) []choice {
	pull, choices := m.tallies.Get(), make([]choice, 0, 1+len(nodes)/batches)
	defer m.tallies.Put(pull)
	var room [64]int32
	for k := 0; k < len(nodes); k += batches {
		if k+2*batches < len(nodes) { // a processor does not foresee such strides
			near, far := nodes[k+batches], nodes[k+2*batches]
			kernel.Prefetch(m.Start[far:][:1])
			kernel.Prefetch(m.Volume[far:][:1])
			kernel.Prefetch(m.To[m.Start[near]:m.Start[near+1]])
		}
		if c, leaves := m.choose(nodes[k], pull); leaves {
			choices = append(choices, c)
			m.wake(room[:0], c)
		}
	}
	return choices
}

// stillGains reports whether a choice holds after the moves before it. The group may have grown too
// large, or have lost the nodes that pulled, as when two would swap places.
func (m *mover) stillGains(c choice) bool {
	total := m.totals[c.group]
	return total > c.pull/2 && c.pull-m.scale*c.volume*total > m.forStaying(c)
}
