package main

import (
	"cmp"
	"errors"
	"io"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

func backupCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "backup FILE", Short: "Write all spaces of a running daemon to one file", Example: "  embedd backup embedd.backup",
		Long: "Write all spaces of a running daemon, as of one moment, to one checksummed file; - is standard output.",
	}
	output := command.Flags().StringP("output", "o", "", "the file, instead of the argument")
	command.Args = func(_ *cobra.Command, args []string) error {
		if len(args)+min(1, len(*output)) != 1 {
			return usagef("name one file, or - for standard output")
		}
		return nil
	}
	return clientCommand(command, func(s *session, args []string) (err error) {
		var at store.Position
		fetch := func(w io.Writer) (err error) {
			checked, sent := io.Pipe()
			done := make(chan error, 1)
			go func() {
				err := stream.FetchBackup(s.Context(), s.nc, s.prefix, io.MultiWriter(w, sent))
				sent.CloseWithError(err)
				done <- err
			}()
			at, err = store.CheckArchive(checked)
			checked.Close()
			if failure := <-done; !errors.Is(failure, io.ErrClosedPipe) {
				err = cmp.Or(failure, err)
			}
			return err
		}
		if path := cmp.Or(append(args, *output)...); path == "-" {
			err = fetch(command.OutOrStdout())
		} else {
			err = writeFile(path, 0o600, fetch)
		}
		if err == nil {
			tell(command, "backed up the log as far as seq %d", at.Seq)
		}
		return err
	})
}
