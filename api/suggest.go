package api

// SuggestRequest asks what a node will link to next.
type SuggestRequest struct {
	Request
	ID ID `json:"id"`
}

// SuggestReply has the likeliest first.
type SuggestReply struct {
	Reply
}
