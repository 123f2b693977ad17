package livemap_test

import (
	"bytes"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/livemap"
)

func TestTrendsCountEachDayAndOutlastASave(t *testing.T) {
	m, err := livemap.New(nil)
	if err != nil {
		t.Fatal(err)
	}
	first, perDay := time.Date(2024, 3, 4, 12, 0, 0, 0, time.UTC), []int{3, 0, 5}
	for day, count := range perDay {
		for k := range count {
			if err := m.Apply(api.Event{Op: api.OpNode, ID: strconv.Itoa(10*day + k), Time: first.AddDate(0, 0, day)}); err != nil {
				t.Fatal(err)
			}
		}
	}
	var saved bytes.Buffer
	if err := m.Save(&saved); err != nil {
		t.Fatal(err)
	}
	loaded, err := livemap.Load(&saved)
	if err != nil {
		t.Fatal(err)
	}
	for name, each := range map[string]*livemap.Map{"live": m, "loaded": loaded} {
		reply, err := each.Trends(t.Context(), api.TrendsRequest{Every: api.Duration(24 * time.Hour)})
		if err != nil || !slices.Equal(reply.Total, perDay) || !reply.Partial {
			t.Errorf("%s: got %+v and %v, want the totals %v with a partial last day", name, reply, err, perDay)
		}
	}
}
