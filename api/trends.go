package api

import (
	"encoding/json"
	"time"
)

// MaxBins is the most bins in a reply of trends.
const MaxBins = 10_000

// Moment is a time or a date in a request: "2026-01-05T09:30:00Z", "2026-01-05", "2026-01", or Unix seconds,
// which in JSON may be a number.
type Moment string

// MomentOf returns the moment that is exactly some time.
func MomentOf(t time.Time) Moment { return Moment(t.Format(time.RFC3339Nano)) }

// UnmarshalJSON implements json.Unmarshaler.
func (m *Moment) UnmarshalJSON(data []byte) error {
	if json.Unmarshal(data, (*string)(m)) != nil {
		*m = Moment(data) // whoever reads it refuses all but a number
	}
	return nil
}

// TrendsRequest asks how many nodes have arrived in each cluster over time.
type TrendsRequest struct {
	Request
	Every   Duration `json:"every,omitempty" doc:"The length of a bin, such as 1h, 1d or 1w; by default the one of those that suits the data. Weeks start on Monday."`
	Zone    string   `json:"zone,omitempty" doc:"Whose calendar the bins follow, such as Europe/Berlin or +05:30; by default UTC."`
	From    Moment   `json:"from,omitempty" doc:"A time or a date in the first bin; by default all that is kept."`
	To      Moment   `json:"to,omitempty" doc:"The time at which the bins end, or the last date in them; by default the space's clock."`
	Bins    int      `json:"bins,omitempty" doc:"Only so many of the latest bins; at most, and by default, 10,000."`
	Cluster int      `json:"cluster,omitempty" doc:"Only this cluster."`
	Limit   int      `json:"limit,omitempty" doc:"The most clusters; by default 1,000."`
}

// TrendsReply has the arrivals of all nodes, and of each cluster, in the same bins.
type TrendsReply struct {
	Reply
	Every    Duration    `json:"every"`
	Starts   []time.Time `json:"starts" doc:"When each bin starts, in the zone."`
	Total    []int       `json:"total" doc:"The arrivals in each bin, also those without a cluster."`
	Partial  bool        `json:"partial" doc:"Whether the last bin is not yet full, by the space's clock."`
	Earlier  int         `json:"earlier,omitempty" doc:"The arrivals before the first bin."`
	Rough    int         `json:"rough,omitempty" doc:"How many of the first bins may have a neighbour's arrivals, since old times are kept less exactly."`
	Clusters []Trend     `json:"clusters" doc:"The most surging first."`
	More     bool        `json:"more,omitempty" doc:"Whether clusters were left out, for the limit or for the size of the reply."`
}

// Trend is one cluster's arrivals.
type Trend struct {
	ID      int     `json:"id"`
	Name    string  `json:"name"`
	Counts  []int   `json:"counts" doc:"One for each bin."`
	Surge   float64 `json:"surge" doc:"The last count over the one that the cluster's usual share would give; about 1 if nothing has changed."`
	Surging bool    `json:"surging,omitempty" doc:"Whether its last hour or day is far above its usual share, as a snapshot event announces."`
}
