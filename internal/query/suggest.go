package query

import (
	"slices"
	"time"

	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/walks"
)

// suggester is one suggest query under way.
type suggester struct {
	*Reader
	req   api.SuggestRequest
	query walks.Query
	found []api.Suggestion
}

// Suggest answers a suggest query.
func (s *Reader) Suggest(req *api.SuggestRequest, reply *api.SuggestReply) error {
	reply.Reply = s.Head()
	k, err := count("k", req.K, 10, api.MaxIDs)
	if err != nil {
		return err
	}
	if req.IDs != nil {
		return s.suggestForBasket(req, k, reply)
	}
	slot, known := s.Graph.Find(string(req.ID))
	switch {
	case req.ID == "":
		return api.Errorf(api.BadRequest, `give "id", or a basket as "ids", which may be an empty list`)
	case !known:
		return unknownNode(req.ID)
	}
	g := suggester{Reader: s, req: *req, query: s.walkQuery(slot, k)}
	for _, hit := range s.Vectors.Near(slot) {
		g.query.Alike = append(g.query.Alike, hit.Slot)
	}
	err = g.suggest()
	reply.Nodes = g.found
	return err
}

func (s *Reader) walkQuery(node int32, k int) walks.Query {
	return walks.Query{Graph: walks.Live{Graph: s.Graph}, Recency: s.recency(), Order: s.Order, Trust: s.Trust(), Node: node, K: k}
}

func (s *Reader) recency() walks.Recency {
	return walks.Recency{Clock: s.Clock(), Window: time.Duration(s.Settings().Window).Microseconds()}
}

func (g *suggester) short() bool { return len(g.found) < g.query.K }

// suggest keeps to the other side of a bipartite graph, unless a filter says what is wanted.
func (g *suggester) suggest() error {
	filtered := len(g.req.Where) > 0
	sides, err := g.walk(filtered)
	if err != nil {
		return err
	}
	if filtered && sides != walks.One {
		g.rankOwnSide()
	}
	// Walks alone cannot tell the sides of a tree, or those of the nodes that fill a list.
	if sidesInDoubt := sides == walks.Unknown || sides == walks.Two && g.short(); sidesInDoubt && !filtered {
		g.req.Where = g.otherKinds()
		if g.req.Where == nil && sides == walks.Two && len(g.found) > 0 {
			return nil
		}
		if g.req.Where != nil || sides == walks.Two {
			if _, err := g.walk(true); err != nil {
				return err
			}
		}
	}
	return g.fill()
}

// walk replaces what was found by the ranking of the walks.
func (g *suggester) walk(ownSide bool) (sides walks.Sides, err error) {
	if g.query.Allows, err = g.qualifier(g.req.Where, g.req.Exclude, nil); err != nil {
		return sides, err
	}
	g.query.OwnSide = ownSide
	ranked, sides := walks.Suggest(g.query)
	g.found = make([]api.Suggestion, 0, len(ranked))
	g.add(ranked)
	return sides, nil
}

// add appends nodes that are not yet listed, until the list is full.
func (g *suggester) add(ranked []walks.Suggestion) {
	for _, r := range ranked[:min(len(ranked), g.query.K-len(g.found))] {
		n, _ := g.Listing().Node(nil, r.Node)
		via := make([]string, len(r.Via))
		for k, slot := range r.Via {
			via[k] = g.Graph.ID(slot)
		}
		g.found = append(g.found, api.Suggestion{Node: n, Score: r.Score, Via: via})
	}
}

func (g *suggester) kindOf(slot int32) string { return gjson.Get(g.Nodes.At(slot).Attrs, "kind").Str }

func (g *suggester) lists(id string) bool {
	return slices.ContainsFunc(g.found, func(s api.Suggestion) bool { return s.ID == id })
}

// otherKinds returns the filter that leaves out the nodes with this one's attribute "kind". It
// returns nil unless the node has neighbours, and they have other kinds.
func (g *suggester) otherKinds() api.Where {
	const asked = 16
	own := g.kindOf(g.query.Node)
	if own == "" || g.Graph.Degree(g.query.Node) == 0 {
		return nil
	}
	for neighbor := range g.Graph.Sample(g.query.Node, asked, 0) {
		if g.kindOf(neighbor) == own {
			return nil
		}
	}
	return api.Where{"attrs.kind": map[string]any{"not": own}}
}

// fill completes a short list with the nearest vectors, and then with the nearest on the map. For a
// node whose place means nothing, popular nodes come before those.
func (g *suggester) fill() error {
	slot := g.query.Node
	hasVector := g.Vectors.Point(slot) != nil
	if hasVector {
		if err := g.fillWithNearest(true); err != nil {
			return err
		}
	}
	if g.short() && !hasVector && !g.hasPlace() {
		g.fillWith(walks.Popular(g.query)...)
	}
	return g.fillWithNearest(false)
}

// hasPlace reports whether the user or an edge has put the node where it is.
func (g *suggester) hasPlace() bool {
	const asked = 16
	slot := g.query.Node
	for _, e := range g.Graph.Sample(slot, asked, 0) {
		if e.Weight > 0 {
			return true
		}
	}
	return g.Nodes.Pin(slot) != nil || g.Nodes.Start(slot) != nil
}

func (g *suggester) fillWithNearest(original bool) error {
	if !g.short() {
		return nil
	}
	req := api.NearRequest{ID: g.req.ID, K: g.query.K, Original: original, Where: g.req.Where, Exclude: g.req.Exclude, Unlinked: true}
	var reply api.NearReply
	if err := g.Near(&req, &reply); err != nil {
		return err
	}
	for _, n := range reply.Nodes {
		slot, _ := g.Graph.Find(n.ID)
		g.fillWith(slot)
	}
	return nil
}

// fillWith appends the nodes that are not yet listed, without scores, until the list is full.
func (g *suggester) fillWith(slots ...int32) {
	for _, slot := range slots {
		if g.short() && !g.lists(g.Graph.ID(slot)) {
			g.add([]walks.Suggestion{{Node: slot}})
		}
	}
}
