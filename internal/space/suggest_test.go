package space_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
)

func (r *rig) suggest(req api.SuggestRequest) []api.Suggestion {
	r.t.Helper()
	var reply api.SuggestReply
	if err := r.view().eager().Suggest(&req, &reply); err != nil {
		r.t.Fatal(err)
	}
	return reply.Nodes
}

func (r *rig) expectSuggested(req api.SuggestRequest, want string) {
	r.t.Helper()
	var ids []string
	for _, s := range r.suggest(req) {
		ids = append(ids, s.ID)
	}
	if got := strings.Join(ids, " "); got != want {
		r.t.Errorf("%+v: got %q, want %q", req, got, want)
	}
}

func ofKind(kind string, ids ...string) (events []string) {
	for _, id := range ids {
		events = append(events, fmt.Sprintf(`{"op":"node","id":%q,"attrs":{"kind":%q}}`, id, kind))
	}
	return events
}

func TestACustomerIsOfferedItems(t *testing.T) {
	r := newRig(t, "")
	r.send(slices.Concat(star("ann", []string{"tea", "jam"}), star("bob", []string{"tea", "jam", "bun"}), star("cy", []string{"bun", "pie"}))...)
	r.send(edge("dee", "ink"))
	r.expectSuggested(api.SuggestRequest{ID: "ann"}, "bun pie")
	r.send(slices.Concat(ofKind("customer", "ann", "bob", "cy", "dee"), ofKind("item", "tea", "jam", "bun", "pie", "ink"))...)
	r.expectSuggested(api.SuggestRequest{ID: "ann"}, "bun pie ink")
	r.expectSuggested(api.SuggestRequest{ID: "ann", Exclude: []api.ID{"bun", "ink"}}, "pie")
	r.expectSuggested(api.SuggestRequest{ID: "ann", Where: api.Where{"attrs.kind": "customer"}}, "bob cy dee")
}

func TestOnlyPositiveEdgesLeadToSuggestions(t *testing.T) {
	r := newRig(t, "")
	r.send(`{"op":"edge","source":"a","target":"foe","weight":-5}`, `{"op":"edge","source":"a","target":"nil","weight":0}`)
	r.send(edge("a", "friend"), edge("friend", "good"), edge("friend", "foe"), edge("nil", "far"))
	found := r.suggest(api.SuggestRequest{ID: "a"})
	if len(found) != 2 || found[0].ID != "good" || !slices.Equal(found[0].Via, []string{"friend"}) || found[1].Score != 0 {
		t.Errorf("got %+v", found)
	}
}

func TestSuggestionsWithoutEdges(t *testing.T) {
	r := newRig(t, `"metric":"euclidean","k":3`)
	for i := range 8 {
		r.send(fmt.Sprintf(`{"op":"node","id":"v%d","vector":[%d,1]}`, i, i*i))
	}
	r.expectSuggested(api.SuggestRequest{ID: "v0", K: 6}, "v1 v2 v3 v4 v5 v6")
	r.send(slices.Concat(star("fan", []string{"v1", "v2", "v7"}), []string{`{"op":"node","id":"new"}`})...)
	r.expectSuggested(api.SuggestRequest{ID: "v0", K: 1}, "fan")
	r.expectSuggested(api.SuggestRequest{ID: "new", K: 1}, "fan")
}

func TestSuggestionsAreTheSameAfterARestart(t *testing.T) {
	r := newRig(t, "")
	leaves := names("n", 1500)
	r.send(ring(leaves)...)
	slices.Reverse(leaves)
	r.send(star("hub", leaves)...)
	r.send(deletion("n7"))
	for _, id := range []api.ID{"n3", "hub"} {
		req := api.SuggestRequest{ID: id, K: 50}
		before := r.suggest(req)
		r.compact()
		r.restart()
		if after := r.suggest(req); !reflect.DeepEqual(before, after) || id != "hub" && len(after) != req.K {
			t.Errorf("%s: got %+v, then %+v", id, before, after)
		}
	}
}
