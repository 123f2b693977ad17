package main

import (
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/internal/files/export"
	"github.com/embedd/embedd/internal/files/format"
)

// outputFlags are the flags of the commands that write a map.
type outputFlags struct {
	path, name string
	fallback   string // the format, if neither of those gives one
	look       format.Look
	edges      bool
	format     format.Output
}

func addOutputFlags(command *cobra.Command, path, fallback string) *outputFlags {
	out, flags := &outputFlags{fallback: fallback}, command.Flags()
	flags.StringVarP(&out.path, "output", "o", path, "the file to write, whose name gives the format; - is standard output")
	flags.StringVar(&out.name, "format", "", "one of "+strings.Join(export.Names(), ", ")+" (default: from the file name, or "+fallback+")")
	flags.StringVar(&out.look.Color, "color", "", "colour a picture by an attribute, state, degree, distortion or none (default: an attribute with few values)")
	flags.StringVar(&out.look.Label, "label", "", "label a picture by an attribute, id or none (default: names, up to 500 nodes)")
	flags.BoolVar(&out.edges, "edges", false, "draw the edges, or with --edges=false do not (default: up to 20,000)")
	flags.IntVar(&out.look.Size, "size", 0, "the pixels along a picture's longer side (default: to suit)")
	complete(command, "format", export.Names()...)
	complete(command, "color", "state", "degree", "distortion", "none")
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
	m.Look = out.look
	return export.Check(m)
}

func (out *outputFlags) write(command *cobra.Command, m format.Map) error {
	if err := out.suits(m); err != nil {
		return err
	}
	m.Look = out.look
	if out.path == "" {
		return out.format.Write(command.OutOrStdout(), m)
	}
	if err := writeFile(out.path, 0o666, func(w io.Writer) error { return out.format.Write(w, m) }); err != nil {
		return err
	}
	if tell(command, "wrote %d nodes to %s", len(m.Nodes), out.path); out.format.Name != "npy" {
		return nil
	}
	base := strings.TrimSuffix(out.path, ".gz")
	ids := strings.TrimSuffix(base, filepath.Ext(base)) + "." + format.IDs.Name
	if err := writeFile(ids, 0o666, func(w io.Writer) error { return format.IDs.Write(w, m) }); err != nil {
		return err
	}
	tell(command, "wrote their ids to %s", ids)
	return nil
}

// writeFile replaces a file only once its successor is whole. A name that ends in
// .gz is compressed.
func writeFile(path string, mode os.FileMode, write func(io.Writer) error) error {
	if strings.HasSuffix(path, ".gz") {
		plain := write
		write = func(w io.Writer) error {
			zipped := gzip.NewWriter(w)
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
