package refusals

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/rs/zerolog"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/store"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T) *store.Store {
	st, err := store.Open(t.TempDir(), zerolog.Nop())
	check(t, err)
	t.Cleanup(func() { st.Close() })
	return st
}

// messages returns the refusals of those from first to last, which each have some.
func messages(first, last uint64, each int) (refused []api.Rejection) {
	for seq := first; seq <= last; seq++ {
		for index := range each {
			refused = append(refused, api.Rejection{Space: "s", Seq: seq, Index: index, Event: fmt.Appendf(nil, `{"id":"n%d"}`, seq)})
		}
		refused[len(refused)-each].Refused = each
	}
	return refused
}

func keep(t *testing.T, st *store.Store, refused []api.Rejection) {
	letters, err := Letters("unsent", refused, refused)
	check(t, err)
	check(t, st.Update(store.Update{Letters: letters}))
}

func read(t *testing.T, st *store.Store, req api.RejectedRequest) (all []api.Rejection) {
	check(t, Read(st, "s", math.MaxUint64, req, func(r api.Rejection) bool { all = append(all, r); return true }))
	return all
}

func samePlaces(a, b []api.Rejection) bool {
	return slices.EqualFunc(a, b, func(a, b api.Rejection) bool { return a.Seq == b.Seq && a.Index == b.Index })
}

func TestRunsThatOverlapAfterACrashAreReadOnce(t *testing.T) {
	st := open(t)
	for _, batch := range [][2]uint64{{1, 4}, {5, 7}, {1, 2}, {3, 4}, {5, 9}} {
		keep(t, st, messages(batch[0], batch[1], 3))
	}
	if got := read(t, st, api.RejectedRequest{FromSeq: 2, FromIndex: 1, ToSeq: 8}); !samePlaces(got, messages(2, 8, 3)[1:]) {
		t.Errorf("got %+v", got)
	}
}

func TestAFloodLeavesTheLastRefusalsAndTheFirstOfEachMessage(t *testing.T) {
	st := open(t)
	keep(t, st, messages(1, 30, 1000))
	check(t, Trim(st))
	last, firsts := read(t, st, api.RejectedRequest{}), read(t, st, api.RejectedRequest{PerMessage: true})
	if len(last) < Kept || len(last) > Kept+2000 || last[len(last)-1].Seq != 30 || !samePlaces(firsts, messages(1, 30, 1)) || firsts[0].Refused != 1000 {
		t.Errorf("there are %d refusals, and the firsts %+v", len(last), firsts)
	}
}

func TestADeletionReachesTheEarlierRefusalsThatNameItsID(t *testing.T) {
	for event, named := range map[string]bool{
		`{"op":"edge","source":12,"target":"b"}`: true,
		`{"op":"edge","sorce":"\u00312"}`:        true,
		`{"attrs":{"knows":["12"]}}`:             true,
		`"{\"op\":\"node\",\"id\":\"12\",\"at"`:  true,
		`"12,b,0.5"`:                             true,
		`{"op":"edge","weight":12,"id":"123"}`:   false,
	} {
		st, x := open(t), new(Redactor)
		_, _, err := x.Redact(st, "s", []space.Deletion{{ID: "other", Seq: 1}}, nil)
		check(t, err)
		earlier := []api.Rejection{{Space: "s", Seq: 2, Message: `no "12"`, Event: json.RawMessage(event), Refused: 1}}
		_, _, err = x.Redact(st, "s", nil, earlier)
		check(t, err)
		keep(t, st, earlier)
		later, letters, err := x.Redact(st, "s", []space.Deletion{{ID: "12", Seq: 3}}, []api.Rejection{{Space: "s", Seq: 3, Index: 1, Event: json.RawMessage(event)}})
		check(t, err)
		check(t, st.Update(store.Update{Letters: letters}))
		for _, perMessage := range []bool{false, true} {
			got := read(t, st, api.RejectedRequest{PerMessage: perMessage})[0]
			if (string(got.Event) == "null") != named || (got.Message == withheld) != named || string(later[0].Event) != event {
				t.Errorf("%s has become %s with %q, and a later one %s", event, got.Event, got.Message, later[0].Event)
			}
		}
	}
}

func TestARefusalOfFormat2DoesNotShowASourcesMessage(t *testing.T) {
	for text, want := range map[string]string{`{"event":{"card":"4111"},"source":{"name":"orders"}}`: "null", `{"event":{"op":"x"}}`: `{"op":"x"}`} {
		if all, err := decode(store.Letter{Data: []byte(text)}); err != nil || string(all[0].Event) != want {
			t.Errorf("%s gives %+v, %v", text, all, err)
		}
	}
}
