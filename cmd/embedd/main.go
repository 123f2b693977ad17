// Command embedd keeps a live map of a changing graph. It is both the daemon and
// its command-line client; `embedd help` lists the commands.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/internal/base/release"
	"github.com/embedd/embedd/internal/files/format"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	err := traced(func() error { return run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr) })
	var question *format.Question
	switch {
	case err == nil:
	case errors.As(err, new(usageError)):
		fmt.Fprintln(os.Stderr, "embedd:", err)
		os.Exit(2)
	case errors.Is(err, context.Canceled):
		fmt.Fprintln(os.Stderr, "embedd: interrupted")
		os.Exit(1)
	case errors.As(err, &question):
		printQuestion(os.Stderr, err, question, os.Args[1:])
		os.Exit(2)
	default:
		fmt.Fprintln(os.Stderr, "embedd:", printable(err.Error()))
		os.Exit(1)
	}
}

// usageError is a command line that makes no sense.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) error {
	root := &cobra.Command{
		Use:   "embedd",
		Short: "A live map of a changing graph",
		Long: "embedd keeps a live map of a changing graph. It takes nodes and edges from NATS, places new\n" +
			"nodes at once, and re-solves the whole map in the background. Start with: embedd demo",
		Version:       release.Version(),
		SilenceErrors: true, SilenceUsage: true,
	}
	root.SetArgs(args)
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Run the daemon:", []*cobra.Command{demoCommand(), serveCommand(), workerCommand(), backupCommand(), restoreCommand()}},
		{"Change a space:", []*cobra.Command{loadCommand(), configureCommand(), nameCommand(), solveCommand()}},
		{"Read a space:", []*cobra.Command{
			statusCommand(), coordsCommand(), listCommand(), edgesCommand(), nearCommand(), projectCommand(), suggestCommand(),
			clustersCommand(), trendsCommand(), snapshotsCommand(), diffCommand(), reportCommand(), rejectedCommand(), watchCommand(), exportCommand(), plotCommand(),
		}},
		{"Without a daemon:", []*cobra.Command{embedCommand(), versionCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, command := range group.commands {
			command.GroupID = group.title
			root.AddCommand(command)
		}
	}
	// Whatever fails before a command starts is wrong usage.
	started := false
	root.PersistentPreRunE = func(command *cobra.Command, _ []string) error {
		err := errors.Join(applyEnvironment(command), command.ValidateFlagGroups(), command.ValidateRequiredFlags())
		started = err == nil
		return err
	}
	command, err := root.ExecuteContextC(ctx)
	if err != nil && (!started || errors.As(err, new(usageError))) {
		return usagef("%w\nSee '%s --help'.", err, command.CommandPath())
	}
	return err
}
