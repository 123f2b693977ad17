package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
)

func suggestCommand() *cobra.Command {
	var req api.SuggestRequest
	command := &cobra.Command{
		Use: "suggest ID", Short: "Show what a node will link to next",
		Example: "  embedd suggest ada\n  embedd suggest user:7 --where attrs.kind=film --exclude film:17",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return usagef("give one id")
			}
			return nil
		},
	}
	command.Flags().IntVarP(&req.K, "k", "k", 10, "how many")
	where := addWhereFlag(command)
	exclude := command.Flags().StringArray("exclude", nil, "leave out these ids, as in ada,bob")
	return clientCommand(command, func(s *session, args []string) (err error) {
		req.Request, req.ID = s.request, api.ID(args[0])
		if req.Where, err = where(); err != nil {
			return err
		}
		if req.Exclude, err = s.excludedIDs(*exclude); err != nil {
			return err
		}
		reply, err := s.Suggest(s.Context(), req)
		if err != nil {
			return err
		}
		return s.show(reply, func(t table) {
			t.row("id", "score", "via", "attrs")
			for _, n := range reply.Nodes {
				t.row(n.ID, fmt.Sprintf("%.3g", n.Score), strings.Join(n.Via, ", "), string(n.Attrs))
			}
		})
	})
}
