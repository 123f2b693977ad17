package query

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/times"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/trends"
)

// Trends answers a trends query with at most about Budget bytes of JSON.
func (s *Reader) Trends(req *api.TrendsRequest, reply *api.TrendsReply) error {
	*reply = api.TrendsReply{Reply: s.Head(), Starts: []time.Time{}, Total: []int{}, Clusters: []api.Trend{}}
	limit, err := count("limit", min(req.Limit, api.MaxPage), 1000, api.MaxPage)
	if err != nil {
		return err
	}
	if err := s.checkTopic(req.Cluster); err != nil {
		return err
	}
	span, err := s.spanOf(req)
	if err != nil {
		return err
	}
	bounds, hidden, err := s.binsOf(span, req)
	if reply.Every = api.Duration(span.Every); len(bounds) == 0 {
		return err
	}
	table := trends.NewTable(bounds, s.Arrivals())
	end := bounds[len(bounds)-1]
	for _, start := range bounds[hidden : len(bounds)-1] {
		reply.Starts = append(reply.Starts, time.UnixMicro(start).In(span.Zone))
	}
	reply.Total, reply.Partial, reply.Earlier, reply.Rough = table.Total[hidden:], s.Clock() < end-1, table.Before(hidden), max(0, table.Rough-hidden)

	all := s.rankedTrends(table, req.Cluster, min(s.Clock(), end-1))
	budget := s.Budget - binBytes*len(reply.Starts)
	for _, trend := range all {
		trend.Counts = table.Counts(trend.ID)[hidden:]
		budget -= 80 + 6*len(trend.Name) + countsBytes(trend.Counts)
		if reply.More = len(reply.Clusters) == limit || budget < 0 && len(reply.Clusters) > 0; reply.More {
			break
		}
		reply.Clusters = append(reply.Clusters, trend)
	}
	return nil
}

// binBytes bounds the JSON of a bin's start and total.
const binBytes = 48

func countsBytes(counts []int) (bytes int) {
	for _, count := range counts {
		for bytes += 2; count >= 10; count /= 10 {
			bytes++
		}
	}
	return bytes
}

// checkTopic returns an error unless an id is 0 or that of a cluster.
func (s *Reader) checkTopic(id int) error {
	set := s.Current().ClusterSet()
	switch place := set.Find(id); {
	case id == 0:
	case place == clusters.None:
		return layout.NoCluster(id, set)
	case set.Top(place) != place:
		return api.Errorf(api.BadRequest, "%d is a part of the cluster %d, and trends are kept only for clusters", id, set.Groups[set.Top(place)].ID)
	}
	return nil
}

// rankedTrends returns the clusters, or the one with an id, without their counts. Their surges are as of some time.
func (s *Reader) rankedTrends(table *trends.Table, only int, at int64) (all []api.Trend) {
	set, surging := s.Current().ClusterSet(), s.Tally(at).Surging()
	wanted := func(id int) bool { return id == cmp.Or(only, id) && set.Groups[set.Find(id)].Parent == clusters.None }
	for _, c := range s.ListClusters(nil, wanted) {
		all = append(all, api.Trend{ID: c.ID, Name: c.Name, Surge: math.Round(100*table.Surge(c.ID)) / 100, Surging: slices.Contains(surging, c.ID)})
	}
	slices.SortStableFunc(all, func(a, b api.Trend) int {
		if a.Surging == b.Surging {
			return cmp.Compare(b.Surge, a.Surge)
		} else if a.Surging {
			return -1
		}
		return 1
	})
	return all
}

// trendSpan is the times that a request asks for, with both ends, and their bins.
type trendSpan struct {
	trends.Calendar
	times.Period
}

func (s *Reader) spanOf(req *api.TrendsRequest) (span trendSpan, err error) {
	if span.Zone, err = times.Zone(req.Zone); err != nil {
		return span, api.Errorf(api.BadRequest, "%v", err)
	}
	from, to := times.Period{First: math.MinInt64}, times.Period{Last: math.MaxInt64}
	if err := cmp.Or(readMoment("from", req.From, span.Zone, &from), readMoment("to", req.To, span.Zone, &to)); err != nil {
		return span, err
	}
	if to.First == to.Last { // the bins end at a time, and after a date
		to.Last--
	}
	if from.First > to.Last {
		return span, api.Errorf(api.BadRequest, `"from" must be before "to"`)
	}
	span.Period, span.Every = times.Period{First: from.First, Last: min(to.Last, s.Clock())}, time.Duration(req.Every)
	if span.Every == 0 {
		span.Every = trends.SuitableBin(span.Period, s.Arrivals())
	}
	if span.Every%time.Second != 0 {
		return span, api.Errorf(api.BadRequest, `"every" must be whole seconds, such as 1h, 1d or 1w, not %v`, req.Every)
	}
	return span, nil
}

// readMoment leaves the period as it is if none is given.
func readMoment(name string, given api.Moment, zone *time.Location, into *times.Period) (err error) {
	if given == "" {
		return nil
	}
	if *into, err = times.ReadPeriod(string(given), zone); err != nil {
		return api.Errorf(api.BadRequest, "%q: %.60q %v", name, given, err)
	}
	return nil
}

// binsOf returns the bounds of a span's bins, or nil if it has none. They begin with some that the reply hides, which
// are the past of its first ones.
func (s *Reader) binsOf(span trendSpan, req *api.TrendsRequest) (bounds []int64, hidden int, err error) {
	most, err := count("bins", req.Bins, min(api.MaxBins, s.Budget/(2*binBytes)), api.MaxBins)
	if err != nil {
		return nil, 0, err
	}
	first, reach := span.First, span.Earliest(span.Last, most)
	if req.From == "" {
		first = math.MaxInt64
		for a := range s.Arrivals() { // one wild time must not bring thousands of empty bins
			if at := a.Middle(); at >= reach || req.Bins > 0 {
				first = min(first, at)
			}
		}
	}
	if max(first, reach) > span.Last {
		return nil, 0, nil
	}
	bounds = span.Bounds(span.Earliest(max(first, reach), trends.PastPeriods), span.Last)
	latest := len(bounds) - 1 - most
	if req.From != "" && req.Bins == 0 && trends.Bin(bounds, max(first, reach)) < latest {
		return nil, 0, api.Errorf(api.TooLarge, `that would be more than %d bins; give a later "from" or a longer "every"`, most)
	}
	return bounds, max(0, latest, trends.Bin(bounds, max(first, reach))), nil
}
