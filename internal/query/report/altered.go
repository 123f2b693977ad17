package report

import (
	"github.com/embedd/embedd/internal/num/order"
	"github.com/embedd/embedd/internal/num/walks"
)

// altered is a graph whose links are changed or left out as they are read.
type altered struct {
	walks.Graph
	alter func(node int32, l walks.Link) (_ walks.Link, kept bool)
}

func (g altered) Link(a, b int32) (walks.Link, bool) {
	l, ok := g.Graph.Link(a, b)
	if !ok {
		return l, false
	}
	return g.alter(a, l)
}

func (g altered) Sample(dst []walks.Link, node int32, limit int, phase float64) []walks.Link {
	all := g.Graph.Sample(dst, node, limit, phase)
	kept := all[:len(dst)]
	for _, l := range all[len(dst):] {
		if l, ok := g.alter(node, l); ok {
			kept = append(kept, l)
		}
	}
	return kept
}

func pairOf(a, b int32) uint64 { return uint64(min(a, b))<<32 | uint64(max(a, b)) }

// changes are the events of one edge, the newest first.
type changes []change

type change struct {
	position, time int64
	repeat         bool
}

// changesFrom returns those of the edges that have one from a position on, and the last before it.
func changesFrom(log *order.Log, from int64) map[uint64]changes {
	all := map[uint64]changes{}
	for position, link := range log.Latest() {
		pair := pairOf(link.Ends[0], link.Ends[1])
		if later := all[pair]; position >= from || len(later) > 0 && later[len(later)-1].position >= from {
			all[pair] = append(later, change{position, link.Time, link.Repeat})
		}
	}
	return all
}

// undo returns a link as it was before a position, if it was there. The log has no weights, so
// it takes each repeat to have added 1, as it does to a count.
func (cs changes) undo(l walks.Link, position int64) (_ walks.Link, existed bool) {
	for _, c := range cs {
		switch l.Time = min(l.Time, c.time); {
		case c.position < position:
			return l, true
		case !c.repeat:
			return l, false
		case l.Weight >= 2:
			l.Weight--
		}
	}
	return l, true
}
