package main

import (
	"fmt"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/files/load"
)

// readLike reads the space that load --like names. It asks as any client does, so it learns no more than its token may.
func readLike(s *session, name string) (*load.Like, error) {
	if err := api.CheckSpace(name); err != nil {
		return nil, usagef("--like: %v", err)
	} else if name == s.name {
		return nil, usagef("--like names the space that is loaded; name a new one with --space")
	}
	old := *s
	old.Space, old.name = s.client.Space(name), name
	like, err := readMap(&old)
	if err != nil {
		return nil, fmt.Errorf("--like: %w", err)
	}
	return like, nil
}

// readMap reads a space's live map with the clusters of the same version. It starts over when a snapshot comes between.
func readMap(s *session) (*load.Like, error) {
	for range 10 {
		before, err := s.Status(s.Context(), api.StatusRequest{Request: s.request})
		if err != nil {
			return nil, err
		}
		like := &load.Like{Space: s.name, Settings: before.Settings}
		if like.Nodes, err = load.Nodes(s.Context(), s.Space, api.ListRequest{Request: s.request}); err != nil {
			return nil, err
		} else if len(like.Nodes) == 0 {
			return nil, fmt.Errorf("the space %q has no nodes", s.name)
		}
		if like.Clusters, err = allClusters(s, before); err != nil {
			return nil, err
		}
		if after, err := s.Status(s.Context(), api.StatusRequest{Request: s.request}); err != nil || after.Version == before.Version {
			return like, err
		}
	}
	return nil, fmt.Errorf("the snapshots of %q follow each other faster than it can be read; set its resolve.auto to false meanwhile", s.name)
}

// allClusters returns those of the live map, their parts, and the names that rest.
func allClusters(s *session, status *api.StatusReply) (all []api.Cluster, err error) {
	if status.Version == 0 {
		return nil, nil
	}
	if all, err = fetchClusters(s, 0); err != nil {
		return nil, err
	}
	for c, err := range s.AllClusters(s.Context(), api.ClustersRequest{Request: s.request, Resting: true, Limit: api.MaxPage}) {
		if err != nil {
			return nil, err
		}
		all = append(all, c)
	}
	return all, nil
}
