package main

import (
	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space/where"
)

// addWhereFlag adds --where, and returns what reads it once the flags are parsed. That gives nil
// if the flag is absent, and a usage error for a filter that is not valid.
func addWhereFlag(command *cobra.Command) func() (api.Where, error) {
	terms := command.Flags().StringArray("where", nil,
		"only nodes that meet this, as in attrs.kind=film, 'degree>=5' or attrs.title~night; all that are given must hold")
	return func() (api.Where, error) {
		w, err := where.Parse(*terms)
		if err != nil {
			return nil, usageError{err}
		}
		return w, nil
	}
}
