package api

// SuggestRequest asks what a node will link to next, or what goes with a basket. It has either ID or
// IDs. An empty basket is []ID{}, and nil is none.
type SuggestRequest struct {
	Request
	ID      ID    `json:"id,omitempty" doc:"The node. Give either this or ids."`
	IDs     []ID  `json:"ids,omitzero" doc:"A basket or a visit that is no node, the latest last. An empty one gets what is popular now."`
	K       int   `json:"k,omitempty" doc:"By default 10."`
	Where   Where `json:"where,omitempty" doc:"Suggest only the nodes for which all of this holds."`
	Exclude []ID  `json:"exclude,omitempty" doc:"Never suggest these."`
}

// Suggestion is a node that is not yet linked to the one asked for, or not yet in the basket.
type Suggestion struct {
	Node
	Score float64  `json:"score" doc:"From 0 to 1, to be compared only within one reply. It is 0 for a node that only fills the list."`
	Via   []string `json:"via" doc:"Up to three nodes that led here, the strongest first: neighbours of the node asked for, items of the basket, or nodes with a similar vector."`
}

// SuggestReply has the likeliest first.
type SuggestReply struct {
	Reply
	Nodes   []Suggestion `json:"nodes"`
	Missing []string     `json:"missing,omitzero" doc:"With ids: those that the space does not have."`
}
