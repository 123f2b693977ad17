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
		Use: "suggest ID | --ids IDS", Short: "Show what a node will link to next, or what goes with a basket",
		Example: "  embedd suggest ada\n  embedd suggest user:7 --where attrs.kind=film --exclude film:17\n" +
			"  embedd suggest --ids tea,cups\n  embedd suggest --ids ''   # what is popular now",
		Args: func(command *cobra.Command, args []string) error {
			if basket := command.Flags().Changed("ids"); basket && len(args) > 0 || !basket && len(args) != 1 {
				return usagef("give either one id, or a basket as in --ids tea,cups")
			}
			return nil
		},
	}
	command.Flags().IntVarP(&req.K, "k", "k", 10, "how many")
	basket := command.Flags().StringArray("ids", nil, "a basket or a visit, the latest last, as in tea,cups; it may be empty")
	where := addWhereFlag(command)
	exclude := command.Flags().StringArray("exclude", nil, "leave out these ids, as in ada,bob")
	return clientCommand(command, func(s *session, args []string) (err error) {
		req.Request = s.request
		if len(args) == 1 {
			req.ID = api.ID(args[0])
		} else if req.IDs, err = s.listedIDs(*basket); err != nil {
			return err
		}
		if req.Where, err = where(); err != nil {
			return err
		}
		if req.Exclude, err = s.listedIDs(*exclude); err != nil {
			return err
		}
		reply, err := s.Suggest(s.Context(), req)
		if err != nil {
			return err
		}
		if len(reply.Missing) > 0 && !s.json {
			command.PrintErrf("missing, and left out of the basket: %q\n", reply.Missing)
		}
		return s.show(reply, func(t table) {
			t.row("id", "score", "via", "attrs")
			for _, n := range reply.Nodes {
				t.row(n.ID, fmt.Sprintf("%.3g", n.Score), strings.Join(n.Via, ", "), string(n.Attrs))
			}
		})
	})
}
