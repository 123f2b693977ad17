// Package load takes files to a running daemon, or straight to a map.
package load

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/embedd/embedd/internal/files/format"
)

// Input is what to read, and how.
type Input struct {
	Files []string // "-" is standard input
	Nodes []string // files of nodes with their attributes
	// Format applies to Files. Files of nodes share its Decimal and SkipBad.
	Format format.Options
	// NodeID names the id column in files of nodes.
	NodeID string
	// IDs names a file with the ids of rows that have none.
	IDs   string
	Stdin io.Reader
	// Tell is given lines for the user: how each file was read, and notices.
	Tell func(text string)
}

// source is one file of an input.
type source struct {
	name string
	opt  format.Options
}

func (s source) String() string {
	if s.name == "-" {
		return "standard input"
	}
	return s.name
}

// sources lists the files of nodes first, so that a node has its attributes when
// its first edge comes.
func (in Input) sources() (all []source, err error) {
	if in.IDs != "" {
		if in.Format.IDs, err = readIDs(in.IDs); err != nil {
			return nil, fmt.Errorf("--ids: %w", err)
		}
	}
	for _, name := range in.Nodes {
		opt := format.Options{Nodes: true, Decimal: in.Format.Decimal, SkipBad: in.Format.SkipBad, MaxBytes: in.Format.MaxBytes, IDs: in.Format.IDs, FirstID: in.Format.FirstID}
		if in.NodeID != "" {
			opt.Columns = "id=" + in.NodeID
		}
		all = append(all, source{name, opt})
	}
	for _, name := range in.Files {
		all = append(all, source{name, in.Format})
	}
	return all, nil
}

// idList collects the labels of an array.
type idList struct {
	discard
	ids []string
}

func (l *idList) Node(n format.Node) error {
	l.ids = append(l.ids, fmt.Sprint(n.Attrs["label"]))
	return nil
}

// readIDs reads a NumPy array, or text with an id on each line.
func readIDs(path string) ([]string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	list := idList{ids: []string{}}
	if bytes.HasPrefix(data, []byte("\x93NUMPY")) {
		_, err = format.Read(bytes.NewReader(data), path, format.Options{Nodes: true}, &list)
		return list.ids, err
	}
	for line := range strings.Lines(strings.TrimPrefix(string(data), "\ufeff")) {
		list.ids = append(list.ids, strings.TrimSpace(line))
	}
	return list.ids, nil
}

// numberOn makes the files after the k-th, of its kind, number their rows on from its last.
func numberOn(sources []source, k int, report format.Report) {
	for later := k + 1; later < len(sources) && sources[later].opt.Nodes == sources[k].opt.Nodes; later++ {
		sources[later].opt.FirstRow += report.Numbered
	}
}

// rereadable reports whether the source is a plain file, and not a pipe.
func (s source) rereadable() bool {
	info, err := os.Stat(s.name)
	return s.name != "-" && (err != nil || info.Mode().IsRegular() || info.IsDir())
}

func (in Input) read(s source, sink format.Sink) (format.Report, error) {
	file := in.Stdin
	if s.name != "-" {
		opened, err := os.Open(s.name)
		if err != nil {
			return format.Report{}, err
		}
		defer opened.Close()
		file = opened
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
	var report format.Report
	done := make(chan error, 1)
	go func() {
		var err error
		report, err = in.read(s, sink)
		done <- err
	}()
	select {
	case err := <-done:
		return report, err
	case <-ctx.Done():
		return format.Report{}, context.Cause(ctx)
	}
}

func (in Input) tell(s source, report format.Report) {
	in.Tell(fmt.Sprintf("%s: %s", s, report))
	for _, notice := range report.Notices {
		in.Tell(fmt.Sprintf("%s: notice: %s", s, notice))
	}
}
