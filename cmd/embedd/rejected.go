package main

import (
	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
)

func rejectedCommand() *cobra.Command {
	var req api.RejectedRequest
	command := &cobra.Command{Use: "rejected", Short: "Show recently refused events, the oldest first", Args: cobra.NoArgs}
	command.Flags().Uint64Var(&req.FromSeq, "from-seq", 0, "start at this position of the log")
	command.Flags().IntVar(&req.Limit, "limit", 100, "the most events")
	command.Flags().BoolVar(&req.PerMessage, "per-message", false, "only the first of each message, which reaches further back")
	return clientCommand(command, func(s *session, _ []string) error {
		req.Request = s.request
		reply, err := s.Rejected(s.Context(), req)
		if err != nil {
			return err
		}
		err = s.show(reply, func(t table) {
			t.row("seq", "index", "reason", "event")
			for _, r := range reply.Rejected {
				t.row(r.Seq, r.Index, r.Message, string(r.Event))
			}
		})
		if reply.More && !s.json {
			tell(command, "there are more; see --from-seq and --limit")
		}
		return err
	})
}
