package main

import (
	"fmt"
	"math"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/embedd/embedd/internal/files/load"
)

func loadCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "load FILE...",
		Short: "Publish files to a space",
		Long: "Publish files of edges, nodes or events to a space, and wait until they are applied.\n" +
			"- is standard input. A pair that repeats is summed; loading the same file again changes nothing.",
		Example: "  embedd load edges.csv --nodes people.csv\n  embedd load calls.txt --columns source,target,time --add\n  embedd load today.csv --replace\n" +
			"  embedd load vectors.npy --init umap.csv",
	}
	var opt load.Options
	files := addInputFlags(command)
	files.addInit(command)
	command.Flags().BoolVar(&opt.Add, "add", false, "add to the stored weights")
	command.Flags().BoolVar(&opt.Replace, "replace", false, "make the graph equal the files, keeping the positions")
	command.Flags().Float64Var(&opt.Rate, "rate", 0, "publish row by row, this many events a second")
	command.MarkFlagsMutuallyExclusive("add", "replace")
	command.Args = func(_ *cobra.Command, args []string) error {
		if len(args)+len(files.Nodes) == 0 {
			return usagef("name a file, or - for standard input")
		}
		if !(opt.Rate >= 0) || math.IsInf(opt.Rate, 0) {
			return usagef("--rate must be a positive number")
		}
		_, err := files.input(command, args)
		return err
	}
	clientCommand(command, func(s *session, _ []string) error {
		bar := newBar(command, "publishing", -1, progressbar.OptionShowCount(), progressbar.OptionShowIts(), progressbar.OptionSetItsString("events"))
		opt.Progress = func(sent, total int) {
			if total >= 0 && bar.GetMax() != max(total, sent) {
				bar.ChangeMax(max(total, sent))
			}
			_ = bar.Set(sent)
		}
		result, err := load.Publish(s.Context(), s.Space, files.Input, opt)
		if _ = bar.Finish(); err != nil {
			return err
		}
		result.Space = s.name
		err = s.show(result, func(t table) {
			if result.Applied {
				t.row(fmt.Sprintf("published %d events, up to seq %d; %s has %d nodes and %d edges", result.Events, result.Seq, s.name, result.Nodes, result.Edges))
			} else {
				t.row(fmt.Sprintf("published %d events, up to seq %d; they are stored, and wait for a daemon", result.Events, result.Seq))
			}
		})
		if result.Rejected > 0 {
			return fmt.Errorf("the daemon refused %d of the events, and applied the rest", result.Rejected)
		}
		return err
	})
	return addDryRun(command, files, &opt)
}
