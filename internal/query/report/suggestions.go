package report

import (
	"cmp"
	"context"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/order"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/num/walks"
)

const (
	firstRanks  = 10
	triedLinks  = 600  // for each side, which gives a hit rate to about ±0.02
	recentLinks = 1000 // that recent popularity counts
)

// hitRates holds out a share of the published edges, and counts for each side how often suggestions and
// popularity find them again. It returns nil if no such edge has an end with others.
func (ev *evaluation) hitRates(ctx context.Context, share float64) *api.HitRates {
	whole := ev.Links
	if whole.Graph == nil {
		whole.Graph = walks.Frozen{Frozen: ev.Graph}
	}
	t := newTrial(whole, share, uint64(ev.Settings.Seed))
	rates := &api.HitRates{Newest: t.newest}
	for _, role := range t.roles() {
		if side := t.try(ctx, role); side.Links > 0 {
			rates.Sides = append(rates.Sides, api.SideHitRates{Role: t.nameOf(role), Example: ev.LinkedID(side.first), Hits: side.Hits})
		}
	}
	if len(rates.Sides) == 0 {
		return nil
	}
	rates.Hits = rates.Sides[0].Hits
	return rates
}

// roles returns the ends from which links are asked for. Without sides each link is held in both directions.
func (t *trial) roles() []order.Role {
	if !t.directed && t.side == nil {
		return []order.Role{order.Source}
	}
	return []order.Role{order.Source, order.Target}
}

func (t *trial) nameOf(role order.Role) string {
	if !t.directed {
		return ""
	}
	return [...]string{order.Source: "source", order.Target: "target"}[role]
}

// sideRates are those of one role, with the first node that was asked about.
type sideRates struct {
	api.Hits
	first int32
}

// try asks for some of the held-out links from one of their ends.
func (t *trial) try(ctx context.Context, role order.Role) (r sideRates) {
	var suggested, popular, recent float64
	source := rng.New(t.seed)
	for _, k := range source.Perm(len(t.held.kept)) {
		if r.Links == triedLinks || ctx.Err() != nil {
			break
		}
		link := t.held.kept[k]
		q, wanted := t.before(link), link.ends[role.Other()]
		q.Node, q.K = link.ends[role], firstRanks
		// A stream brings new nodes, which nobody can suggest. At random, it is only the trial that has left a node alone.
		if !hasLinks(q.Graph, q.Node) || !t.newest && !hasLinks(q.Graph, wanted) {
			continue
		}
		if r.Links++; r.Links == 1 {
			r.first = q.Node
		}
		if found, _ := walks.Suggest(q); slices.ContainsFunc(found, func(s walks.Suggestion) bool { return s.Node == wanted }) {
			suggested++
		}
		if t.isAmongFirst(wanted, t.byDegree, q) {
			popular++
		}
		if t.hasRecent() && t.isAmongFirst(wanted, recentlyPopular(q.Order, role.Other()), q) {
			recent++
		}
	}
	tried := float64(max(1, r.Links))
	if r.Suggest, r.Popularity = suggested/tried, popular/tried; t.hasRecent() {
		r.RecentPopularity = new(recent / tried)
	}
	return r
}

func (t *trial) hasRecent() bool { return t.newest && t.directed }

func hasLinks(g walks.Graph, node int32) bool {
	for limit := 8; ; limit *= 8 {
		if len(g.Sample(nil, node, limit, 0)) > 0 {
			return true
		} else if limit >= g.Degree(node) {
			return false
		}
	}
}

// recentlyPopular ranks the nodes by how many of the latest links have them in a role. Of equals, the latest comes first.
func recentlyPopular(log *order.Log, role order.Role) (ranked []int32) {
	counts, read := map[int32]int{}, 0
	for _, link := range log.Latest() {
		if counts[link.Ends[role]]++; counts[link.Ends[role]] == 1 {
			ranked = append(ranked, link.Ends[role])
		}
		if read++; read == recentLinks {
			break
		}
	}
	slices.SortStableFunc(ranked, func(a, b int32) int { return cmp.Compare(counts[b], counts[a]) })
	return ranked
}

// isAmongFirst reports whether a node is among the first of a ranking that the query's node is not linked to. In a
// bipartite graph only the other side counts.
func (t *trial) isAmongFirst(wanted int32, ranked []int32, q walks.Query) bool {
	ahead := 0
	for _, other := range ranked {
		if other == wanted || ahead == firstRanks {
			return ahead < firstRanks
		}
		if other == q.Node || t.side != nil && t.side[other] == t.side[q.Node] {
			continue
		}
		if _, linked := q.Graph.Link(q.Node, other); !linked {
			ahead++
		}
	}
	return false
}
