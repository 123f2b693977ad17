package client

import (
	"context"

	"github.com/embedd/embedd/api"
)

// Trends returns how many nodes have arrived in each cluster over time, the most surging first.
func (s Space) Trends(ctx context.Context, req api.TrendsRequest) (*api.TrendsReply, error) {
	return ask[api.TrendsReply](ctx, s, "trends", usualWait, &req)
}
