package report

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/num/walks"
)

const (
	firstRanks = 10
	triedLinks = 600 // which gives a hit rate to about ±0.02
)

// hitRates holds out a share of the published edges, and counts how often suggestions and
// popularity find them again. It returns nil if no such edge joins nodes that have others.
func (ev *evaluation) hitRates(ctx context.Context, share float64) *api.HitRates {
	rest := &remainder{Graph: ev.Links, share: share, seed: uint64(ev.Settings.Seed)}
	if ev.Links == nil {
		rest.Graph = walks.Frozen{Frozen: ev.Graph}
	}
	recency := ev.Recency
	if rest.cutoff, rest.byTime = cutoff(rest.Graph, share, recency.Grain()); rest.byTime {
		recency.Clock = rest.cutoff
	}
	p := rest.popularity()
	rates, source := &api.HitRates{Newest: rest.byTime}, rng.New(rest.seed)
	for _, k := range source.Perm(len(p.held.kept)) {
		if rates.Links == triedLinks || ctx.Err() != nil {
			break
		}
		node, wanted := p.held.kept[k][0], p.held.kept[k][1]
		if p.degree[node] == 0 || p.degree[wanted] == 0 {
			continue
		}
		rates.Links++
		found, _ := walks.Suggest(walks.Query{Graph: rest, Recency: recency, Node: node, K: firstRanks})
		if slices.ContainsFunc(found, func(s walks.Suggestion) bool { return s.Node == wanted }) {
			rates.Suggest++
		}
		if slices.Contains(p.mostPopular(rest, node), wanted) {
			rates.Popularity++
		}
	}
	if rates.Links == 0 {
		return nil
	}
	rates.Suggest /= float64(rates.Links)
	rates.Popularity /= float64(rates.Links)
	return rates
}

// cutoff returns the time after which about a share of the links lie. It reports false if
// the times tell nothing, as when most links came in one bulk load.
func cutoff(g walks.Graph, share float64, grain int64) (int64, bool) {
	const sampledNodes = 20_000
	var times []int64
	var links []walks.Link
	for node := 0; node < g.Slots(); node += 1 + g.Slots()/sampledNodes {
		links = g.Sample(links[:0], int32(node), math.MaxInt, 0)
		for _, l := range links {
			times = append(times, l.Time)
		}
	}
	if len(times) == 0 {
		return 0, false
	}
	slices.Sort(times)
	last := int((1 - share) * float64(len(times)-1))
	return times[last], times[last]-times[last/2] >= grain && times[len(times)-1] > times[last]
}

// remainder is a graph without the links that are held out: those after a cutoff, or a random share.
type remainder struct {
	walks.Graph
	byTime bool
	cutoff int64
	share  float64
	seed   uint64
}

func (r *remainder) holdsOut(node int32, l walks.Link) bool {
	if r.byTime {
		return l.Time > r.cutoff
	}
	source := rng.New(r.seed, uint64(min(node, l.To))<<32|uint64(max(node, l.To)))
	return source.Float() < r.share
}

func (r *remainder) Link(a, b int32) (walks.Link, bool) {
	l, ok := r.Graph.Link(a, b)
	return l, ok && !r.holdsOut(a, l)
}

func (r *remainder) Sample(dst []walks.Link, node int32, limit int, phase float64) []walks.Link {
	all := r.Graph.Sample(dst, node, limit, phase)
	kept := slices.DeleteFunc(all[len(dst):], func(l walks.Link) bool { return r.holdsOut(node, l) })
	return all[:len(dst)+len(kept)]
}

// popularity is what one pass over the links of positive weight finds.
type popularity struct {
	held   sample[[2]int32] // links, from either end
	degree []int32          // without those
	ranked []int32          // the nodes, by that
	// side is 1 or −1 for each node of a bipartite graph. In any other graph it is nil.
	side []int8
}

func (r *remainder) popularity() *popularity {
	n := r.Slots()
	p := &popularity{degree: make([]int32, n), side: make([]int8, n)}
	bipartite := true
	var links []walks.Link
	for root := range int32(n) {
		if p.side[root] != 0 {
			continue
		}
		p.side[root] = 1
		p.ranked = append(p.ranked, root)
		for head := len(p.ranked) - 1; head < len(p.ranked); head++ {
			node := p.ranked[head]
			links = r.Graph.Sample(links[:0], node, math.MaxInt, 0)
			for _, l := range links {
				if l.Weight <= 0 {
					continue
				}
				if r.holdsOut(node, l) {
					p.held.add([2]int32{node, l.To})
				} else {
					p.degree[node]++
				}
				if p.side[l.To] == 0 {
					p.side[l.To] = -p.side[node]
					p.ranked = append(p.ranked, l.To)
				}
				bipartite = bipartite && p.side[l.To] != p.side[node]
			}
		}
	}
	if !bipartite {
		p.side = nil
	}
	slices.SortFunc(p.ranked, func(a, b int32) int { return cmp.Compare(p.degree[b], p.degree[a]) })
	return p
}

// mostPopular returns the first ranks for a node: those that it is not linked to, and in a
// bipartite graph only those of the other side.
func (p *popularity) mostPopular(g walks.Graph, node int32) (first []int32) {
	for _, other := range p.ranked {
		if other == node || p.side != nil && p.side[other] == p.side[node] {
			continue
		}
		if _, linked := g.Link(node, other); !linked {
			first = append(first, other)
		}
		if len(first) == firstRanks {
			break
		}
	}
	return first
}
