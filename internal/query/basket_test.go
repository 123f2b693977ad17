package query_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
)

func basketOf(k int, ids ...api.ID) api.SuggestRequest {
	return api.SuggestRequest{IDs: append([]api.ID{}, ids...), K: k}
}

// buy lets each customer take the items, in their order.
func buy(r *Rig, customers []string, items ...string) {
	for _, customer := range customers {
		r.Send(Star(customer, items)...)
	}
}

func TestABasketGetsOnlyOtherItems(t *testing.T) {
	r := NewRig(t, "")
	items := Names("item", 30)
	buy(r, []string{"wholesaler"}, items...)
	for k, customer := range Names("customer", 20) {
		buy(r, []string{customer}, items[k], items[29])
	}
	buy(r, []string{"loner"}, "item-apart")
	for _, ids := range [][]api.ID{{}, {"unknown"}, {"item3"}, {"item3", "item3"}, {"item3", "unknown", "item4"}} {
		found := suggest(r, basketOf(100, ids...))
		if len(found) < 29 || found[0].ID != "item29" {
			t.Errorf("%q gets %d nodes: %+v", ids, len(found), found[:1])
		}
		for _, n := range found {
			if !strings.HasPrefix(n.ID, "item") || slices.Contains(ids, api.ID(n.ID)) {
				t.Errorf("%q gets %s", ids, n.ID)
			}
		}
		req := basketOf(5, ids...)
		req.Where, req.Exclude = api.Where{"degree": map[string]any{"gte": 15}}, []api.ID{"item29"}
		expectSuggested(r, req, "wholesaler")
	}
}

func TestBestsellersAreDiscountedBesideOneItem(t *testing.T) {
	r := NewRig(t, "")
	customers := Names("customer", 200)
	buy(r, customers[:5], "torch", "bag", "battery")
	buy(r, customers[5:8], "torch", "bag")
	buy(r, customers[8:], "bag")
	expectSuggested(r, basketOf(2, "torch"), "battery bag")
	if found := suggest(r, basketOf(2)); found[0].ID != "bag" || found[1].Score <= 0 || found[0].Score <= found[1].Score {
		t.Errorf("an empty basket gets %+v", found)
	}
}

func TestOneVisitorDoesNotTakeOverARareItem(t *testing.T) {
	for _, many := range []int{8, 300} {
		r := NewRig(t, "")
		usual, spam := Names("item", 40), Names("spam", many)
		r.Send(ofKind("item", slices.Concat(usual, spam, []string{"rare", "partner"})...)...)
		for k, customer := range Names("customer", 400) {
			buy(r, []string{customer}, usual[k%40], usual[(k+7)%40], usual[(k+11)%40])
		}
		buy(r, []string{"customer1", "customer2"}, "rare", "partner")
		r.Send(Star("intruder", append([]string{"rare"}, spam...), `,"weight":100`)...)
		buy(r, []string{"newcomer"}, "rare")
		for _, req := range []api.SuggestRequest{{ID: "newcomer"}, basketOf(10, "rare"), basketOf(10, "item20", "rare"), {ID: "rare", Where: api.Where{"attrs.kind": "item"}}} {
			var ids []string
			for _, n := range suggest(r, req) {
				ids = append(ids, n.ID)
			}
			// What goes with the usual item has more visitors for it than the partner has.
			if rank := slices.Index(ids, "partner"); len(ids) != 10 || rank < 0 || rank > 0 && len(req.IDs) < 2 || strings.Count(fmt.Sprint(ids), "spam") > 3 {
				t.Errorf("%+v gets %q", req, ids)
			}
		}
	}
}

func TestDislikesDoNotGoWithAnItem(t *testing.T) {
	r := NewRig(t, "")
	for _, customer := range Names("customer", 4) {
		r.Send(Edge(customer, "tea"), Edge(customer, "gin", `,"weight":-1`), Edge(customer, "jam"))
	}
	expectSuggested(r, basketOf(1, "tea"), "jam")
}

func TestABasketWhateverTheDirectionOfEdges(t *testing.T) {
	for _, turned := range []int{1, 2} { // all edges, and every other
		r := NewRig(t, "")
		items := Names("item", 12)
		for k, customer := range Names("customer", 60) {
			for j, step := range []int{0, 1, 3} {
				ends := []string{customer, items[(k+step)%12]}
				if (k/12+j)%turned == 0 {
					slices.Reverse(ends)
				}
				r.Send(Edge(ends[0], ends[1]))
			}
		}
		for _, req := range []api.SuggestRequest{basketOf(50, "item0"), basketOf(50, "item0", "item1")} {
			found := suggest(r, req)
			if len(found) != 12-len(req.IDs) || slices.ContainsFunc(found, func(n api.Suggestion) bool { return !strings.HasPrefix(n.ID, "item") }) {
				t.Errorf("%q gets %+v", req.IDs, found)
			}
		}
	}
}

func TestABasketInAGraphOfOneSide(t *testing.T) {
	r := NewRig(t, "")
	r.Send(slices.Concat(Clique([]string{"tea", "pot", "cups"}), Path("cups", "coffee", "grinder"), []string{Edge("tea", "pot", `,"weight":4`)})...)
	expectSuggested(r, basketOf(3, "tea"), "pot cups coffee")
	expectSuggested(r, basketOf(1, "tea", "pot"), "cups")
}

func TestABasketOfVectors(t *testing.T) {
	r := NewRig(t, `"metric":"euclidean","k":2`)
	for i, x := range []float32{0, 1, 3, 100, 101, 103} {
		r.Send(WithVector(fmt.Sprint("v", i), x, 1))
	}
	expectSuggested(r, basketOf(4, "v0"), "v1 v2 v3 v4")
	expectSuggested(r, basketOf(1, "v0", "v3"), "v4")
	expectSuggested(r, basketOf(1, "v3", "v0"), "v1")
	if found := suggest(r, basketOf(4)); len(found) != 4 {
		t.Errorf("an empty basket gets %+v", found)
	}
}

func TestABasketOfTexts(t *testing.T) {
	r := NewRig(t, `"text":"body"`)
	for id, body := range []string{"green tea leaves", "steel garden spade", "black tea leaves", "steel garden fork", "wool socks"} {
		r.Send(fmt.Sprintf(`{"op":"node","id":"t%d","attrs":{"body":%q}}`, id, body))
	}
	expectSuggested(r, basketOf(2, "t0", "t1"), "t3 t2")
}
