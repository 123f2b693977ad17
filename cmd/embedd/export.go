package main

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/files/load"
)

func exportCommand() *cobra.Command {
	return mapCommand(&cobra.Command{
		Use: "export", Short: "Write the map to a file",
		Example: "  embedd export > map.csv\n  embedd export -o map.gexf --version 7\n  embedd export --where attrs.kind=film --box -1,-1,2,0.5",
	}, "-", "csv", nil)
}

// mapCommand completes a command that writes a space's map, by default to a path in a format.
// instead, if it is not nil, may write something else, and then reports true.
func mapCommand(command *cobra.Command, path, fallback string, instead func(*session, *outputFlags) (bool, error)) *cobra.Command {
	var chosen api.ListRequest
	out := addOutputFlags(command, path, fallback)
	addVersionFlag(command, &chosen.Version)
	readChoice := addChoiceFlags(command)
	command.Args = cobra.NoArgs
	command.PreRunE = func(*cobra.Command, []string) error {
		if command.Flag("json").Changed && fallback == "csv" {
			out.fallback = "jsonl"
		}
		if err := readChoice(&chosen); err != nil {
			return err
		}
		return out.check(command)
	}
	return clientCommand(command, func(s *session, _ []string) error {
		if instead != nil {
			if done, err := instead(s, out); done {
				return err
			}
		}
		m, err := fetchMap(s, chosen, out)
		if err != nil {
			return err
		}
		if isFiltered(chosen) && len(m.Nodes) == 0 {
			tell(command, "no node qualifies")
		}
		if out.needsClusters() && slices.ContainsFunc(m.Nodes, func(n api.Node) bool { return n.Cluster != 0 }) {
			if m.Clusters, err = fetchClusters(s, chosen.Version); err != nil {
				return err
			}
		}
		return out.write(command, m)
	})
}

func isFiltered(chosen api.ListRequest) bool {
	return chosen.Where != nil || chosen.Box != nil || chosen.Polygon != nil
}

// fetchMap reads all pages of a listing, with today's edges between its nodes if the output needs them.
func fetchMap(s *session, chosen api.ListRequest, out *outputFlags) (m format.Map, err error) {
	status, err := s.Status(s.Context(), api.StatusRequest{Request: s.request})
	if err != nil {
		return m, err
	}
	m.Name, m.Dim, m.Settings, m.AllCores = s.name, status.Dim, status.Settings, true
	m.Version = cmp.Or(chosen.Version, status.Version)
	chosen.Request = s.request
	pages, ctx := errgroup.WithContext(s.Context())
	pages.Go(func() (err error) {
		m.Nodes, err = load.Nodes(ctx, s.Space, chosen)
		return err
	})
	if whole := chosen.Version == 0 && !isFiltered(chosen); whole && !out.needsEdges(status.Nodes, status.Edges) {
		m.OmittedEdges = status.Edges
	} else if out.format.HasEdges {
		pages.Go(func() (err error) {
			m.Edges, err = fetchEdges(ctx, s, status.Edges)
			return err
		})
	}
	if err := pages.Wait(); err != nil {
		return m, err
	}
	if len(m.Nodes) > 0 {
		m.Dim = len(m.Nodes[0].Coords)
	}
	ends, listed := m.Ends(), m.Edges[:0]
	for k, e := range m.Edges {
		if min(ends[2*k], ends[2*k+1]) >= 0 {
			listed = append(listed, e)
		}
	}
	m.Edges = listed
	return m, nil
}

func fetchEdges(ctx context.Context, s *session, expected int) ([]api.Edge, error) {
	edges := make([]api.Edge, 0, expected)
	for e, err := range s.AllEdges(ctx, api.EdgesRequest{Request: s.request, All: true, Limit: api.MaxPage}) {
		if err != nil {
			return nil, err
		}
		edges = append(edges, e)
	}
	return edges, nil
}

// fetchClusters reads the clusters of a version with their parts. On the live map a snapshot may
// end a cluster between two requests, so it then starts over.
func fetchClusters(s *session, version uint64) (all []api.Cluster, err error) {
	for range 3 {
		all, err = clustersAndParts(s, version)
		if overtaken := errors.Is(err, api.StaleCursor) || errors.Is(err, api.BadRequest); !overtaken {
			break
		}
	}
	return all, err
}

func clustersAndParts(s *session, version uint64) (all []api.Cluster, err error) {
	parents := []int{0}
	for len(parents) > 0 {
		req := api.ClustersRequest{Request: s.request, Version: version, Parent: parents[0], Limit: api.MaxPage}
		parents = parents[1:]
		for c, err := range s.AllClusters(s.Context(), req) {
			if err != nil {
				return nil, err
			}
			all = append(all, c)
			if c.Parts > 0 {
				parents = append(parents, c.ID)
			}
		}
	}
	return all, nil
}
