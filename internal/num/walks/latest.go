package walks

import (
	"slices"

	"github.com/embedd/embedd/internal/num/order"
)

const (
	// mostLatest is how many of the last items count. Each is worth a share of the next.
	mostLatest, worthOfEarlier = 10, 0.6
	// mostVisits is how many visits to the very last item are read. The others get fewer, by their worth.
	mostVisits, fewestVisits = 240, 16
	// A visit speaks for some links after it, by 1/gap, and for fewer before it, by a share of that.
	linksAfter, linksBefore, backwards = 8, 5, 0.5
	// doubt is added to an item's visitors, so that one with few says little.
	doubt = 3
)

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

// roleOf returns the end of its links at which the one who asks stands. That is the source, unless events
// name users second.
func (w *walk) roleOf(sides Sides) order.Role {
	node, role := w.Node, order.Source
	if node == Nobody {
		node, role = w.Items[len(w.Items)-1], order.Target
	}
	if sides != One && !plays(w.Order, node, role) && plays(w.Order, node, role.Other()) {
		return order.Target
	}
	return order.Source
}

// readOrder gathers all evidence but that of walks, for one who stands at an end of links.
func (w *walk) readOrder(role order.Role) {
	w.findLatest(role)
	worth := float32(1)
	for k := range w.latest {
		w.follow(k, role, worth)
		worth *= worthOfEarlier
	}
	w.countPopular(role.Other())
}

// findLatest lists the last items of the one who asks, the very last first.
func (w *walk) findLatest(role order.Role) {
	w.latest = w.latest[:0]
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

// follow reads the latest visits to one of the last items, and credits what the visitors linked to around it.
// Each visitor counts once.
func (w *walk) follow(k int, role order.Role, worth float32) {
	item, left := w.latest[k], max(fewestVisits, int(mostVisits*worth))
	from, total := len(w.flows), float32(doubt)
	w.visitors = w.visitors[:0]
	for position, link := range w.Order.Of(item, role.Other()) {
		if left--; left < 0 {
			break
		}
		visitor := link.Ends[role]
		if visitor == w.Node || slices.Contains(w.visitors, visitor) {
			continue
		}
		w.visitors = append(w.visitors, visitor)
		w.nodes = w.Order.Later(w.nodes[:0], position, role, linksAfter)
		later := len(w.nodes)
		w.nodes = w.Order.Earlier(w.nodes, position, role, later+linksBefore)
		weight := float32(w.fading.strength(Link{Weight: 1, Time: link.Time}))
		total += weight
		for n, node := range w.nodes {
			at, amount := w.place(node), weight/float32(n+1)
			if n >= later {
				amount = backwards * weight / float32(n-later+1)
			} else if k == 0 {
				w.list[at].evidence[afterLast] += amount / float32(n+1)
			}
			w.list[at].backing.add(visitor)
			w.flows = append(w.flows, flow{to: at, via: item, amount: amount})
		}
	}
	for n := range w.flows[from:] {
		f := &w.flows[from+n]
		f.amount = float32(f.amount * (worth / total))
		w.list[f.to].evidence[aroundLatest] += f.amount
	}
}

// countPopular credits the nodes at one end of the latest links. Repeats do not count, so none is popular by one visitor.
func (w *walk) countPopular(role order.Role) {
	const links, mostRead, fewLinks = 2000, 16_000, 100
	read, counted, now := 0, 0, float32(1)
	for _, link := range w.Order.Latest() {
		if read++; read > mostRead || counted == links {
			return
		}
		if link.Repeat {
			continue
		}
		at := w.place(link.Ends[role])
		v, strength := &w.list[at], float32(w.fading.strength(Link{Weight: 1, Time: link.Time}))
		v.evidence[popularLately] += strength / float32(counted+links/4)
		if counted++; counted <= fewLinks {
			v.evidence[popularNow] += float32(strength * now)
			now *= 0.93
		}
	}
}
