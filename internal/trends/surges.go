package trends

import (
	"maps"
	"slices"
)

// calm is the hours without a surge after which a cluster's next one is news.
const calm = 24

// Surges remembers what has been announced. It is stored as JSON, and never changes. Hours count from 1970.
type Surges struct {
	// Seen is the hour of the latest arrival that has been tested, or nil.
	Seen *int64 `json:"seen,omitempty"`
	// Until has, by cluster, the last hour of a surge that is not yet over.
	Until map[int]int64 `json:"until,omitempty"`
}

// Next tests the hours that have passed since the last call. It returns the clusters whose surges are news, rising.
func (s Surges) Next(t *Tally) (next Surges, news []int) {
	t.finish()
	newest := slices.IndexFunc(t.total, func(count int) bool { return count > 0 })
	if newest < 0 {
		return s, nil
	}
	next = Surges{Seen: new(t.now - int64(newest)), Until: map[int]int64{}}
	maps.Copy(next.Until, s.Until)
	first := t.now
	if s.Seen != nil {
		first = max(min(*s.Seen, t.now), t.now-longestDelay)
	}
	for at := first; at <= t.now; at++ {
		for _, id := range t.surgingAt(int(t.now - at)) {
			if until, known := next.Until[id]; !known || at-until > calm {
				news = append(news, id)
			}
			next.extend(id, at)
		}
	}
	maps.DeleteFunc(next.Until, func(_ int, until int64) bool { return *next.Seen-until > calm || until > t.now })
	slices.Sort(news)
	return next, slices.Compact(news)
}

// Follow passes a surge on to the cluster that has got most of its nodes, and to those that consist mostly
// of them. So it is not announced again when it splits off or merges.
func (s Surges) Follow(c Succession) Surges {
	if len(s.Until) == 0 {
		return s
	}
	since := (slices.Min(slices.Collect(maps.Values(s.Until))) - 23) * hour
	before, after, moved := map[int]int{}, map[int]int{}, map[[2]int]int{}
	for m := range c.Members {
		if m.Time >= since {
			before[m.Before]++
			after[m.After]++
			moved[[2]int{m.Before, m.After}]++
		}
	}
	next := Surges{Seen: s.Seen, Until: maps.Clone(s.Until)}
	for ends, count := range moved {
		if until, surges := s.Until[ends[0]]; surges && 2*count > min(before[ends[0]], after[ends[1]]) {
			next.extend(ends[1], until)
		}
	}
	return next
}

// extend notes that a cluster surges in some hour.
func (s Surges) extend(cluster int, at int64) {
	if until, known := s.Until[cluster]; !known || at > until {
		s.Until[cluster] = at
	}
}
