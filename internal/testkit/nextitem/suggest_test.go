package nextitem

import (
	"math"
	"testing"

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
	expectGain(t, Shop(16_000)[:16_000], 1)
}

func TestSuggestKeepsUpWithTheRulesOnOnlineRetail(t *testing.T) {
	t.Parallel()
	testbed.NeedData(t)
	events, err := Open("online-retail", true)
	if err != nil {
		t.Fatal(err)
	}
	expectGain(t, events[:100_000], 0.9)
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
