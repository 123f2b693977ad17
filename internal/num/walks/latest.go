package walks

import (
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/order"
)

const (
	// mostLatest is how many of the last items count. Each is worth a share of the next.
	mostLatest, worthOfEarlier = 10, 0.6
	// mostVisits is how many visits to the very last item are read. The others get fewer, by their worth.
	mostVisits, fewestVisits = 240, 16
	// A visit speaks for some links after it, the nearer the more, and with a share of that for fewer before it.
	linksAfter, linksBefore, backwards = 8, 5, 0.75
	// repeated is what a link counts for that was not the first of its edge, since first ones are asked for.
	repeated = 0.5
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
	worth := float32(1)
	for k, item := range w.latest {
		belief := w.follow(item, role, worth)
		if k == 0 {
			w.belief[afterLast] = belief
		}
		w.belief[aroundLatest] = max(w.belief[aroundLatest], belief)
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
// It returns, from 0 to 1, how far their number lets that be believed.
func (w *walk) follow(item int32, role order.Role, worth float32) (belief float32) {
	left, from, total := max(fewestVisits, int(mostVisits*worth)), len(w.flows), float32(doubt)
	w.visitors = w.visitors[:0]
	for position, visit := range w.Order.Of(item, role.Other()) {
		if left--; left < 0 {
			break
		}
		if visitor := visit.Ends[role]; visitor != w.Node && !slices.Contains(w.visitors, visitor) {
			w.visitors = append(w.visitors, visitor)
			total += w.creditAround(position, visit, role)
		}
	}
	// The votes for a node count by their power 1.5, so several visitors who agree outweigh as many who do not.
	for k := range w.flows[from:] {
		f := &w.flows[from+k]
		share := w.list[f.to].votes / total
		f.amount = float32(f.amount * (worth * float32(math.Sqrt(float64(share))) / total))
		w.list[f.to].evidence[aroundLatest] += f.amount
	}
	for _, f := range w.flows[from:] {
		w.list[f.to].votes = 0
	}
	return float32(len(w.visitors)) / float32(len(w.visitors)+doubt)
}

// creditAround gives a visitor's votes, at most one for each node, and returns what the visit counts for.
func (w *walk) creditAround(position int64, visit order.Link, role order.Role) float32 {
	w.around = w.Order.Later(w.around[:0], position, role, linksAfter)
	later := len(w.around)
	w.around = w.Order.Earlier(w.around, position, role, later+linksBefore)
	item, weight := visit.Ends[role.Other()], w.fading.at(visit.Time)
	w.nodes = w.nodes[:0]
	for n, link := range w.around {
		node := link.Ends[role.Other()]
		if slices.Contains(w.nodes, node) {
			continue
		}
		w.nodes = append(w.nodes, node)
		at, vote, gap := w.place(node), weight, float32(n+1)
		if link.Time < visit.Time {
			vote = w.fading.at(link.Time)
		}
		if link.Repeat {
			vote *= repeated
		}
		v := &w.list[at]
		if n >= later {
			vote, gap = vote*backwards, float32(n-later+1)
		} else if item == w.latest[0] {
			v.evidence[afterLast] += vote / (gap * gap)
		}
		vote /= float32(math.Sqrt(float64(gap)))
		v.votes += vote
		v.backing.add(visit.Ends[role])
		w.flows = append(w.flows, flow{to: at, via: item, amount: vote})
	}
	return weight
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
