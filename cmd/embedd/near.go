package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
)

func nearCommand() *cobra.Command {
	var req api.NearRequest
	command := &cobra.Command{Use: "near ID", Short: "Show the nodes nearest to a node, a point, a vector or a phrase", Args: func(_ *cobra.Command, args []string) error {
		if len(args)+min(1, len(req.Coords))+min(1, len(req.Vector))+min(1, len(req.Text)) != 1 {
			return usagef("give one id, or --coords, or --vector, or --text")
		}
		return nil
	}}
	command.Example = "  embedd near ada -k 5\n  embedd near --text 'card was declined'\n  embedd near ada --unlinked --where attrs.kind=film --where 'attrs.year>=1990'"
	addVersionFlag(command, &req.Version)
	command.Flags().IntVarP(&req.K, "k", "k", 10, "how many")
	command.Flags().Float32SliceVar(&req.Coords, "coords", nil, "a point instead of a node, as in 0.5,-2")
	command.Flags().Var(vectorFlag{&req.Vector}, "vector", "search among the vectors for this one: numbers with commas, or base64")
	command.Flags().StringVar(&req.Text, "text", "", "search among the texts for this phrase")
	command.Flags().BoolVar(&req.Original, "original", false, "search among the vectors, and not on the map")
	command.Flags().BoolVar(&req.Unlinked, "unlinked", false, "leave out the nodes that have an edge to this one")
	exclude := command.Flags().StringArray("exclude", nil, "leave out these ids, as in ada,bob")
	readWhere := addWhereFlag(command)
	command.PreRunE = func(*cobra.Command, []string) (err error) {
		req.Where, err = readWhere()
		return err
	}
	return clientCommand(command, func(s *session, args []string) (err error) {
		if req.Exclude, err = s.listedIDs(*exclude); err != nil {
			return err
		}
		if req.Request = s.request; len(args) == 1 {
			req.ID = api.ID(args[0])
		}
		reply, err := s.Near(s.Context(), req)
		if err != nil {
			return err
		}
		return s.show(reply, func(t table) {
			t.row("id", "distance", "coords", "state", "attrs", "cluster", "novelty")
			for _, n := range reply.Nodes {
				cluster, novelty := standingText(n.Cluster, n.Novelty)
				t.row(n.ID, fmt.Sprintf("%.4g", n.Distance), coordsText(n.Coords), n.State, string(n.Attrs), cluster, novelty)
			}
		})
	})
}
