package main

import (
	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
)

func projectCommand() *cobra.Command {
	return clientCommand(&cobra.Command{
		Use: "project ID...", Short: "Show where a node linked to these would land", Args: cobra.MinimumNArgs(1),
	}, func(s *session, ids []string) error {
		req := api.ProjectRequest{Request: s.request}
		for _, id := range ids {
			req.Edges = append(req.Edges, api.Link{Target: api.ID(id)})
		}
		reply, err := s.Project(s.Context(), req)
		if err != nil {
			return err
		}
		return s.show(reply, func(t table) { t.row(coordsText(reply.Coords)) })
	})
}
