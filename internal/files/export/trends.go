package export

import (
	"math"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/times"
	"github.com/embedd/embedd/internal/page"
	"github.com/embedd/embedd/internal/trends"
)

// arrivals yields the nodes that have a time.
func (s *sheet) arrivals(yield func(trends.Arrivals) bool) {
	for _, n := range s.Nodes {
		if at := n.Time.UnixMicro(); !n.Time.IsZero() && !yield(trends.Arrivals{Cluster: n.Cluster, First: at, Last: at, Count: 1}) {
			return
		}
	}
}

// pageTrends returns the trends of the sheet's own nodes, as of the latest of them.
func (s *sheet) pageTrends() (reply api.TrendsReply) {
	span := times.Period{First: math.MaxInt64, Last: math.MinInt64}
	var ids []int
	for a := range s.arrivals {
		span.First, span.Last = min(span.First, a.First), max(span.Last, a.Last)
		ids = append(ids, a.Cluster)
	}
	if len(ids) == 0 {
		return reply
	}
	slices.Sort(ids)
	ids = slices.DeleteFunc(slices.Compact(ids), func(id int) bool { return id == 0 })
	tally := trends.NewTally(span.Last, ids)
	for a := range s.arrivals {
		if place, clustered := slices.BinarySearch(ids, a.Cluster); clustered {
			tally.Add(int32(place), a.First, 1)
		}
	}
	calendar := trends.Calendar{Every: trends.SuitableBin(span, s.arrivals), Zone: time.UTC}
	bounds := calendar.Bounds(max(span.First, calendar.Earliest(span.Last, trends.PastPeriods)), span.Last)
	hidden := max(0, len(bounds)-1-page.MaxBars)
	reply.Every, reply.Partial = api.Duration(calendar.Every), true
	for _, start := range bounds[hidden : len(bounds)-1] {
		reply.Starts = append(reply.Starts, time.UnixMicro(start).UTC())
	}
	table, surging := trends.NewTable(bounds, s.arrivals), tally.Surging()
	for _, id := range ids {
		surge := math.Round(100*table.Surge(id)) / 100 // as the verb has it
		reply.Clusters = append(reply.Clusters, api.Trend{ID: id, Counts: table.Counts(id)[hidden:], Surge: surge, Surging: slices.Contains(surging, id)})
	}
	return reply
}
