package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
)

func projectCommand() *cobra.Command {
	var req api.ProjectRequest
	command := &cobra.Command{
		Use: "project [ID...]", Short: "Show where a node would land that is linked to these, or has a vector or a text",
		Args: func(_ *cobra.Command, ids []string) error {
			if len(ids)+len(req.Vector)+len(req.Text) == 0 {
				return usagef("give ids, or --vector, or --text")
			}
			return nil
		},
	}
	command.Flags().Var(vectorFlag{&req.Vector}, "vector", "numbers with commas, or base64")
	command.Flags().StringVar(&req.Text, "text", "", "a phrase, in a space of texts")
	return clientCommand(command, func(s *session, ids []string) error {
		req.Request = s.request
		for _, id := range ids {
			req.Edges = append(req.Edges, api.Link{Target: api.ID(id)})
		}
		reply, err := s.Project(s.Context(), req)
		if err != nil {
			return err
		}
		if reply.Novelty != nil && !s.json { // beside the results, which scripts read as coordinates
			cluster, novelty := standingText(reply.Cluster, reply.Novelty)
			tell(command, "cluster %s, novelty %s", cluster, novelty)
		}
		return s.show(reply, func(t table) { t.row(coordsText(reply.Coords)) })
	})
}

type vectorFlag struct{ *api.Vector }

func (vectorFlag) String() string { return "" }
func (vectorFlag) Type() string   { return "vector" }

func (f vectorFlag) Set(text string) error {
	if strings.ContainsAny(text, ",.[") || len(text) < len("AAAAAA") {
		return f.UnmarshalJSON([]byte("[" + strings.Trim(text, "[] \n") + "]"))
	}
	return f.UnmarshalJSON([]byte(`"` + text + `"`))
}
