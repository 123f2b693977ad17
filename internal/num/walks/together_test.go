package walks_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/walks"
)

// A store of an earlier format has edges, but not their order or direction.
func TestItemsAreToldFromCustomersWithoutAnOrder(t *testing.T) {
	var g graph.Graph
	buy := func(customer, item int) {
		a, _ := g.Add(fmt.Sprint("customer", customer))
		b, _ := g.Add(fmt.Sprint("item", item))
		g.SetEdge(a, b, graph.Edge{Weight: 1})
	}
	for item := range 40 {
		buy(-1, item) // has the most links of all
	}
	for customer := range 200 {
		buy(customer, customer%40)
		buy(customer, customer%40^1)
	}
	q := walks.Query{Graph: walks.Live{Graph: &g}, Node: walks.Nobody, K: 3}
	shelf := walks.UsualShelf(q)
	for node := range g.All() {
		if holds, known := shelf.Holds(node); !known || holds != strings.HasPrefix(g.ID(node), "item") {
			t.Fatalf("%s: holds %v, known %v", g.ID(node), holds, known)
		}
	}
	item, _ := g.Find("item6")
	if found := walks.Together(q, item, shelf.Sides); len(found) != 3 || g.ID(found[0].Node) != "item7" {
		t.Errorf("got %+v", found)
	}
}
