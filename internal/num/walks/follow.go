package walks

import (
	"math"
	"slices"

	"github.com/embedd/embedd/internal/num/order"
)

// The functions here find what other visitors linked to just after and before some items.

const (
	// worthOfEarlier is what one of the last items counts for beside the next.
	worthOfEarlier = 0.8
	// mostVisits is how many visits to the very last item are read. Each earlier item gets a share of the next one's.
	mostVisits, visitsOfEarlier, fewestVisits = 240, 0.6, 16
	// A visit speaks for some links after it, by the inverse of the gap, and with a share of that for fewer before it.
	linksAfter, linksBefore, backwards = 8, 5, 0.75
	// repeated is what a link counts for that was not the first of its edge, since first ones are asked for.
	repeated = 0.5
	// doubt is added to an item's visitors, so that one with few says little.
	doubt = 8
	// The likeliest next items are followed in turn, for some visits each.
	mostOnward, visitsOnward = 8, 40
)

// followLatest gathers the evidence of what was linked around the last items.
func (w *walk) followLatest(role order.Role) {
	worth, visits := float32(1), float32(mostVisits)
	for k, item := range w.latest {
		votes, belief := w.follow(item, role, max(fewestVisits, int(visits)))
		for i := range votes {
			evidence := &w.list[votes[i].to].evidence
			votes[i].amount = float32(votes[i].amount * worth)
			if evidence[aroundLatest] += votes[i].amount; k == 0 {
				evidence[aroundLast] += votes[i].amount
				w.belief[aroundLast] = belief
			}
		}
		w.belief[aroundLatest] = max(w.belief[aroundLatest], belief)
		worth, visits = worth*worthOfEarlier, visits*visitsOfEarlier
	}
	w.followOnward(role)
	// A bestseller follows everything now and then. Popularity is a signal of its own, so it is mildly discounted here.
	for i := range w.list {
		if v := &w.list[i]; v.evidence[aroundLast] > 0 {
			v.evidence[aroundLast] /= root(root(float32(w.Graph.Degree(v.node) + unseenLinks)))
		}
	}
}

// followOnward adds what goes with the likeliest next items. That fills the gaps that too few visitors have left.
// It goes on only from items that several visitors have led to.
func (w *walk) followOnward(role order.Role) {
	followed := 0
	for next := range w.descending(func(place int) float32 {
		if v := &w.list[place]; v.backing.count > 1 && !slices.Contains(w.latest, v.node) {
			return v.evidence[aroundLast] + float32(v.evidence[aroundLatest]/2)
		}
		return 0
	}) {
		votes, _ := w.follow(w.list[next.place].node, role, visitsOnward)
		for _, vote := range votes {
			evidence, amount := &w.list[vote.to].evidence, float32(vote.amount*next.score)
			evidence[aroundLast] += float32(amount / 2)
			evidence[aroundLatest] += amount
		}
		w.flows = w.flows[:len(w.flows)-len(votes)] // via names only what the one who asks has
		if followed++; followed == mostOnward {
			return
		}
	}
}

// follow reads some of the latest visits to an item. It appends the votes for what the visitors linked to around it to the flows,
// and returns them as shares of all visits. It also returns, from 0 to 1, how far the number of visitors lets that be believed.
func (w *walk) follow(item int32, role order.Role, visits int) (votes []flow, belief float32) {
	from, total := len(w.flows), float32(doubt)
	w.visitors = w.visitors[:0]
	for position, visit := range w.Order.Of(item, role.Other()) {
		if visits--; visits < 0 {
			break
		}
		if visitor := visit.Ends[role]; visitor != w.Node && !slices.Contains(w.visitors, visitor) {
			w.visitors = append(w.visitors, visitor)
			total += w.voteAround(position, visit, role)
		}
	}
	votes = w.flows[from:]
	for k := range votes {
		votes[k].amount /= total
	}
	return votes, float32(len(w.visitors)) / float32(len(w.visitors)+doubt)
}

// voteAround gives a visitor's votes, at most one for each node, and returns what the visit counts for.
func (w *walk) voteAround(position int64, visit order.Link, role order.Role) float32 {
	w.around = w.Order.Later(w.around[:0], position, role, linksAfter)
	later := len(w.around)
	w.around = w.Order.Earlier(w.around, position, role, later+linksBefore)
	// What goes together changes more slowly than one node's tastes, hence the root.
	weight := root(w.fading.at(visit.Time))
	w.nodes = w.nodes[:0]
	for n, link := range w.around {
		node := link.Ends[role.Other()]
		if slices.Contains(w.nodes, node) {
			continue
		}
		w.nodes = append(w.nodes, node)
		vote, gap := weight, n+1
		if link.Time < visit.Time {
			vote = root(w.fading.at(link.Time))
		}
		if link.Repeat {
			vote *= repeated
		}
		if n >= later {
			vote, gap = vote*backwards, gap-later
		}
		at := w.place(node)
		w.list[at].backing.add(visit.Ends[role])
		w.flows = append(w.flows, flow{to: at, via: visit.Ends[role.Other()], amount: vote / float32(gap)})
	}
	return weight
}

func root(x float32) float32 { return float32(math.Sqrt(float64(x))) }
