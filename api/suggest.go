package api

// SuggestRequest asks what a node will link to next.
type SuggestRequest struct {
	Request
	ID      ID    `json:"id"`
	K       int   `json:"k,omitempty" doc:"By default 10."`
	Where   Where `json:"where,omitempty" doc:"Suggest only the nodes for which all of this holds."`
	Exclude []ID  `json:"exclude,omitempty" doc:"Never suggest these."`
}

// Suggestion is a node that is not yet linked to the one asked for.
type Suggestion struct {
	Node
	Score float64  `json:"score" doc:"From 0 to 1: the share of short walks that end here. It is 0 for a node that only fills the list."`
	Via   []string `json:"via" doc:"Up to three nodes that led here, the strongest first: neighbours of the node asked for, or nodes with a similar vector."`
}

// SuggestReply has the likeliest first.
type SuggestReply struct {
	Reply
	Nodes []Suggestion `json:"nodes"`
}
