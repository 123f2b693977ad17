package main

import (
	"cmp"
	"os"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/internal/daemon"
)

func workerCommand() *cobra.Command {
	command := &cobra.Command{
		Use: "worker", Short: "Take re-solves off the daemons", Args: cobra.NoArgs,
		Long: "Solve the jobs of a deployment, from its work queue. A worker needs no data folder, and admin rights\n" +
			"on NATS. It reads the same config file as a daemon, and uses the keys for NATS, logs and the device.",
		Example: "  embedd worker --nats nats://a:4222,nats://b:4222",
	}
	configure, flags := addDaemonFlags(command, "config", "nats", "prefix", "name", "log", "device"), command.Flags()
	jobs, server := flags.Int("jobs", 2, "how many spaces to solve side by side"), flags.String("server", "", "the same as --nats (default $NATS_URL, or nats://127.0.0.1:4222)")
	allowEnvironment(flags, "jobs")
	command.RunE = func(*cobra.Command, []string) error {
		config, log, err := configure()
		if err != nil {
			return err
		} else if *jobs < 1 {
			return usagef("--jobs takes at least 1, not %d", *jobs)
		}
		config.NATS = cmp.Or(*server, config.NATS, os.Getenv("NATS_URL"), "nats://127.0.0.1:4222")
		if config.NATSToken == "" && len(config.Tokens.Admin) > 0 { // that of a daemon's own server
			config.NATSToken = config.Tokens.Admin[0]
		}
		return daemon.Work(command.Context(), config, *jobs, log)
	}
	return command
}
