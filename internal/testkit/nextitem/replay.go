// Package nextitem replays a stream of links, and counts how often a user's next item is among the ten that
// suggest offers just before, and among those of some simple rules.
package nextitem

import (
	"context"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/livemap"
)

const firstRanks = 10

// Event is a user's link to an item. An id may be a user in one event and an item in another.
type Event struct {
	User, Item string
	Time       time.Time
}

// Rates are the shares of the questions whose first ten held the item.
type Rates struct {
	Asked int
	// Suggest is the product's, and the others are the rules'.
	Suggest float64
	// PopularInMonth counts the last 30 days, and PopularLately the last 1,000 events.
	PopularInMonth, PopularLately float64
	// Followed goes by what followed the user's last items.
	Followed float64
}

// BestRule returns the highest rate of a rule.
func (r Rates) BestRule() float64 { return max(r.PopularInMonth, r.PopularLately, r.Followed) }

// Replay sends the events to a new map in order. Before each 12th of the last 20,000 it asks for suggestions,
// without a filter, if the user has a past and no link to the item. It also returns the map.
func Replay(ctx context.Context, events []Event) (Rates, *livemap.Map, error) {
	return replay(ctx, events, 20_000, 12)
}

func replay(ctx context.Context, events []Event, lastEvents, everyNth int) (Rates, *livemap.Map, error) {
	var rates Rates
	m, err := livemap.New(nil)
	if err != nil {
		return rates, nil, err
	}
	past, first := newRules(), max(0, len(events)-lastEvents)
	var unsent []api.Event
	for k, e := range events {
		user, item := past.number(e.User), past.number(e.Item)
		if k >= first && (k-first)%everyNth == 0 && past.hasPast(user) && past.isNew(user, item) {
			if err := m.Apply(unsent...); err != nil {
				return rates, nil, err
			}
			unsent = unsent[:0]
			reply, err := m.Suggest(ctx, api.SuggestRequest{ID: api.ID(e.User), K: firstRanks})
			if err != nil {
				return rates, nil, err
			}
			rates.Asked++
			rates.Suggest += hit(slices.ContainsFunc(reply.Nodes, func(s api.Suggestion) bool { return s.ID == e.Item }))
			rates.PopularInMonth += hit(slices.Contains(past.fill(nil, user, past.inMonth.counts), item))
			rates.PopularLately += hit(slices.Contains(past.fill(nil, user, past.lately.counts), item))
			rates.Followed += hit(slices.Contains(past.followed(user), item))
		}
		past.add(user, item, e.Time)
		unsent = append(unsent, api.Event{Op: api.OpEdge, Source: e.User, Target: e.Item, Add: new(1.0), Time: e.Time})
	}
	for _, rate := range []*float64{&rates.Suggest, &rates.PopularInMonth, &rates.PopularLately, &rates.Followed} {
		*rate /= float64(max(1, rates.Asked))
	}
	return rates, m, m.Apply(unsent...)
}

func hit(found bool) float64 {
	if found {
		return 1
	}
	return 0
}
