package main

import (
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/query/where"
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

// addChoiceFlags adds --where, --box and --polygon, and returns what puts them into a request.
func addChoiceFlags(command *cobra.Command) func(*api.ListRequest) error {
	readWhere := addWhereFlag(command)
	command.Flags().String("box", "", "only nodes between two opposite corners, as in -1,-1,2,0.5")
	command.Flags().String("polygon", "", "only nodes within some corners, as in '0,0 4,0 0,3'")
	return func(req *api.ListRequest) error {
		w, err := readWhere()
		if err != nil {
			return err
		}
		if w != nil {
			req.Where = &w
		}
		if req.Box, err = readCorners(command.Flag("box")); err != nil {
			return err
		}
		req.Polygon, err = readCorners(command.Flag("polygon"))
		return err
	}
}

func readCorners(flag *pflag.Flag) (given *api.Corners, err error) {
	if flag.Changed {
		given = new(api.Corners)
		if *given, err = where.ParseCorners(flag.Name, flag.Value.String()); err != nil {
			return nil, usageError{err}
		}
	}
	return given, nil
}

// listedIDs reads the values of --exclude or --ids, and never gives nil. One with commas is a list, unless it is a node's id.
func (s *session) listedIDs(values []string) ([]api.ID, error) {
	ids := []api.ID{}
	for _, value := range values {
		parts := strings.Split(value, ",")
		if len(parts) > 1 {
			reply, err := s.Coords(s.Context(), api.CoordsRequest{Request: s.request, IDs: []api.ID{api.ID(value)}})
			if err != nil {
				return nil, err
			}
			if len(reply.Nodes) > 0 {
				parts = []string{value}
			}
		}
		for _, part := range parts {
			if part != "" {
				ids = append(ids, api.ID(part))
			}
		}
	}
	return ids, nil
}
