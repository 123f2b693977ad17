package main

import (
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
)

func diffCommand() *cobra.Command {
	var req api.DiffRequest
	command := &cobra.Command{
		Use: "diff [FROM [TO]]", Short: "Show what changed between two snapshots; by default the last two",
		Args: func(command *cobra.Command, args []string) (err error) {
			for k, version := range []*uint64{&req.From, &req.To}[:min(2, len(args))] {
				if *version, err = strconv.ParseUint(args[k], 10, 64); err != nil {
					return usagef("%q is no version", args[k])
				}
			}
			return cobra.MaximumNArgs(2)(command, args)
		},
	}
	command.Flags().Uint64Var(&req.From, "from", 0, "the earlier version")
	command.Flags().Uint64Var(&req.To, "to", 0, "the later version")
	command.Flags().IntVar(&req.Limit, "limit", 0, "how many of the nodes that moved most (default 10)")
	command.Flags().BoolVar(&req.All, "all", false, "every node that was added, moved or removed")
	return clientCommand(command, func(s *session, _ []string) error {
		req.Request = s.request
		r, err := s.Diff(s.Context(), req)
		for err == nil && r.Next != "" {
			var page *api.DiffReply
			req.Cursor = r.Next
			if page, err = s.Diff(s.Context(), req); err == nil {
				r.Nodes, r.RemovedIDs, r.Next = append(r.Nodes, page.Nodes...), append(r.RemovedIDs, page.RemovedIDs...), page.Next
			}
		}
		if err != nil {
			return err
		}
		return s.show(r, func(t table) {
			t.row(fmt.Sprintf("version %d to %d: %d added, %d removed; moved %s of the radius at the median, %s at the 95th percentile, %s at most",
				r.From, r.To, r.Added, r.Removed, percent(r.Moved.Median), percent(r.Moved.P95), percent(r.Moved.Max)))
			if !r.SameFrame {
				t.row("the frame changed, so the positions are not comparable")
			}
			t.row("id", "moved", "from", "to")
			for _, n := range r.Nodes {
				moved := percent(n.Moved)
				if n.From == nil {
					moved = "added"
				}
				t.row(n.ID, moved, coordsText(n.From), coordsText(n.Coords))
			}
			for _, id := range r.RemovedIDs {
				t.row(id, "removed", "", "")
			}
		})
	})
}
