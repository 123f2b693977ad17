package main

import "github.com/spf13/cobra"

func suggestCommand() *cobra.Command {
	return &cobra.Command{Use: "suggest ID", Short: "Show what a node will link to next"}
}
