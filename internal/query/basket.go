package query

import (
	"cmp"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/walks"
)

// basket is a suggest query for "ids" under way.
type basket struct {
	suggester
	items     []int32      // the latest last
	shelf     *walks.Shelf // nil in a space without links
	qualifies func(slot int32) bool
}

// suggestForBasket ranks by links, then by vectors, and fills the list with what is popular and what is near on the map.
func (s *Reader) suggestForBasket(req *api.SuggestRequest, k int, reply *api.SuggestReply) (err error) {
	switch {
	case req.ID != "":
		return api.Errorf(api.BadRequest, `give either "id" or "ids", and not both`)
	case len(req.IDs) > api.MaxIDs:
		return api.Errorf(api.TooLarge, `"ids" has %d ids; the limit is %d`, len(req.IDs), api.MaxIDs)
	}
	b := basket{suggester: suggester{Reader: s, req: *req, query: s.walkQuery(walks.Nobody, k), found: []api.Suggestion{}}}
	b.items, reply.Missing = s.slotsOf(req.IDs)
	if b.qualifies, err = s.qualifier(req.Where, req.Exclude, nil); err != nil {
		return err
	}
	b.byLinks()
	b.byVectors()
	b.query.Allows = b.surelyFits
	if len(b.found) == 0 {
		b.add(walks.PopularWithScores(b.query))
	} else if b.short() {
		b.fillWith(walks.Popular(b.query)...)
	}
	err = b.fillFromAround()
	reply.Nodes = b.found
	return err
}

// slotsOf returns the slots of some ids, each where it comes last, and the ids that have none.
func (s *Reader) slotsOf(ids []api.ID) (slots []int32, missing []string) {
	missing = []string{}
	for _, id := range ids {
		if slot, known := s.Graph.Find(string(id)); known {
			slots = append(slices.DeleteFunc(slots, func(other int32) bool { return other == slot }), slot)
		} else {
			missing = append(missing, string(id))
		}
	}
	return slots, missing
}

// isNew reports whether a node qualifies, and is neither in the basket nor listed.
func (b *basket) isNew(slot int32) bool {
	return b.qualifies(slot) && !slices.Contains(b.items, slot) && !b.lists(b.Graph.ID(slot))
}

// mayFit is for the nodes to which the basket's links lead.
func (b *basket) mayFit(slot int32) bool {
	if !b.isNew(slot) {
		return false
	}
	holds, known := b.shelf.Holds(slot)
	return holds || !known
}

// surelyFits is for all other nodes. Where links do not tell a node's side, the attribute "kind" does.
func (b *basket) surelyFits(slot int32) bool {
	if isNew := b.isNew(slot); !isNew || b.shelf == nil {
		return isNew
	}
	if holds, known := b.shelf.Holds(slot); known {
		return holds
	}
	kind := b.kindOf(slot)
	return kind == b.kindOf(b.shelf.Item) && (kind != "" || b.Graph.Degree(slot) == 0)
}

func (b *basket) byLinks() {
	linked := slices.DeleteFunc(slices.Clone(b.items), func(slot int32) bool { return b.Graph.Degree(slot) == 0 })
	if len(linked) == 0 {
		b.shelf = walks.UsualShelf(b.query)
		return
	}
	b.shelf = walks.ShelfOf(b.query, linked[len(linked)-1])
	q := b.query
	q.Allows = b.mayFit
	if len(linked) == 1 {
		b.add(walks.Together(q, linked[0], b.shelf.Sides))
		return
	}
	q.Items = linked
	ranked, _ := walks.Suggest(q)
	b.add(ranked)
}

// rankOwnSide ranks anew, as for a basket of one, if a filter has led from a node to its own side of the graph:
// to the items that go with an item, or the customers who are like a customer.
func (g *suggester) rankOwnSide() {
	q := g.query
	if len(g.found) == 0 || g.Graph.Degree(q.Node) == 0 {
		return
	}
	first, _ := g.Graph.Find(g.found[0].ID)
	shelf := walks.ShelfOf(q, q.Node)
	if holds, _ := shelf.Holds(first); !holds || shelf.Sides == walks.One {
		return
	}
	g.found = g.found[:0]
	g.add(walks.Together(q, q.Node, walks.Two))
	if g.short() && len(q.Alike) == 0 {
		g.fillWith(walks.Popular(q)...)
	}
}

// byVectors merges the latest items' lists of nearest vectors. A node gains from each list by its rank there.
func (b *basket) byVectors() {
	const mostItems, mostVia, earlier = 10, 3, 0.6 // the last is what an item counts beside the next
	if !b.short() {
		return
	}
	var ranked []walks.Suggestion
	places, share := map[int32]int{}, 1-earlier
	if len(b.found) > 0 {
		share *= b.found[len(b.found)-1].Score
	}
	for _, item := range slices.Backward(b.items[max(0, len(b.items)-mostItems):]) {
		for rank, hit := range b.Vectors.Near(item) {
			place, seen := places[hit.Slot]
			if !seen {
				place, places[hit.Slot] = len(ranked), len(ranked)
				ranked = append(ranked, walks.Suggestion{Node: hit.Slot})
			}
			r := &ranked[place]
			r.Score += share / float64(rank+2)
			if len(r.Via) < mostVia {
				r.Via = append(r.Via, item)
			}
		}
		share *= earlier
	}
	ranked = slices.DeleteFunc(ranked, func(r walks.Suggestion) bool { return !b.surelyFits(r.Node) })
	slices.SortStableFunc(ranked, func(x, y walks.Suggestion) int { return cmp.Compare(y.Score, x.Score) })
	b.add(ranked)
}

// fillFromAround completes a short list with the vectors nearest to the latest item, and then with the nearest on
// the map, whose middle stands for an empty basket. Only with a filter does it take nodes of the other side.
func (b *basket) fillFromAround() error {
	requests := []api.NearRequest{{Coords: make([]float32, b.Listing().Dim(nil))}}
	if n := len(b.items); n > 0 {
		latest := api.ID(b.Graph.ID(b.items[n-1]))
		requests = []api.NearRequest{{ID: latest, Original: true}, {ID: latest}}
		if b.Vectors.Point(b.items[n-1]) == nil {
			requests = requests[1:]
		}
	}
	// To ask for more is quicker than to exclude the basket.
	wanted := b.query.K + len(b.items)
	if b.shelf != nil {
		wanted = 2*wanted + 64 // some are customers
	}
	var passedOver []int32
	for _, req := range requests {
		if !b.short() {
			break
		}
		req.K, req.Where, req.Exclude = min(wanted, api.MaxIDs), b.req.Where, b.req.Exclude
		if wanted > api.MaxIDs {
			req.Exclude = slices.Concat(b.req.IDs, b.req.Exclude)
			req.Exclude = req.Exclude[:min(len(req.Exclude), api.MaxPage)]
		}
		var reply api.NearReply
		if err := b.Near(&req, &reply); err != nil {
			return err
		}
		for _, n := range reply.Nodes {
			if slot, _ := b.Graph.Find(n.ID); b.surelyFits(slot) {
				b.fillWith(slot)
			} else if len(b.req.Where) > 0 && b.isNew(slot) {
				passedOver = append(passedOver, slot)
			}
		}
	}
	b.fillWith(passedOver...)
	return nil
}
