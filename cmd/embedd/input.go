package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/base/times"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/files/load"
	"github.com/embedd/embedd/internal/ingest/encoder"
	"github.com/embedd/embedd/internal/text"
)

// inputFlags are the flags of the commands that read files.
type inputFlags struct {
	load.Input
	header, noHeader bool
	bits             bool
	kinds, text      string
	config           string
}

func addInputFlags(command *cobra.Command) *inputFlags {
	in, flags := new(inputFlags), command.Flags()
	flags.StringArrayVar(&in.Nodes, "nodes", nil, "a file of node ids with their attributes; with --kinds, KIND=FILE")
	flags.StringVar(&in.NodeID, "node-id", "", "the id column of --nodes, by name or number")
	flags.StringVar(&in.Format.Columns, "columns", "", "which column is what: source,target,-,time or source=payer,weight=amount or id=1,label=last,vector=2-65,skip=3")
	flags.StringVar(&in.text, "text", "", "each row is a node, whose vector is made of the text in these columns, as in subject,body; 1 for a file with a text on each line")
	flags.StringVar(&in.Encoder, "encoder", "", "what makes the vectors of the texts: builtin, or a name among a config file's encoders")
	flags.StringVar(&in.config, "config", "", "the config file that has the --encoder for a map without a daemon, or the --source")
	allowEnvironment(flags, "config")
	flags.BoolVar(&in.Format.Vectors, "vectors", false, "each row is a node with a vector (default: detected)")
	flags.StringVar(&in.IDs, "ids", "", "the ids of rows that have none: a file with one on each line, or a NumPy array")
	flags.IntVar(&in.Format.FirstID, "first-id", 0, "the number of the first row that has no id")
	flags.StringVar(&in.Format.Format, "input-format", "", "one of "+strings.Join(format.Formats, ", ")+" (default: detected)")
	flags.StringVar(&in.Format.Delimiter, "delimiter", "", "one character, tab or space (default: detected)")
	flags.StringVar(&in.Format.Encoding, "encoding", "", "of the text, such as shift_jis (default: UTF-8, UTF-16 with a byte-order mark, or Windows-1252)")
	flags.StringVar(&in.Format.Decimal, "decimal", "", "the decimal mark, . or , (default: detected)")
	flags.StringVar(&in.Format.TimeFormat, "time-format", "", strings.Join(times.Names, ", ")+", or a Go layout")
	flags.Int64Var(&in.Format.MaxBytes, "max-bytes", 0, "the most that a compressed file may unpack to (default: 64 GiB, or 1 GiB if it is read whole)")
	flags.BoolVar(&in.header, "header", false, "the first row names the columns (default: detected)")
	flags.BoolVar(&in.noHeader, "no-header", false, "the first row is data")
	flags.BoolVar(&in.Format.SkipBad, "skip-bad", false, "leave out rows that cannot be read, instead of stopping")
	flags.StringVar(&in.kinds, "kinds", "", "the two ends are different kinds of thing, as in user,film: ids become user:7 and film:7; or none")
	flags.BoolVar(&in.Format.Standardize, "standardize", false, "give each column of the vectors mean 0 and variance 1")
	flags.StringVar(&in.Format.Records, "records", "", "where a JSON file has its records, as in result.points")
	flags.BoolVar(&in.bits, "bits", false, "each byte of an array holds eight values of 0 or 1, as from numpy.packbits")
	flags.StringVar(&in.Format.Matrix, "matrix", "", "what a square matrix holds: distances or weights (default: detected)")
	complete(command, "matrix", format.Distances, format.Weights)
	command.MarkFlagsMutuallyExclusive("matrix", "vectors")
	command.MarkFlagsMutuallyExclusive("kinds", "vectors")
	command.MarkFlagsMutuallyExclusive("text", "vectors")
	command.MarkFlagsMutuallyExclusive("text", "standardize")
	command.MarkFlagsMutuallyExclusive("header", "no-header")
	complete(command, "input-format", format.Formats...)
	complete(command, "time-format", times.Names...)
	return in
}

// addInit adds the flag --init, for the commands that make a map.
func (in *inputFlags) addInit(command *cobra.Command) {
	command.Flags().StringVar(&in.Init, "init", "", "a file with coordinates to start from, such as a UMAP layout; the map keeps its unit and orientation")
}

func (in *inputFlags) input(command *cobra.Command, files []string) (load.Input, error) {
	if err := format.CheckColumns(in.Format.Columns); err != nil {
		return in.Input, usageError{err}
	}
	if mark := in.Format.Decimal; mark != "" && mark != "." && mark != "," {
		return in.Input, usagef("--decimal takes . or , and not %q", mark)
	}
	if holds := in.Format.Matrix; holds != "" && holds != format.Distances && holds != format.Weights {
		return in.Input, usagef("--matrix takes distances or weights, and not %q", holds)
	}
	kinds, err := format.ParseKinds(in.kinds)
	if err != nil {
		return in.Input, usageError{err}
	}
	if err := in.takeTexts(command); err != nil {
		return in.Input, err
	}
	in.Numbered = command.Flags().Changed("first-id")
	in.Format.Kinds, in.Format.OneKind = kinds, in.kinds == format.NoKinds
	if command.Flags().Changed("header") || in.noHeader {
		in.Format.Header = &in.header
	}
	if command.Flags().Changed("bits") {
		in.Format.Bits = &in.bits
	}
	in.Format.KeepScale = command.Flags().Changed("standardize") && !in.Format.Standardize
	in.Files, in.Stdin = files, command.InOrStdin()
	in.Tell = func(text string) { tell(command, "%s", text) }
	return in.Input, nil
}

// takeTexts reads --text, and lets the input find its --encoder.
func (in *inputFlags) takeTexts(command *cobra.Command) error {
	if in.Format.Text = nil; command.Flags().Changed("text") {
		for name := range strings.SplitSeq(in.text, ",") {
			if name = strings.TrimSpace(name); name == "" {
				return usagef("--text takes the names of columns, as in subject,body")
			}
			in.Format.Text = append(in.Format.Text, name)
		}
	}
	if err := api.CheckEncoderName(in.Encoder); err != nil && in.Encoder != "" {
		return usagef("--encoder %w", err)
	}
	in.OpenEncoder = func(name string) (text.Encoder, error) {
		if in.config == "" {
			return nil, usagef("the encoder %q needs --config, with the file that has it among its encoders", name)
		}
		config, err := configs.Load(in.config)
		if err != nil {
			return nil, err
		}
		all, err := encoder.Open(config.Encoders)
		if err != nil {
			return nil, err
		}
		client, err := all.Find(name)
		if err != nil {
			return nil, err
		}
		return client.Patient(func(note string) { tell(command, "%s", note) }), nil
	}
	return nil
}

// unfit returns an error if some messages did not fit a source's mapping, unless that is allowed.
func (in *inputFlags) unfit(result load.Result) error {
	if result.Unfit == 0 || in.Format.SkipBad {
		return nil
	}
	return fmt.Errorf("%d of the messages did not fit the mapping, and were left out; with --skip-bad that is no failure", result.Unfit)
}

// addDryRun gives a command that reads files the flag --dry-run, which takes the place of its work.
func addDryRun(command *cobra.Command, files *inputFlags, opt *load.Options) *cobra.Command {
	dry, work := command.Flags().Bool("dry-run", false, "show how the files are read and their first events, and do nothing else"), command.RunE
	command.RunE = func(_ *cobra.Command, args []string) error {
		if !*dry {
			return work(command, args)
		}
		in, err := files.input(command, args)
		if err != nil {
			return err
		}
		events, result, err := load.Preview(command.Context(), in, *opt)
		if err != nil {
			return err
		}
		for _, event := range events {
			if _, err := fmt.Fprintf(command.OutOrStdout(), "%s\n", event); err != nil {
				return err
			}
		}
		tell(command, "dry run: %d of %d events are shown; nothing was published or written", len(events), result.Events)
		return files.unfit(result)
	}
	return command
}
