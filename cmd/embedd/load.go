package main

import (
	"cmp"
	"fmt"
	"math"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/files/load"
	"github.com/embedd/embedd/internal/mapping"
)

func loadCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "load FILE...",
		Short: "Publish files to a space",
		Long: "Publish files of edges, nodes, texts or events to a space, and wait until they are applied.\n" +
			"- is standard input. A pair that repeats is summed; loading the same file again changes nothing.",
		Example: "  embedd load tickets.csv --text body\n  embedd load edges.csv --nodes people.csv\n  embedd load calls.txt --columns source,target,time --add\n  embedd load today.csv --replace\n" +
			"  embedd load vectors.npy --init umap.csv\n  embedd load better.npy --space new --like default\n  embedd load orders.jsonl --source orders --config embedd.yaml --dry-run",
	}
	var opt load.Options
	files := addInputFlags(command)
	files.addInit(command)
	command.Flags().BoolVar(&opt.Add, "add", false, "add to the stored weights")
	command.Flags().BoolVar(&opt.Replace, "replace", false, "make the graph equal the files, keeping the positions")
	command.Flags().Float64Var(&opt.Rate, "rate", 0, "publish row by row, this many events a second")
	command.Flags().BoolVar(&opt.Lasting, "keep-nodes", false, "the nodes of --nodes never expire under a window")
	like := command.Flags().String("like", "", "a space whose layout, cluster ids and names this new one takes over, as for the vectors of another model")
	source := command.Flags().String("source", "", "the files are JSON Lines with the messages of this source; its space is the default")
	command.MarkFlagsMutuallyExclusive("add", "replace", "source")
	command.MarkFlagsMutuallyExclusive("init", "like", "source")
	command.MarkFlagsMutuallyExclusive("like", "rate") // a snapshot of the first few nodes would merge their clusters
	command.PreRunE = func(*cobra.Command, []string) (err error) {
		if *source != "" {
			opt.Mapping, err = useSource(command, *source, files.config)
		}
		return err
	}
	command.Args = func(_ *cobra.Command, args []string) error {
		if len(args)+len(files.Nodes) == 0 {
			return usagef("name a file, or - for standard input")
		}
		if !(opt.Rate >= 0) || math.IsInf(opt.Rate, 0) {
			return usagef("--rate must be a positive number")
		}
		if opt.Lasting && len(files.Nodes) == 0 {
			return usagef("--keep-nodes goes with --nodes")
		}
		if command.Flags().Changed("config") && *source == "" {
			return usagef("--config goes with --source; an --encoder is one of the daemon's own config file")
		}
		_, err := files.input(command, args)
		return err
	}
	clientCommand(command, func(s *session, _ []string) (err error) {
		if command.Flags().Changed("like") {
			if opt.Like, err = readLike(s, *like); err != nil {
				return err
			}
		}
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
			return fmt.Errorf("the daemon refused %d of the events, and applied the other %d", result.Rejected, result.Events-result.Rejected)
		}
		if result.Unencoded > 0 {
			return fmt.Errorf("the encoder refused %d of the texts, whose nodes are stored without a vector", result.Unencoded)
		}
		return cmp.Or(err, files.unfit(result))
	})
	return addDryRun(command, files, &opt)
}

// useSource returns the mapping of a source, and makes its space the command's unless --space names another.
func useSource(command *cobra.Command, name, path string) (*mapping.Mapping, error) {
	if path == "" {
		return nil, usagef("--source needs --config, with the file that has the source")
	}
	config, err := configs.Load(path)
	if err != nil {
		return nil, err
	}
	var known []string
	for _, s := range config.Sources {
		if known = append(known, s.Name); s.Name != name {
			continue
		}
		if space := command.Flags().Lookup("space"); !given(space) {
			_ = space.Value.Set(s.Space) // any text will do
		}
		return mapping.New(s.Events, s.TimeFormat)
	}
	return nil, usagef("%s has no source %q; it has %q", path, name, known)
}
