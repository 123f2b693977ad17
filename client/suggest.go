package client

import (
	"context"

	"github.com/embedd/embedd/api"
)

// Suggest returns the nodes that one is likeliest to link to next, or that go with a basket.
func (s Space) Suggest(ctx context.Context, req api.SuggestRequest) (*api.SuggestReply, error) {
	return ask[api.SuggestReply](ctx, s, "suggest", usualWait, &req)
}
