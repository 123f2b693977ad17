package main

import (
	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/files/load"
)

func exportCommand() *cobra.Command {
	return mapCommand(&cobra.Command{
		Use: "export", Short: "Write the map to a file",
		Example: "  embedd export > map.csv\n  embedd export -o map.gexf --version 7\n  embedd export --where attrs.kind=film --box -1,-1,2,0.5",
	}, "-", "csv", nil)
}

// mapCommand completes a command that writes a space's map, by default to a path in a format.
// instead, if it is not nil, may write something else, and then reports true.
func mapCommand(command *cobra.Command, path, fallback string, instead func(*session, *outputFlags) (bool, error)) *cobra.Command {
	var chosen api.ListRequest
	out := addOutputFlags(command, path, fallback)
	addVersionFlag(command, &chosen.Version)
	readChoice := addChoiceFlags(command)
	command.Args = cobra.NoArgs
	command.PreRunE = func(*cobra.Command, []string) error {
		if command.Flag("json").Changed && fallback == "csv" {
			out.fallback = "jsonl"
		}
		if err := readChoice(&chosen); err != nil {
			return err
		}
		return out.check(command)
	}
	return clientCommand(command, func(s *session, _ []string) error {
		if instead != nil {
			if done, err := instead(s, out); done {
				return err
			}
		}
		m, err := fetchMap(s, chosen, out.format.HasEdges)
		if err != nil {
			return err
		}
		return out.write(command, m)
	})
}

// fetchMap reads all pages of a listing, with today's edges between its nodes if they are wanted.
func fetchMap(s *session, chosen api.ListRequest, withEdges bool) (m format.Map, err error) {
	status, err := s.Status(s.Context(), api.StatusRequest{Request: s.request})
	if err != nil {
		return m, err
	}
	m.Name, m.Dim, m.Settings = s.name, status.Dim, status.Settings
	chosen.Request = s.request
	if m.Nodes, err = load.Nodes(s.Context(), s.Space, chosen); err != nil {
		return m, err
	}
	if len(m.Nodes) > 0 {
		m.Dim = len(m.Nodes[0].Coords)
	}
	if !withEdges {
		return m, nil
	}
	listed := make(map[string]bool, len(m.Nodes))
	for _, n := range m.Nodes {
		listed[n.ID] = true
	}
	for e, err := range s.AllEdges(s.Context(), api.EdgesRequest{All: true, Limit: api.MaxPage}) {
		if err != nil {
			return m, err
		}
		if listed[e.Source] && listed[e.Target] {
			m.Edges = append(m.Edges, e)
		}
	}
	return m, nil
}
