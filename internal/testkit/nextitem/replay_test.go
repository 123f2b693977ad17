package nextitem

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/embedd/embedd/internal/num/rng"
)

func TestTheRuleRanksWhatFollowedAndThenWhatIsPopular(t *testing.T) {
	r := newRules()
	for _, e := range [][2]string{
		{"ann", "cup"}, {"ann", "tea"}, {"ann", "jam"}, {"ann", "bun"}, {"ann", "pie"},
		{"bob", "ink"}, {"cy", "pen"}, {"dee", "pen"}, {"eve", "tea"},
	} {
		r.add(r.number(e[0]), r.number(e[1]), time.Time{})
	}
	var want []int32
	for _, id := range []string{"jam", "cup", "bun", "pie", "pen", "ink"} {
		want = append(want, r.number(id))
	}
	if got := r.followed(r.number("eve")); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v, of %v", got, want, r.numbers)
	}
}

// A rate above chance would mean that an event was seen before it was asked for.
func TestNothingForetellsARandomStream(t *testing.T) {
	source, events := rng.New(1), make([]Event, 6000)
	for k := range events {
		events[k] = Event{User: fmt.Sprint("u", source.IntN(300)), Item: fmt.Sprint("i", source.IntN(1000)), Time: time.Unix(int64(1e9+k), 0)}
	}
	rates, _, err := Replay(t.Context(), events)
	if err != nil || rates.Asked < 400 || max(rates.Suggest, rates.BestRule()) > 0.03 {
		t.Errorf("got %+v, %v", rates, err)
	}
}
