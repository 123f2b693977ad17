package query_test

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
)

func suggest(r *Rig, req api.SuggestRequest) []api.Suggestion {
	r.T.Helper()
	var reply api.SuggestReply
	if err := r.Read().Eager().Suggest(&req, &reply); err != nil {
		r.T.Fatal(err)
	}
	return reply.Nodes
}

func expectSuggested(r *Rig, req api.SuggestRequest, want string) {
	r.T.Helper()
	var ids []string
	for _, s := range suggest(r, req) {
		ids = append(ids, s.ID)
	}
	if got := strings.Join(ids, " "); got != want {
		r.T.Errorf("%+v: got %q, want %q", req, got, want)
	}
}

func ofKind(kind string, ids ...string) (events []string) {
	for _, id := range ids {
		events = append(events, fmt.Sprintf(`{"op":"node","id":%q,"attrs":{"kind":%q}}`, id, kind))
	}
	return events
}

func TestACustomerIsOfferedItems(t *testing.T) {
	r := NewRig(t, "")
	r.Send(slices.Concat(Star("ann", []string{"tea", "jam"}), Star("bob", []string{"tea", "jam", "bun"}), Star("cy", []string{"bun", "pie"}))...)
	r.Send(Edge("dee", "ink"))
	expectSuggested(r, api.SuggestRequest{ID: "ann"}, "bun pie")
	r.Send(slices.Concat(ofKind("customer", "ann", "bob", "cy", "dee"), ofKind("item", "tea", "jam", "bun", "pie", "ink"))...)
	expectSuggested(r, api.SuggestRequest{ID: "ann"}, "bun pie ink")
	expectSuggested(r, api.SuggestRequest{ID: "ann", Exclude: []api.ID{"bun", "ink"}}, "pie")
	expectSuggested(r, api.SuggestRequest{ID: "ann", Where: api.Where{"attrs.kind": "customer"}}, "bob cy dee")
}

func TestOnlyPositiveEdgesLeadToSuggestions(t *testing.T) {
	r := NewRig(t, "")
	r.Send(`{"op":"edge","source":"a","target":"foe","weight":-5}`, `{"op":"edge","source":"a","target":"nil","weight":0}`)
	r.Send(Edge("a", "friend"), Edge("friend", "good"), Edge("friend", "foe"), Edge("nil", "far"))
	found := suggest(r, api.SuggestRequest{ID: "a"})
	if len(found) != 2 || found[0].ID != "good" || !slices.Equal(found[0].Via, []string{"friend"}) || found[1].Score != 0 {
		t.Errorf("got %+v", found)
	}
}

func TestSuggestionsWithoutEdges(t *testing.T) {
	r := NewRig(t, `"metric":"euclidean","k":3`)
	for i := range 8 {
		r.Send(fmt.Sprintf(`{"op":"node","id":"v%d","vector":[%d,1]}`, i, i*i))
	}
	expectSuggested(r, api.SuggestRequest{ID: "v0", K: 6}, "v1 v2 v3 v4 v5 v6")
	r.Send(slices.Concat(Star("fan", []string{"v1", "v2", "v7"}), []string{`{"op":"node","id":"new"}`})...)
	expectSuggested(r, api.SuggestRequest{ID: "v0", K: 1}, "fan")
	expectSuggested(r, api.SuggestRequest{ID: "new", K: 1}, "v7")
}

func TestSuggestionsAreTheSameAfterARestart(t *testing.T) {
	r := NewRig(t, "")
	leaves := Names("n", 1500)
	r.Send(Ring(leaves)...)
	slices.Reverse(leaves)
	r.Send(Star("hub", leaves)...)
	r.Send(Deletion("n7"))
	for _, id := range []api.ID{"n3", "hub"} {
		req := api.SuggestRequest{ID: id, K: 50}
		before := suggest(r, req)
		r.Compact()
		r.Restart()
		if after := suggest(r, req); !reflect.DeepEqual(before, after) || id != "hub" && len(after) != req.K {
			t.Errorf("%s: got %+v, then %+v", id, before, after)
		}
	}
}
