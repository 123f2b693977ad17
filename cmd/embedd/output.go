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

	"github.com/embedd/embedd/internal/format"
)

// outputFlags are the flags of the commands that write a map.
type outputFlags struct {
	path, name string
	format     format.Output
}

func outputNames() (names []string) {
	for _, o := range format.Outputs {
		names = append(names, o.Name)
	}
	return names
}

func addOutputFlags(command *cobra.Command) *outputFlags {
	out := new(outputFlags)
	command.Flags().StringVarP(&out.path, "output", "o", "", "the file to write; its name gives the format (default: standard output)")
	command.Flags().StringVar(&out.name, "format", "", "one of "+strings.Join(outputNames(), ", ")+" (default: from the file name, or csv)")
	complete(command, "format", outputNames()...)
	return out
}

// check settles the format, and fails before a long solve if the file cannot be written.
func (out *outputFlags) check(asJSON bool) error {
	if out.path == "-" {
		out.path = ""
	}
	fallback := "csv"
	if asJSON {
		fallback = "jsonl"
	}
	name, ok := cmp.Or(out.name, filepath.Ext(strings.TrimSuffix(strings.ToLower(out.path), ".gz")), fallback), false
	if out.format, ok = format.FindOutput(name); !ok {
		return usagef("the format %q is not known; use one of %s", name, strings.Join(outputNames(), ", "))
	}
	if info, err := os.Stat(filepath.Dir(out.path)); err != nil || !info.IsDir() {
		return fmt.Errorf("cannot write %s: there is no folder %s", out.path, filepath.Dir(out.path))
	}
	return nil
}

func (out *outputFlags) write(command *cobra.Command, m format.Map) error {
	if out.path == "" {
		return out.format.Write(command.OutOrStdout(), m)
	}
	if err := writeFile(out.path, func(w io.Writer) error { return out.format.Write(w, m) }); err != nil {
		return err
	}
	if tell(command, "wrote %d nodes to %s", len(m.Nodes), out.path); out.format.Name != "npy" {
		return nil
	}
	base := strings.TrimSuffix(out.path, ".gz")
	ids := strings.TrimSuffix(base, filepath.Ext(base)) + "." + format.IDs.Name
	if err := writeFile(ids, func(w io.Writer) error { return format.IDs.Write(w, m) }); err != nil {
		return err
	}
	tell(command, "wrote their ids to %s", ids)
	return nil
}

// writeFile replaces a file only once its successor is whole. A name that ends in
// .gz is compressed.
func writeFile(path string, write func(io.Writer) error) error {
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
	file, err := os.Create(temporary)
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
