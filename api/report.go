package api

// ReportRequest asks how good the latest snapshot is.
type ReportRequest struct {
	Request
	GroupBy string   `json:"group_by,omitempty" doc:"An attribute, for distortion by group and label accuracy."`
	Limit   int      `json:"limit,omitempty" doc:"Of the worst pairs and nodes; by default 10."`
	Holdout *float64 `json:"holdout,omitempty" doc:"The share of the pairs to hold out of a trial solve and a trial of suggest; by default 0.1, and 0 for no trials."`
}

// ReportReply has the figures.
type ReportReply struct {
	Reply
	Report
}

// Report says how good a map is; docs/choosing.md explains each figure.
type Report struct {
	Nodes    int    `json:"nodes"`
	Edges    int    `json:"edges" doc:"With those between neighbouring vectors."`
	Function string `json:"function" doc:"That scores a pair."`
	Sampled  bool   `json:"sampled" doc:"Whether the figures over all pairs come from the pairs of some nodes."`
	Pairs    int    `json:"pairs" doc:"That were scored."`

	Distortion   float64      `json:"distortion" doc:"The average over those pairs."`
	Distribution Distribution `json:"distribution"`
	WorstPairs   []WorstPair  `json:"worst_pairs" doc:"Among the edges. Shortcuts come first."`
	WorstNodes   []WorstNode  `json:"worst_nodes"`
	HeldOut      *HeldOut     `json:"held_out"`

	Suggestions *HitRates `json:"suggestions,omitempty" doc:"Absent if there is no link to hold out."`

	Stress       float64    `json:"stress"`
	ScaledStress float64    `json:"scaled_stress" doc:"After the one rescaling that makes it least."`
	Scale        float64    `json:"scale" doc:"That factor."`
	Errors       []ErrorBin `json:"errors" doc:"After that rescaling."`
	Precision    float64    `json:"neighborhood_precision"`

	GroupBy       string   `json:"group_by,omitempty"`
	LabelAccuracy *float64 `json:"label_accuracy,omitempty"`
	Groups        []Group  `json:"groups,omitempty" doc:"The 100 largest."`
}

// Distribution describes some values.
type Distribution struct {
	Min    float64 `json:"min"`
	P25    float64 `json:"p25"`
	Median float64 `json:"median"`
	P75    float64 `json:"p75"`
	P95    float64 `json:"p95"`
	Max    float64 `json:"max"`
	// Percentiles has 101 values, from the least to the greatest.
	Percentiles []float64 `json:"percentiles,omitempty"`
}

// WorstPair is an edge that the map does not fit.
type WorstPair struct {
	Edge
	MapDistance float64 `json:"map_distance"`
	Distortion  float64 `json:"distortion"`
	Strain      float64 `json:"strain,omitempty" doc:"Of a shortcut: the share of the stress that lies in the pairs whose paths take it."`
}

// WorstNode is a node with the average distortion of its pairs.
type WorstNode struct {
	ID         string  `json:"id"`
	Pairs      int     `json:"pairs"`
	Distortion float64 `json:"distortion"`
}

// HeldOut has the average distortions after a trial solve without some pairs.
type HeldOut struct {
	Sampled    bool    `json:"sampled" doc:"Whether the trial had only a part of the nodes."`
	Nodes      int     `json:"nodes"`
	Pairs      int     `json:"pairs" doc:"That were held out."`
	Distortion float64 `json:"distortion" doc:"Of those."`
	Training   float64 `json:"training" doc:"Of the others."`
}

// HitRates say how often a link that was held out is among the first ten that are ranked for one of its ends.
// Its own are those of the first side.
type HitRates struct {
	Hits
	Newest bool           `json:"newest" doc:"Whether the newest links were held out, and not random ones."`
	Sides  []SideHitRates `json:"sides" doc:"Each by itself, the sources first. The figures beside this are those of the first."`
}

// SideHitRates are those for one end of the links, such as the customers or the items.
type SideHitRates struct {
	Role    string `json:"role,omitempty" doc:"The end that was asked about: source or target. Absent if the links' directions are not known."`
	Example string `json:"example" doc:"The id of one such node."`
	Hits
}

// Hits are the shares of some links that each ranking found.
type Hits struct {
	Links            int      `json:"links" doc:"That were tried."`
	Suggest          float64  `json:"hit_at_10" doc:"Of suggest, by the graph alone."`
	Popularity       float64  `json:"popularity_hit_at_10" doc:"Of ranking by the number of links."`
	RecentPopularity *float64 `json:"recent_popularity_hit_at_10,omitempty" doc:"Of ranking by the last 1,000 links. Absent for random links."`
}

// Group has the nodes with one value of an attribute, and the pairs with an end among them.
type Group struct {
	Value      string  `json:"value"`
	Nodes      int     `json:"nodes"`
	Pairs      int     `json:"pairs"`
	Distortion float64 `json:"distortion"`
}

// ErrorBin describes map distance minus graph distance, for the pairs at about one graph distance.
type ErrorBin struct {
	Distance float64 `json:"distance"`
	Share    float64 `json:"share" doc:"Of all pairs."`
	Distribution
}
