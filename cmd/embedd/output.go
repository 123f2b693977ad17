package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/pgzip"
	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/files/export"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/files/picture"
)

// outputFlags are the flags of the commands that write a map.
type outputFlags struct {
	path, name string
	fallback   string // the format, if neither of those gives one
	look       format.Look
	edges      bool
	with       []string
	format     format.Output
}

func addOutputFlags(command *cobra.Command, path, fallback string) *outputFlags {
	out, flags := &outputFlags{fallback: fallback}, command.Flags()
	flags.StringVarP(&out.path, "output", "o", path, "the file to write, whose name gives the format; - is standard output")
	flags.StringVar(&out.name, "format", "", "one of "+strings.Join(export.Names(), ", ")+" (default: from the file name, or "+fallback+")")
	flags.StringVar(&out.look.Color, "color", "", "colour a picture by an attribute, cluster, novelty, state, degree, distortion or none (default: an attribute with few values, or cluster)")
	flags.StringVar(&out.look.Label, "label", "", "label a picture by an attribute, id or none (default: the clusters' names, and up to 500 nodes' own)")
	flags.BoolVar(&out.edges, "edges", false, "draw the edges, or with --edges=false do not (default: up to 20,000, and in a page up to 3,000)")
	flags.IntVar(&out.look.Size, "size", 0, "the pixels along a picture's longer side (default: to suit)")
	complete(command, "format", export.Names()...)
	complete(command, "color", "cluster", "novelty", "state", "degree", "distortion", "none")
	if fallback == "csv" { // the others only draw
		flags.StringSliceVar(&out.with, "with", nil, "add columns: any of "+strings.Join(format.Extras, ", "))
		complete(command, "with", format.Extras...)
	}
	return out
}

// check settles the format, and fails before a long solve if the file cannot be written.
func (out *outputFlags) check(command *cobra.Command) (err error) {
	if out.path == "-" {
		out.path = ""
	} else if out.name != "" && !command.Flag("output").Changed {
		out.path = strings.TrimSuffix(out.path, filepath.Ext(out.path)) + "." + out.name
	}
	if out.format, err = export.Find(cmp.Or(out.name, filepath.Ext(strings.TrimSuffix(strings.ToLower(out.path), ".gz")), out.fallback)); err != nil {
		return usageError{err}
	}
	if err := format.CheckWith(out.with); err != nil {
		return usagef("--with: %v", err)
	}
	if len(out.with) > 0 && out.format.Name == "npy" && out.path == "" {
		return usagef("npy puts the columns of --with into files beside its own; name that with -o, or use --format npz")
	}
	if size := out.look.Size; size != 0 && (size < 100 || size > 10_000) {
		return usagef("--size takes 100 to 10000 pixels, not %d", size)
	}
	if command.Flag("edges").Changed {
		out.look.Edges = &out.edges
	}
	if info, err := os.Stat(filepath.Dir(out.path)); err != nil || !info.IsDir() {
		return fmt.Errorf("cannot write %s: there is no folder %s", out.path, filepath.Dir(out.path))
	}
	return nil
}

// suits returns an error unless the map has the attributes that the flags name.
func (out *outputFlags) suits(m format.Map) error {
	m.Look, m.AllCores = out.look, true
	return export.Check(m)
}

func (out *outputFlags) write(command *cobra.Command, m format.Map) error {
	if err := out.suits(m); err != nil {
		return err
	}
	m.Look, m.With, m.AllCores = out.look, out.with, true
	if format.NeedsClusters(m.With) && !slices.ContainsFunc(m.Nodes, func(n api.Node) bool { return n.Cluster != 0 || n.Novelty != nil }) {
		tell(command, "no node has a cluster or a novelty, so the columns of --with are empty")
	}
	if out.format.Name == "png" && slices.ContainsFunc(m.Clusters, func(c api.Cluster) bool { return !picture.Legible(c.Name) }) {
		tell(command, "a PNG's font lacks the letters of some clusters' names, so those go by their ids; SVG shows the names")
	}
	if out.path == "" {
		return out.format.Write(command.OutOrStdout(), m)
	}
	var beside []format.Output
	if out.format.Name == "npy" {
		beside, m.With = format.Arrays(m), nil
	}
	if err := writeFile(out.path, 0o666, func(w io.Writer) error { return out.format.Write(w, m) }); err != nil {
		return err
	}
	tell(command, "wrote %d nodes to %s", len(m.Nodes), out.path)
	base := strings.TrimSuffix(out.path, ".gz")
	for _, array := range beside {
		path := strings.TrimSuffix(base, filepath.Ext(base)) + "." + array.Name
		if err := writeFile(path, 0o666, func(w io.Writer) error { return array.Write(w, m) }); err != nil {
			return err
		}
		tell(command, "wrote their %s to %s", strings.TrimSuffix(array.Name, ".npy"), path)
	}
	return nil
}

// needsEdges reports whether the output of a map of some size shows more of its edges than their number.
func (out *outputFlags) needsEdges(nodes, edges int) bool {
	return export.NeedsEdges(out.format, out.look, nodes, edges)
}

// needsClusters reports whether the output shows clusters or novelty.
func (out *outputFlags) needsClusters() bool {
	return format.NeedsClusters(out.with) || slices.Contains([]string{"png", "svg", "html"}, out.format.Name)
}

// writeFile replaces a file only once its successor is whole. A name that ends in
// .gz is compressed.
func writeFile(path string, mode os.FileMode, write func(io.Writer) error) error {
	if strings.HasSuffix(path, ".gz") {
		plain := write
		write = func(w io.Writer) error {
			zipped := pgzip.NewWriter(w)
			return errors.Join(plain(zipped), zipped.Close())
		}
	}
	// A device, a pipe or a link must be written to, not replaced.
	temporary := fmt.Sprintf("%s.%d.part", path, os.Getpid())
	if info, err := os.Lstat(path); err == nil && !info.Mode().IsRegular() {
		temporary = path
	}
	file, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode)
	if err != nil {
		return err
	}
	if err = write(file); temporary == path {
		return errors.Join(err, file.Close())
	}
	if err = errors.Join(err, file.Sync(), file.Close()); err == nil {
		err = os.Rename(temporary, path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(temporary))
	}
	return nil
}
