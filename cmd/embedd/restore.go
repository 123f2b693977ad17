package main

import (
	"bufio"
	"compress/gzip"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/daemon"
)

func restoreCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "restore FILE", Short: "Fill an empty data folder from a backup", Args: cobra.ExactArgs(1),
		Example: "  embedd restore embedd.backup --data /var/lib/embedd && embedd serve --data /var/lib/embedd",
	}
	flags := command.Flags()
	data, config := flags.String("data", configs.Default().Data, "the data folder"), flags.String("config", "", "a config file that names the data folder")
	epoch := flags.Uint64("epoch", 0, "the new epoch (default: the backup's, plus 1)")
	allowEnvironment(flags, "data", "config")
	command.RunE = func(_ *cobra.Command, args []string) (err error) {
		if *config != "" && !given(flags.Lookup("data")) {
			c, err := configs.Load(*config)
			if *data = c.Data; err != nil {
				return err
			}
		}
		in := command.InOrStdin()
		if args[0] != "-" {
			file, err := os.Open(args[0])
			if err != nil {
				return err
			}
			defer file.Close()
			in = file
		}
		if in, err = unzipped(in); err == nil {
			*epoch, err = daemon.Restore(*data, in, *epoch)
		}
		if err != nil {
			return fmt.Errorf("restoring %s: %w", args[0], err)
		}
		tell(command, "restored to %s, under epoch %d", *data, *epoch)
		return nil
	}
	return command
}

func unzipped(in io.Reader) (io.Reader, error) {
	buffered := bufio.NewReader(in)
	if magic, _ := buffered.Peek(2); string(magic) == "\x1f\x8b" {
		return gzip.NewReader(buffered)
	}
	return buffered, nil
}
