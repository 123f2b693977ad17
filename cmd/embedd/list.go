package main

import (
	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
)

func listCommand() *cobra.Command {
	var req api.ListRequest
	command := &cobra.Command{Use: "list", Short: "Show a page of the nodes; export writes them all", Args: cobra.NoArgs}
	addVersionFlag(command, &req.Version)
	command.Flags().IntVar(&req.Limit, "limit", 1000, "the most nodes")
	command.Flags().StringVar(&req.Cursor, "cursor", "", "where the page before ended")
	readChoice := addChoiceFlags(command)
	command.PreRunE = func(*cobra.Command, []string) error { return readChoice(&req) }
	return clientCommand(command, func(s *session, _ []string) error {
		req.Request = s.request
		reply, err := s.List(s.Context(), req)
		if err != nil {
			return err
		}
		if err = s.show(reply, nodeRows(reply.Nodes)); reply.Next != "" && !s.json {
			tell(command, "there are more, %d in all: --cursor %s", reply.Total, reply.Next)
		}
		return err
	})
}
