package client

import (
	"context"
	"iter"

	"github.com/embedd/embedd/api"
)

// Clusters returns a page of the clusters, or of the parts of one, the largest first.
func (s Space) Clusters(ctx context.Context, req api.ClustersRequest) (*api.ClustersReply, error) {
	return ask[api.ClustersReply](ctx, s, "clusters", usualWait, &req)
}

// AllClusters yields the clusters of all pages. It ends after an error.
func (s Space) AllClusters(ctx context.Context, req api.ClustersRequest) iter.Seq2[api.Cluster, error] {
	return paged(req.Cursor, func(cursor string) ([]api.Cluster, string, error) {
		req.Cursor = cursor
		page, err := s.Clusters(ctx, req)
		if err != nil {
			return nil, "", err
		}
		req.MinSeq = page.Seq
		return page.Clusters, page.Next, nil
	})
}
