// Package load takes files to a running daemon, or straight to a map.
package load

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/text"
)

// Input is what to read, and how.
type Input struct {
	Files []string // "-" is standard input
	Nodes []string // files of nodes with their attributes
	// Format applies to Files. Files of nodes share what is not about the columns, and Text.
	Format format.Options
	// NodeID names the id column in files of nodes.
	NodeID string
	// IDs names a file with the ids of rows that have none.
	IDs string
	// Init names a layout file, whose positions become the nodes' starts.
	Init string
	// Numbered says that texts without ids get plain numbers in a space too, as the user has chosen the first.
	Numbered bool
	// Linked has Read keep the order of edges that have times, for a report on suggestions.
	Linked bool
	// Encoder names the one for Format.Text, or is "". Read gets any but the built-in one from OpenEncoder.
	Encoder     string
	OpenEncoder func(name string) (text.Encoder, error)
	Stdin       io.Reader
	// Tell is given lines for the user: how each file was read, and notices.
	Tell func(text string)
}

// source is one file of an input.
type source struct {
	name string
	opt  format.Options
	// held is all that a pipe gave, if it must be read twice.
	held []byte
	// spread is that of all the input's vectors, if they are to be standardized.
	spread *format.Spread
}

func (s source) String() string {
	if s.name == "-" {
		return "standard input"
	}
	return s.name
}

// sources lists the files of nodes first, so that a node has its attributes when
// its first edge comes.
func (in Input) sources(ctx context.Context) (all []source, err error) {
	if in.IDs != "" {
		if in.Format.IDs, err = readIDs(in.IDs, in.Format.Encoding); err != nil {
			return nil, fmt.Errorf("--ids: %w", err)
		}
	}
	in.Format.Described = len(in.Nodes) > 0
	in.Format.MayLackText = in.Format.MayLackText || len(in.Files)+len(in.Nodes) > 1 // another file may have the texts
	var data []source
	for _, name := range in.Files {
		parts, err := in.partsOf(name)
		if err != nil {
			return nil, err
		}
		for _, part := range parts {
			s := source{name: part, opt: in.Format}
			if part != name {
				s.opt.Partition, _ = filepath.Rel(name, filepath.Dir(part)) // the part lies within the folder
			}
			data = append(data, s)
		}
	}
	unnamed := len(in.Nodes) > 0 && in.lacksIDs(data)
	for _, name := range in.Nodes {
		all = append(all, in.nodeSource(name, unnamed))
	}
	all = append(all, data...)
	if in.Format.Standardize {
		err = in.standardize(ctx, all)
	}
	return all, err
}

// nodeSource returns a file of nodes. Its name may start with one of the kinds and =.
func (in Input) nodeSource(name string, unnamed bool) source {
	f := in.Format
	opt := format.Options{
		Nodes: true, Unnamed: unnamed, Encoding: f.Encoding, Decimal: f.Decimal, SkipBad: f.SkipBad, MaxBytes: f.MaxBytes,
		IDs: f.IDs, FirstID: f.FirstID, Kinds: f.Kinds, Standardize: f.Standardize, KeepScale: f.KeepScale,
		Text: f.Text, MayLackText: f.MayLackText, TimeFormat: f.TimeFormat,
	}
	if in.NodeID != "" {
		opt.Columns = "id=" + in.NodeID
	}
	if kind, path, ok := strings.Cut(name, "="); ok && slices.Contains(f.Kinds, kind) {
		name, opt.Kind = path, kind
	}
	return source{name: name, opt: opt}
}

// rereadable reports whether the source is a plain file, and not a pipe.
func (s source) rereadable() bool {
	info, err := os.Stat(s.name)
	return s.held != nil || s.name != "-" && (err != nil || info.Mode().IsRegular() || info.IsDir())
}

func (in Input) open(s source) (io.ReadCloser, error) {
	switch {
	case s.held != nil:
		return io.NopCloser(bytes.NewReader(s.held)), nil
	case s.name == "-":
		return io.NopCloser(in.Stdin), nil
	}
	return os.Open(s.name)
}

func (in Input) read(s source, sink format.Sink) (format.Report, error) {
	file, err := in.open(s)
	if err != nil {
		return format.Report{}, err
	}
	defer file.Close()
	if s.spread != nil {
		sink = standardizer{Sink: sink, spread: s.spread}
	}
	report, err := format.Read(file, s.name, s.opt, sink)
	if err != nil {
		return report, fmt.Errorf("%s: %w", s, err)
	}
	return report, nil
}

// readUntil is read that returns when ctx ends. The reading itself may stay
// blocked on a pipe, and the sink must then not be looked at.
func (in Input) readUntil(ctx context.Context, s source, sink format.Sink) (format.Report, error) {
	return until(ctx, func() (format.Report, error) { return in.read(s, sink) })
}

// until returns the result of some work, or ctx's error if that ends first.
func until[T any](ctx context.Context, work func() (T, error)) (none T, _ error) {
	var result T
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = work()
		done <- err
	}()
	select {
	case err := <-done:
		return result, err
	case <-ctx.Done():
		return none, context.Cause(ctx)
	}
}

func (in Input) tell(s source, report format.Report) {
	in.Tell(fmt.Sprintf("%s: %s", s, report))
	for _, notice := range report.Notices {
		in.Tell(fmt.Sprintf("%s: notice: %s", s, notice))
	}
}
