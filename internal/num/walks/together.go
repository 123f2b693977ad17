package walks

import (
	"cmp"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/order"
	"github.com/embedd/embedd/internal/num/rng"
)

const (
	mostVisitors = 128  // of an item's latest, and again of all
	votingBudget = 5000 // about how many of their links are read
	// unseenLinks is added to each degree, so that a node with hardly any links gains little from the discount.
	unseenLinks = 5
)

// tally has the votes for one node.
type tally struct {
	sum       float64
	strongest float64 // of one visitor
	current   float64 // from the visitor who voted last
	voter     int32   // that visitor
	backing   backing
}

// voter is a visitor of the item.
type voter struct {
	source
	position int64 // that of the visit in the order, or −1
}

// poll counts what the visitors of an item have also linked to. Its tallies go by the walk's places.
type poll struct {
	*walk
	item    int32
	role    order.Role // that of the visitors
	tallies []tally
}

// Together returns at most K nodes that go with an item: those that its neighbours, the visitors, link to as
// well. Each visitor shares out one vote among all its links, and one among those that it made just before and after.
// A node's strongest voter is left out, so that it takes
// several to rank high, and the rest is divided by the root of its degree, to discount bestsellers.
// Some nodes with a single voter follow. In a graph of one side, the item's own links count as well.
func Together(q Query, item int32, sides Sides) []Suggestion {
	p := poll{walk: begin(q), item: item}
	defer p.end()
	visitors, left := p.voters(sides), votingBudget
	for k, v := range visitors {
		limit := max(1, left/(len(visitors)-k))
		left -= min(limit, v.degree)
		p.ask(v, limit)
	}
	if sides == One {
		for _, v := range visitors {
			t := p.tallyOf(v.node)
			t.sum += v.share
			t.backing.count = 2 // a link of the item's own needs no support
		}
	}
	return p.result()
}

// voters returns some of the item's neighbours, with shares that sum to 1, by rising degree.
func (p *poll) voters(sides Sides) (visitors []voter) {
	total := 0.0
	add := func(l Link, position int64) {
		strength := p.fading.strength(l)
		if strength > 0 && !slices.ContainsFunc(visitors, func(v voter) bool { return v.node == l.To }) {
			visitors = append(visitors, voter{source{node: l.To, degree: p.Graph.Degree(l.To), share: strength}, position})
			total += strength
		}
	}
	// In a graph of one side the order is often only that of a file.
	if p.Order != nil && sides != One {
		if !plays(p.Order, p.item, order.Target) {
			p.role = order.Target
		}
		read := 0
		for position, visit := range p.Order.Of(p.item, p.role.Other()) {
			if l, linked := p.Graph.Link(p.item, visit.Ends[p.role]); linked {
				add(l, position)
			}
			if read++; len(visitors) == mostVisitors || read == 4*mostVisitors {
				break
			}
		}
	}
	for _, l := range p.Graph.Sample(nil, p.item, mostVisitors, 0.5) {
		add(l, -1)
	}
	for k := range visitors {
		visitors[k].share /= total
	}
	slices.SortStableFunc(visitors, func(a, b voter) int { return cmp.Compare(a.degree, b.degree) })
	return visitors
}

// ask shares out a visitor's vote, of which it reads at most limit links. The votes for the others are lost.
func (p *poll) ask(v voter, limit int) {
	phase := rng.New(uint64(v.node))
	p.links = p.Graph.Sample(p.links[:0], v.node, limit, phase.Float())
	for _, l := range p.links {
		if l.Weight > 0 {
			p.vote(v.node, l.To, v.share/float64(v.degree))
		}
	}
	if v.position < 0 {
		return
	}
	const reach, sumOfShares = 8, 5.5 // of 1/gap, in both directions
	p.around = p.Order.Later(p.around[:0], v.position, p.role, reach)
	later := len(p.around)
	p.around = p.Order.Earlier(p.around, v.position, p.role, later+reach)
	for k, link := range p.around {
		node := link.Ends[p.role.Other()]
		gap := k + 1
		if k >= later {
			gap -= later
		}
		if l, _ := p.Graph.Link(v.node, node); l.Weight > 0 {
			p.vote(v.node, node, v.share/(sumOfShares*float64(gap)))
		}
	}
}

func (p *poll) tallyOf(node int32) *tally {
	place := p.place(node)
	if int(place) == len(p.tallies) {
		p.tallies = append(p.tallies, tally{voter: -1})
	}
	return &p.tallies[place]
}

// vote must get all the votes of one visitor in a row.
func (p *poll) vote(visitor, node int32, amount float64) {
	t := p.tallyOf(node)
	if t.voter != visitor {
		t.voter, t.current = visitor, 0
		t.backing.add(visitor)
	}
	t.sum += amount
	t.current += amount
	t.strongest = max(t.strongest, t.current)
}

// result has the nodes with several voters first.
func (p *poll) result() (found []Suggestion) {
	brought := quotaFor(1)
	for _, supported := range []bool{true, false} {
		for next := range p.descending(func(place int) float32 { return p.score(place, supported) }) {
			node := p.list[next.place].node
			if node == p.item || p.Allows != nil && !p.Allows(node) || !brought.admits(p.tallies[next.place].backing) {
				continue
			}
			score := float64(next.score)
			if n := len(found); n > 0 {
				score = min(score, found[n-1].Score)
			}
			if found = append(found, Suggestion{Node: node, Score: score, Via: []int32{p.item}}); len(found) == p.K {
				return found
			}
		}
	}
	return found
}

// score is positive either for the nodes that have several voters, or for those that have one.
func (p *poll) score(place int, supported bool) float32 {
	switch t := p.tallies[place]; {
	case t.backing.count > 1 != supported:
		return 0
	case supported:
		return float32((t.sum - t.strongest) / math.Sqrt(float64(p.Graph.Degree(p.list[place].node)+unseenLinks)))
	default:
		return float32(faint * t.sum)
	}
}
