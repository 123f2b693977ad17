package query_test

import (
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/rng"
	. "github.com/embedd/embedd/internal/testkit/spacetest"
)

// episodes has viewers watch some in a row, all at one time.
func episodes(viewers int, at string) (events []string) {
	names := Names("e", 40)
	for k, viewer := range Names("viewer", viewers) {
		events = append(events, Star(viewer, names[k%30:k%30+10], `,"time":"`+at+`"`)...)
	}
	return events
}

func TestTheLastLinkDecidesAmongLinksOfOneTime(t *testing.T) {
	const at = "2024-01-01T00:00:00Z"
	r := NewRig(t, "")
	r.Send(episodes(120, at)...)
	r.Send(slices.Concat(Star("ann", []string{"e10", "e30"}, `,"time":"`+at+`"`), Star("bob", []string{"e30", "e10"}, `,"time":"`+at+`"`))...)
	expectSuggested(r, api.SuggestRequest{ID: "ann", K: 1}, "e31")
	expectSuggested(r, api.SuggestRequest{ID: "bob", K: 1}, "e11")
	if via := suggest(r, api.SuggestRequest{ID: "ann", K: 1})[0].Via; via[0] != "e30" {
		t.Errorf("got via %v", via)
	}
	r.Send(`{"op":"delete_edge","source":"e30","target":"ann"}`)
	expectSuggested(r, api.SuggestRequest{ID: "ann", K: 1}, "e11")
	// The new node takes the slot of the deleted one, and none of its past.
	r.Send(Deletion("e11"), `{"op":"node","id":"heir"}`)
	r.Restart()
	expectSuggested(r, api.SuggestRequest{ID: "bob", K: 1}, "e12")
}

func TestALongerWindowBringsNoLinksBack(t *testing.T) {
	r := NewRig(t, `"window":"48h"`)
	r.Send(Edge("a", "b", `,"time":"2024-01-02T00:00:00Z"`), Edge("a", "c", `,"time":"2024-01-01T00:00:00Z"`), Edge("c", "b", `,"time":"2024-01-03T01:00:00Z"`))
	r.Configure(`"window":"480h"`)
	r.Restart()
	links := 0
	for range r.Read().Order.Latest() {
		links++
	}
	if links != 2 {
		t.Errorf("the order has %d links for 2 edges", links)
	}
}

func TestOrderAndTrustOutlastRestartsAndRewrites(t *testing.T) {
	for _, settings := range []string{"", `"window":"20m","half_life":"5m"`} {
		steady, restarted, source := NewRig(t, settings), NewRig(t, settings), rng.New(1)
		for part := range 8 {
			var events []string
			for k := range 400 {
				user, item, second := fmt.Sprint("u", source.IntN(40)), fmt.Sprint("i", source.IntN(60)), 100+400*part+k-source.IntN(100)
				switch draw := source.IntN(100); {
				case draw == 0:
					events = append(events, Deletion(item))
				case draw < 4:
					events = append(events, fmt.Sprintf(`{"op":"delete_edge","source":%q,"target":%q}`, user, item))
				default:
					events = append(events, Edge(user, item, fmt.Sprintf(`,"add":%d,"time":"2024-01-01T00:%02d:%02dZ"`, source.IntN(5)-1, second/60, second%60)))
				}
			}
			steady.Send(events...)
			if restarted.Send(events...); part%3 == 1 {
				restarted.Compact()
			}
			restarted.Restart()
		}
		if trust := steady.Trust(); len(trust.Lessons()) < 10 || !reflect.DeepEqual(trust, restarted.Trust()) {
			t.Errorf("%s: got %v, want %v", settings, restarted.Trust(), trust)
		}
		for _, user := range Names("u", 40) {
			want, got := suggest(steady, api.SuggestRequest{ID: api.ID(user)}), suggest(restarted, api.SuggestRequest{ID: api.ID(user)})
			if !slices.EqualFunc(got, want, func(a, b api.Suggestion) bool { return a.ID == b.ID && a.Score == b.Score }) {
				t.Fatalf("%s: %s gets %+v, want %+v", settings, user, got, want)
			}
		}
	}
}

func TestASpaceLearnsThatTheLatestIsWanted(t *testing.T) {
	r, source := NewRig(t, ""), rng.New(1)
	var events []string
	for k := range 3000 { // each story is read for a while, by anyone
		events = append(events, Edge(fmt.Sprint("reader", source.IntN(200)), fmt.Sprint("story", k/30)))
	}
	r.Send(Star("ann", []string{"story3", "story4"})...)
	r.Send(events...)
	expectSuggested(r, api.SuggestRequest{ID: "ann", K: 1}, "story99")
}

func TestTheOrderOfALoadedGraphOfOneSideDoesNotCount(t *testing.T) {
	names, source := Names("n", 300), rng.New(1)
	nodes := make([]string, len(names))
	var edges []string
	for k, id := range names {
		nodes[k] = fmt.Sprintf(`{"op":"node","id":%q}`, id)
		for range 8 {
			edges = append(edges, Edge(id, names[(k+1+source.IntN(20))%len(names)]))
		}
	}
	sorted, shuffled := NewRig(t, ""), NewRig(t, "")
	sorted.Send(slices.Concat(nodes, edges)...)
	for _, k := range source.Perm(len(edges)) {
		nodes = append(nodes, edges[k])
	}
	shuffled.Send(nodes...)
	for _, id := range names {
		want, got := suggest(sorted, api.SuggestRequest{ID: api.ID(id)}), suggest(shuffled, api.SuggestRequest{ID: api.ID(id)})
		if !slices.EqualFunc(got, want, func(a, b api.Suggestion) bool { return a.ID == b.ID }) {
			t.Fatalf("%s gets %+v, want %+v", id, got, want)
		}
	}
}
