package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
)

func snapshotsCommand() *cobra.Command {
	var req api.SnapshotsRequest
	command := &cobra.Command{Use: "snapshots", Short: "Show the kept snapshots, the newest first", Args: cobra.NoArgs}
	command.Flags().IntVar(&req.Limit, "limit", 0, "the most snapshots (default: all)")
	return clientCommand(command, func(s *session, _ []string) error {
		req.Request = s.request
		reply, err := s.Snapshots(s.Context(), req)
		if err != nil {
			return err
		}
		return s.show(reply, func(t table) {
			t.row("version", "frame", "time", "trigger", "effort", "nodes", "edges", "distortion", "moved", "took")
			for _, e := range reply.Snapshots {
				t.row(e.Version, e.Frame, e.Time.Format(time.RFC3339), e.Trigger, e.Effort, e.Nodes, e.Edges,
					fmt.Sprintf("%.4g", e.Distortion), percent(e.Moved.Median), time.Duration(e.DurationMS)*time.Millisecond)
			}
		})
	})
}
