package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
)

func addVersionFlag(command *cobra.Command, version *uint64) {
	command.Flags().Uint64Var(version, "version", 0, "read a kept snapshot instead of the live map")
}

func coordsCommand() *cobra.Command {
	var req api.CoordsRequest
	command := &cobra.Command{Use: "coords ID...", Short: "Show where nodes are", Args: cobra.MinimumNArgs(1)}
	addVersionFlag(command, &req.Version)
	return clientCommand(command, func(s *session, ids []string) error {
		req.Request = s.request
		for _, id := range ids {
			req.IDs = append(req.IDs, api.ID(id))
		}
		reply, err := s.Coords(s.Context(), req)
		if err != nil {
			return err
		}
		// JSON lists what is missing; a table would only be shorter.
		if err := s.show(reply, nodeRows(reply.Nodes)); err != nil || len(reply.Missing) == 0 || s.json {
			return err
		}
		return fmt.Errorf("missing: %q", reply.Missing)
	})
}
