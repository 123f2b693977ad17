package nextitem

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// expectGain asks 800 times in the last tenth of a stream. Suggestions must reach a multiple of the best rule, and a report must say about what the replay found.
func expectGain(t *testing.T, events []Event, gain float64) {
	t.Helper()
	rates, m, err := replay(t.Context(), events, len(events)/10, len(events)/8000)
	if err != nil {
		t.Fatal(err)
	}
	if rates.Asked < 300 || rates.Suggest < gain*rates.BestRule() {
		t.Errorf("got %+v, and want %v times the best rule", rates, gain)
	}
	if _, err := m.Solve(t.Context(), api.SolveRequest{}); err != nil {
		t.Fatal(err)
	}
	reply, err := m.Report(t.Context(), api.ReportRequest{})
	if err != nil {
		t.Fatal(err)
	}
	users := reply.Suggestions.Hits
	const noise = 0.07 // of two samples of some hundreds
	if math.Abs(users.Suggest-rates.Suggest) > noise || math.Abs(*users.RecentPopularity-rates.PopularLately) > noise {
		t.Errorf("the report has %+v and %v for recent popularity, and the replay %+v", users, *users.RecentPopularity, rates)
	}
}

func TestSuggestKnowsWhatCameLastInAMadeUpShop(t *testing.T) {
	t.Parallel()
	expectGain(t, Shop(16_000)[:16_000], 1.1)
}

func TestSuggestBeatsTheRulesOnOnlineRetail(t *testing.T) {
	t.Parallel()
	testbed.NeedData(t)
	events, err := Open("online-retail", true)
	if err != nil {
		t.Fatal(err)
	}
	expectGain(t, events[:100_000], 1)
}

func TestSuggestBeatsTheRulesOnMessages(t *testing.T) {
	t.Parallel()
	testbed.NeedData(t)
	events, err := Open("CollegeMsg", false)
	if err != nil {
		t.Fatal(err)
	}
	if rates, _, err := Replay(t.Context(), events); err != nil || rates.Suggest < rates.BestRule() {
		t.Errorf("got %+v, %v", rates, err)
	}
}

// A list may be read days later, as in a mail. What is popular at one moment must not crowd it, for either end of a link.
func TestSuggestionsInAForumLastForAMonth(t *testing.T) {
	t.Parallel()
	testbed.NeedData(t)
	events, err := Open("mathoverflow", false)
	if err != nil {
		t.Fatal(err)
	}
	known, later := events[:len(events)/2], events[len(events)/2:]
	_, m, err := replay(t.Context(), known, 0, 1)
	if err != nil {
		t.Fatal(err)
	}
	past := newRules()
	for _, e := range known {
		past.add(past.number(e.User), past.number(e.Item), e.Time)
	}
	var suggested, popular float64
	for _, e := range later {
		if e.Time.Sub(later[0].Time) > 30*24*time.Hour {
			break
		}
		for _, ends := range [][2]string{{e.User, e.Item}, {e.Item, e.User}} {
			reply, err := m.Suggest(t.Context(), api.SuggestRequest{ID: api.ID(ends[0])})
			if asker, wanted := past.number(ends[0]), past.number(ends[1]); err == nil && past.isNew(asker, wanted) {
				suggested += hit(slices.ContainsFunc(reply.Nodes, func(s api.Suggestion) bool { return s.ID == ends[1] }))
				popular += hit(slices.Contains(past.fill(nil, asker, past.inMonth.counts), wanted))
			}
		}
	}
	if suggested < 1.5*popular || popular == 0 {
		t.Errorf("suggest finds %v links, and the month's popular targets %v", suggested, popular)
	}
}
