package walks

import (
	"github.com/embedd/embedd/internal/num/order"
)

// Shelf tells the nodes that are on an item's side of the graph from its customers. It goes by the
// direction of the latest links, and where that does not tell, by the number of steps from the item.
type Shelf struct {
	Item  int32
	Sides Sides // One or Two

	graph  Graph
	order  *order.Log // nil unless the item's side has one role in it
	role   order.Role
	even   map[int32]bool // by node: whether an even number of steps leads there; filled when first needed
	sample []Link
}

// linksAsked is how many of a node's links a Shelf reads.
const linksAsked = 32

// ShelfOf returns that of an item that has links.
func ShelfOf(q Query, item int32) *Shelf {
	const strayShare = 8
	s := &Shelf{Item: item, Sides: Two, graph: q.Graph, role: order.Target}
	if !plays(q.Order, item, s.role) {
		s.role = order.Source
	}
	directed, neighbors, alike := plays(q.Order, item, s.role), q.Graph.Sample(nil, item, linksAsked, 0.5), 0
	for _, l := range neighbors {
		if plays(q.Order, l.To, s.role) {
			alike++
		}
	}
	if directed && alike <= len(neighbors)/strayShare {
		s.order = q.Order
		return s
	}
	w := begin(Query{Graph: q.Graph, Recency: q.Recency, Node: item})
	defer w.end()
	w.spread(1, source{node: item, degree: q.Graph.Degree(item), share: 1}, budgets[1])
	w.normalize(1)
	w.take(2)
	w.take(3)
	if sides, even := w.sides(); sides == One && even > 0.5 || sides == Unknown && directed {
		s.Sides = One
	}
	return s
}

// UsualShelf returns that of the nodes to which links lead. Without a direction it takes the side with
// fewer nodes, since a shop has more customers than items. It returns nil if it finds no link.
func UsualShelf(q Query) *Shelf {
	q.K, q.Allows = 1, nil
	popular := Popular(q)
	if len(popular) == 0 {
		return nil
	}
	s := ShelfOf(q, popular[0])
	if s.Sides == One || plays(q.Order, s.Item, order.Target) {
		return s
	}
	lead := 0
	for _, node := range evenlySpaced(q.Graph.Slots(), 64) {
		if holds, known := s.Holds(node); holds {
			lead++
		} else if known {
			lead--
		}
	}
	if lead > 0 {
		return ShelfOf(q, q.Graph.Sample(nil, s.Item, 1, 0.5)[0].To)
	}
	return s
}

// Holds reports whether a node is on the item's side, if that is known.
func (s *Shelf) Holds(node int32) (holds, known bool) {
	if s.Sides == One {
		return true, true
	}
	if same, other := plays(s.order, node, s.role), plays(s.order, node, s.role.Other()); same != other {
		return same, true
	}
	if s.even == nil {
		s.explore()
	}
	if even, ok := s.even[node]; ok {
		return even, true
	}
	s.sample = s.graph.Sample(s.sample[:0], node, linksAsked, 0.5)
	for _, l := range s.sample {
		if even, ok := s.even[l.To]; ok {
			return !even, true
		}
	}
	return false, false
}

// explore goes breadth first from the item, within a budget.
func (s *Shelf) explore() {
	s.even = map[int32]bool{s.Item: true}
	for queue, left := []int32{s.Item}, 3000; len(queue) > 0 && left > 0; queue = queue[1:] {
		s.sample = s.graph.Sample(s.sample[:0], queue[0], linksAsked, 0.5)
		left -= len(s.sample) + nodeCost
		even := !s.even[queue[0]]
		for _, l := range s.sample {
			if _, seen := s.even[l.To]; !seen {
				s.even[l.To], queue = even, append(queue, l.To)
			}
		}
	}
}
