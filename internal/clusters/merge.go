package clusters

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/embedd/embedd/internal/num/louvain"
)

// Two groups belong together if more weight lies between them than chance would give. So that
// they do not merge and split by turns, a change needs a margin: a share of that weight, and some
// standard deviations of a count of edges.
const marginShare, marginDeviations = 0.1, 2

// A steady graph is a new sample of the same topics at each snapshot, and some sample would pass that margin by
// chance. So its clusters need more deviations, or else a change that gains this much modularity.
const steadyDeviations, steadyGain = 6, 0.004

// piece is what merge knows about a group.
type piece struct {
	size   int
	origin int32 // the earlier group that most of its old nodes were in, or None
	heir   bool  // it has most of that group's nodes
	topic  bool
	late   bool // nearly all of its nodes are
}

// merge joins groups that belong together, and those that are too small with their best
// neighbour. What is then still too small gets no label.
func (d *division) merge(ctx context.Context) {
	pieces := d.pieces()
	d.volume = floats.Sum(d.g.Volume)
	coarse := d.g.Contract(ctx, d.label, d.count, func(l int32) bool {
		return !pieces[l].heir || d.tooSmall(pieces[l]) || d.due(pieces[l].origin)
	})
	for {
		into := d.pairUp(coarse, pieces)
		count := louvain.Compact(into)
		if count == d.count {
			break
		}
		for i, l := range d.label {
			d.label[i] = into[l]
		}
		coarse, d.count = coarse.Contract(ctx, into, count, func(int32) bool { return true }), count
		pieces = d.pieces()
	}
	for i, l := range d.label {
		d.topic[i] = pieces[l].topic
		if d.tooSmall(pieces[l]) {
			d.label[i] = None
		}
	}
	d.count = louvain.Compact(d.label)
}

func (d *division) tooSmall(p piece) bool {
	if p.heir {
		return p.size < d.keepSize
	}
	return p.size < d.minSize
}

func (d *division) pieces() []piece {
	remaining := make([]float64, len(d.earlier))
	for _, group := range d.old {
		if group != None {
			remaining[group]++
		}
	}
	pieces, origins := make([]piece, d.count), louvain.NewTally(len(d.earlier))
	for l, members := range louvain.Members(d.label, d.count) {
		inTopics, late := 0, 0
		for _, i := range members {
			if d.old[i] != None {
				origins.Add(d.old[i], 1)
			}
			if d.topic[i] {
				inTopics++
			}
			if d.late != nil && d.late[i] {
				late++
			}
		}
		origin, share := origins.Most()
		origins.Reset()
		pieces[l] = piece{size: len(members), origin: origin, heir: origin != None && share > remaining[origin]/2, topic: 2*inTopics > len(members)}
		pieces[l].heir = pieces[l].heir && !d.earlier[origin].ended
		pieces[l].late = origin == None || float64(late) >= nearlyAll*float64(len(members))
	}
	return pieces
}

// pairUp returns for each group the one that it joins, or itself. The smallest choose first.
// A group that others have joined waits for the next round, when its links are summed anew.
func (d *division) pairUp(g louvain.Graph, pieces []piece) (into []int32) {
	into = make([]int32, len(pieces))
	for l := range into {
		into[l] = int32(l)
	}
	order, grown := slices.Clone(into), make([]bool, len(pieces))
	slices.SortStableFunc(order, func(a, b int32) int { return cmp.Compare(pieces[a].size, pieces[b].size) })
	for _, a := range order {
		if grown[a] {
			continue
		}
		small, best, most := d.tooSmall(pieces[a]), a, math.Inf(-1)
		for k := g.Start[a]; k < g.Start[a+1]; k++ {
			b, between := g.To[k], float64(g.Weight[k])
			chance := d.scale * g.Volume[a] * g.Volume[b]
			share := between / min(g.Volume[a], g.Volume[b])
			if gain := between - chance; gain > most && (small || d.belongTogether(pieces[a], pieces[b], between, chance, share)) {
				best, most = b, gain
			}
		}
		if best != a && into[best] == best && (small || !grown[best]) {
			into[a], grown[best] = best, true
		}
	}
	return into
}

// belongTogether judges two groups by the weight between them, the weight that chance would put
// there, and the former as a share of the smaller group's links.
func (d *division) belongTogether(a, b piece, between, chance, share float64) bool {
	deviation := math.Sqrt(max(between, chance))
	margin := marginShare*chance + marginDeviations*deviation
	if d.steady && !a.late && !b.late {
		margin += min((steadyDeviations-marginDeviations)*deviation, steadyGain/2*d.volume)
	}
	switch {
	case a.origin == None && b.origin == None:
		return between > chance
	case a.origin == b.origin:
		return between > chance-margin
	case a.topic || b.topic:
		return between > chance+margin && share > topicMerge
	case a.origin == None || b.origin == None:
		return between > chance-margin
	}
	return between > chance+margin
}
