package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/files/picture"
)

func plotCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "plot", Short: "Draw the map as PNG or SVG, or as an interactive page",
		Example: "  embedd plot --color team\n  embedd plot -o map.svg --label name --version 7\n  embedd plot -o map.html\n  embedd plot --errors -o errors.png",
	}
	errors := command.Flags().Bool("errors", false, "instead of the map, chart the latest snapshot's distance error by graph distance")
	return mapCommand(command, "map.png", "png", func(s *session, out *outputFlags) (bool, error) {
		if !*errors {
			return false, nil
		} else if name := out.format.Name; name != "png" && name != "svg" || command.Flag("version").Changed {
			return true, usagef("--errors draws the latest snapshot, as PNG or SVG")
		}
		if slices.ContainsFunc([]string{"where", "box", "polygon"}, command.Flags().Changed) {
			return true, usagef("--errors is about the whole snapshot, and takes no --where, --box or --polygon")
		}
		reply, err := s.Report(s.Context(), api.ReportRequest{Request: s.request, Holdout: new(0.0)})
		if err != nil {
			return true, err
		} else if out.path == "" {
			return true, picture.ErrorChart(reply.Report).Write(s.OutOrStdout(), out.format.Name)
		}
		return true, writeCharts(command, out.path, out.format.Name, picture.ErrorChart(reply.Report))
	})
}
