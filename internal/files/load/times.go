package load

import (
	"cmp"
	"slices"

	"github.com/embedd/embedd/api"
)

// earliest returns the time of each node's earliest row, or nil if no edge has a time. The rows must be gathered.
func (t *tally) earliest() []int64 {
	if t.edges.time == nil {
		return nil
	}
	times := slices.Repeat([]int64{untimed}, t.ids.Len())
	for row, at := range t.edges.time {
		for _, slot := range t.edges.pair(int32(row)) {
			times[slot] = earlier(times[slot], at)
		}
	}
	return times
}

// earlier returns the earlier of two times, of which either may be untimed.
func earlier(a, b int64) int64 {
	if a == untimed || b == untimed {
		return max(a, b)
	}
	return min(a, b)
}

// timeOr returns the time of the node's own row, or else another.
func (n *node) timeOr(other int64) int64 {
	if n.timed {
		return n.time
	}
	return other
}

// inOrderOfTime returns all slots by the time of their nodes, as those arrived. Exports often have the newest first.
func (t *tally) inOrderOfTime() []int32 {
	slots := make([]int32, t.ids.Len())
	for slot := range slots {
		slots[slot] = int32(slot)
	}
	if t.timedNodes {
		slices.SortStableFunc(slots, func(a, b int32) int { return cmp.Compare(t.node(a).timeOr(t.latest), t.node(b).timeOr(t.latest)) })
	}
	return slots
}

// sendFirstTimes tells nodes the time of their earliest row, where that went into the sum of a pair, which has its latest.
// Under a window such rows are of no account.
func (p *publisher) sendFirstTimes() {
	if p.firstTimes == nil || p.in.Format.Windowed {
		return
	}
	edges, sent := &p.tally.edges, slices.Repeat([]int64{untimed}, p.tally.ids.Len())
	for _, row := range p.firsts {
		for _, slot := range edges.pair(row) {
			sent[slot] = earlier(sent[slot], edges.at(row).Time)
		}
	}
	for slot, first := range p.firstTimes {
		if first < sent[slot] {
			p.out.send(api.Event{Op: api.OpNode, ID: p.tally.ids.ID(int32(slot)), Time: timeOf(first)}, origin{})
		}
	}
}
