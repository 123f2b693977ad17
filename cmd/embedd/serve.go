package main

import (
	"io"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"

	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/daemon"
)

func serveCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "serve",
		Short: "Run the daemon",
		Long: "Run the daemon, with its own NATS server unless --nats names another.\n" +
			"Flags beat variables such as EMBEDD_DATA, which beat the config file.",
		Args: cobra.NoArgs,
	}
	configure := addDaemonFlags(command)
	command.RunE = func(*cobra.Command, []string) error {
		config, log, err := configure()
		if err != nil {
			return err
		}
		return daemon.Run(command.Context(), config, log, func(daemon.Ready) {})
	}
	return command
}

// addDaemonFlags returns the function that, once the flags are parsed, lays them
// over the config file.
func addDaemonFlags(command *cobra.Command) func() (configs.Config, zerolog.Logger, error) {
	config, flags := configs.Default(), command.Flags()
	path := flags.String("config", "", "a YAML config file")
	texts := []struct {
		name, usage string
		field       *string
	}{
		{"data", "the data folder", &config.Data},
		{"http", "where HTTP listens, or off", &config.HTTP},
		{"nats-listen", "where the embedded NATS server listens", &config.NATSListen},
		{"nats", "the URL of an outside NATS server to use instead", &config.NATS},
		{"prefix", "the first part of every subject", &config.Prefix},
		{"log-level", "trace, debug, info, warn or error", &config.LogLevel},
		{"log-format", "json, text, or auto: text on a terminal", &config.LogFormat},
	}
	for _, t := range texts {
		flags.String(t.name, *t.field, t.usage)
		allowEnvironment(flags, t.name)
	}
	allowEnvironment(flags, "config")
	command.MarkFlagsMutuallyExclusive("nats", "nats-listen")
	return func() (_ configs.Config, log zerolog.Logger, err error) {
		if *path != "" {
			if config, err = configs.Load(*path); err != nil {
				return config, log, err
			}
		}
		for _, t := range texts {
			if f := flags.Lookup(t.name); given(f) {
				*t.field = f.Value.String()
			}
		}
		if listen := flags.Lookup("nats-listen"); listen.Changed || given(listen) && !given(flags.Lookup("nats")) {
			config.NATS = ""
		}
		log, err = newLogger(command.ErrOrStderr(), config)
		return config, log, err
	}
}

func newLogger(w io.Writer, config configs.Config) (zerolog.Logger, error) {
	level, err := zerolog.ParseLevel(config.LogLevel)
	if err != nil || config.LogLevel == "" {
		return zerolog.Nop(), usagef("the log level %q is not trace, debug, info, warn or error", config.LogLevel)
	}
	switch format := config.LogFormat; {
	case format == "text" || format == "auto" && isTerminal(w):
		w = zerolog.ConsoleWriter{Out: w, TimeFormat: time.TimeOnly, NoColor: !isTerminal(w), FormatMessage: func(message any) string {
			text, _ := message.(string)
			return printable(text)
		}}
	case format != "json" && format != "auto":
		return zerolog.Nop(), usagef("the log format %q is not json, text or auto", format)
	}
	return zerolog.New(zerolog.SyncWriter(w)).Level(level).With().Timestamp().Logger(), nil
}
