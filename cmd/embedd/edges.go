package main

import (
	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
)

func edgesCommand() *cobra.Command {
	var req api.EdgesRequest
	command := &cobra.Command{Use: "edges ID", Short: "Show a node's edges", Args: cobra.ExactArgs(1)}
	command.Flags().IntVar(&req.Limit, "limit", 0, "show one page of this many (default: all)")
	command.Flags().StringVar(&req.Cursor, "cursor", "", "where the page before ended")
	command.Flags().BoolVar(&req.Links, "links", false, "also show the links between vectors")
	return clientCommand(command, func(s *session, args []string) error {
		req.Request, req.ID = s.request, api.ID(args[0])
		reply, err := s.Edges(s.Context(), req)
		if err != nil {
			return err
		}
		if req.Limit == 0 && reply.Next != "" {
			req.Cursor, reply.Next = reply.Next, ""
			for e, err := range s.AllEdges(s.Context(), req) {
				if err != nil {
					return err
				}
				reply.Edges = append(reply.Edges, e)
			}
		}
		err = s.show(reply, edgeRows(reply.Edges, req.Links))
		if reply.Next != "" && !s.json {
			tell(command, "there are more: --cursor %s", reply.Next)
		}
		return err
	})
}

func edgeRows(edges []api.Edge, withLinks bool) func(table) {
	return func(t table) {
		columns := 4
		if withLinks {
			columns++
		}
		t.row([]any{"source", "target", "weight", "distance", "link"}[:columns]...)
		for _, e := range edges {
			t.row([]any{e.Source, e.Target, e.Weight, e.Distance, e.Link}[:columns]...)
		}
	}
}
