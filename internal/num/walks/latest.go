package walks

import (
	"slices"

	"github.com/embedd/embedd/internal/num/order"
)

// mostLatest is how many of the last items count.
const mostLatest = 10

// plays reports whether a node has a link in which it has a role.
func plays(log *order.Log, node int32, role order.Role) bool {
	if log == nil {
		return false
	}
	for range log.Of(node, role) {
		return true
	}
	return false
}

// orderCounts reports whether there is more than walks to go by. A node without links has its vector decide. A graph of
// one side whose links are all of one time was loaded at once, and their order means nothing.
func (w *walk) orderCounts(sides Sides) bool {
	if w.Order == nil || len(w.Items) == 0 && (w.Node == Nobody || w.Graph.Degree(w.Node) == 0) {
		return false
	}
	oldest := w.oldest
	first, _ := w.Order.Span()
	if link, ok := w.Order.At(first); ok {
		oldest = min(oldest, link.Time)
	}
	return sides != One || w.fading.clock-oldest >= w.fading.grain
}

// roleOf returns the end of its links at which the one who asks stands. That is the source, unless events
// name users second, or others have made all of the node's links.
func (w *walk) roleOf(sides Sides) order.Role {
	node, role := w.Node, order.Source
	if node == Nobody {
		node, role = w.Items[len(w.Items)-1], order.Target
	}
	if (sides != One || w.Node != Nobody) && !plays(w.Order, node, role) && plays(w.Order, node, role.Other()) {
		return order.Target
	}
	return order.Source
}

// hasPaused reports whether the one who asks is a node that has made no link for a grain of time.
func (w *walk) hasPaused(role order.Role) bool {
	if w.Node == Nobody {
		return false
	}
	for _, link := range w.Order.Of(w.Node, role) {
		return w.fading.clock-link.Time >= w.fading.grain
	}
	return true
}

// readOrder gathers all evidence but that of walks, for one who stands at an end of links.
func (w *walk) readOrder(role order.Role) {
	w.findLatest(role)
	w.belief = [signals]float32{walked: 1, popularNow: 1, popularLately: 1}
	w.followLatest(role)
	w.countPopular(role.Other())
}

// findLatest lists the last items of the one who asks, the very last first.
func (w *walk) findLatest(role order.Role) {
	read := 0
	more := func(item int32) bool {
		if !slices.Contains(w.latest, item) {
			w.latest = append(w.latest, item)
		}
		read++
		return len(w.latest) < mostLatest && read < 16*mostLatest
	}
	for _, item := range slices.Backward(w.Items) {
		if !more(item) {
			return
		}
	}
	if w.Node != Nobody {
		for _, link := range w.Order.Of(w.Node, role) {
			if !more(link.Ends[role.Other()]) {
				return
			}
		}
	}
}

// countPopular credits the nodes at one end of the latest links. Repeats do not count, so none is popular by one visitor.
func (w *walk) countPopular(role order.Role) {
	const links, mostRead, fewLinks = 2000, 16_000, 50
	read, counted, now := 0, 0, float32(1)
	for _, link := range w.Order.Latest() {
		if read++; read > mostRead || counted == links {
			return
		}
		if link.Repeat {
			continue
		}
		at := w.place(link.Ends[role])
		v, strength := &w.list[at], w.fading.at(link.Time)
		v.evidence[popularLately] += strength / float32(counted+links/4)
		if counted++; counted <= fewLinks {
			v.evidence[popularNow] += float32(strength * now)
			now *= 0.85
		}
	}
}
