package main

import (
	"io"
	"slices"
	"strings"
	"time"

	"github.com/rs/zerolog"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/daemon"
	"github.com/embedd/embedd/internal/device"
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

// daemonFlags lists the flags that stand for keys of the config file.
var daemonFlags = []struct{ name, key, usual, usage string }{
	{"data", "data", configs.Default().Data, "the data folder"},
	{"http", "http", configs.Default().HTTP, "where HTTP listens, or off"},
	{"nats-listen", "nats_listen", configs.Default().NATSListen, "where the embedded NATS server listens"},
	{"nats", "nats", "", "the URL of an outside NATS server to use instead"},
	{"prefix", "prefix", configs.Default().Prefix, "the first part of every subject"},
	{"name", "name", "", "what status calls this process (default: the host's name, with a suffix)"},
	{"replicas", "replicas", "1", "the copies of each stream and bucket, on a NATS cluster"},
	{"log-level", "log_level", configs.Default().LogLevel, "trace, debug, info, warn or error"},
	{"log-format", "log_format", configs.Default().LogFormat, "json, text, or auto: text on a terminal"},
	{"device", "device", configs.Auto, deviceUsage},
	{"token", "tokens.admin", "", "an admin token, or file:PATH; better given as $EMBEDD_TOKEN"},
	{"write-token", "tokens.write", "", "a token that may publish and query"},
	{"read-token", "tokens.read", "", "a token that may only query"},
	{"tls-cert", "tls_cert", "", "a certificate for HTTP and the embedded NATS server"},
	{"tls-key", "tls_key", "", "its key"},
	{"hosts", "hosts", "", "the names that HTTP answers to, with commas"},
	{"origins", "origins", "", "the sites whose pages may use HTTP, with commas"},
	{"nats-token", "nats_token", "", "the token for an outside server, or file:PATH"},
	{"nats-creds", "nats_creds", "", "a credentials file for it"},
	{"nats-nkey", "nats_nkey", "", "a file with an nkey seed for it"},
	{"nats-ca", "nats_ca", "", "the certificates to trust it by"},
	{"nats-cert", "nats_cert", "", "a certificate to show it"},
	{"nats-key", "nats_key", "", "that certificate's key"},
	{"nats-domain", "nats_domain", "", "the JetStream domain to use on it"},
	{"nats-max-bytes", "nats_max_bytes", "", "the storage to share out among new streams and buckets, such as 10GB (default: no limit)"},
	{"min-free", "min_free", "auto", "refuse events below this much free disk, such as 2GB"},
}

// addDaemonFlags returns the function that, once the flags are parsed, lays them
// over the config file, and gives the command's context its device. The command's help shows those with the given starts, or all.
func addDaemonFlags(command *cobra.Command, shown ...string) func() (configs.Config, zerolog.Logger, error) {
	config, flags := configs.Default(), command.Flags()
	path := flags.String("config", "", "a YAML config file")
	for _, f := range daemonFlags {
		flags.String(f.name, f.usual, f.usage)
		allowEnvironment(flags, f.name)
	}
	insecure := flags.Bool("insecure", false, "listen beyond loopback without tokens")
	acceptLoss := flags.Bool("accept-loss", false, "go on from the data folder although the event log has lost messages")
	allowEnvironment(flags, "config", "insecure")
	complete(command, "device", configs.Devices...)
	command.MarkFlagsMutuallyExclusive("nats", "nats-listen")
	flags.VisitAll(func(f *pflag.Flag) {
		f.Hidden = shown != nil && (f.Name == "nats-listen" || !slices.ContainsFunc(shown, func(start string) bool { return strings.HasPrefix(f.Name, start) }))
	})
	return func() (_ configs.Config, log zerolog.Logger, err error) {
		if *path != "" {
			if config, err = configs.Load(*path); err != nil {
				return config, log, err
			}
		}
		for _, each := range daemonFlags {
			if f := flags.Lookup(each.name); given(f) {
				if err := config.Set(each.key, f.Value.String()); err != nil {
					return config, log, usageError{err}
				}
			}
		}
		if listen := flags.Lookup("nats-listen"); listen.Changed || given(listen) && !given(flags.Lookup("nats")) {
			config.NATS = ""
		}
		config.AcceptLoss = *acceptLoss
		if given(flags.Lookup("insecure")) {
			config.Insecure = *insecure
		}
		if log, err = newLogger(command.ErrOrStderr(), config); err == nil {
			err = useDevice(command, config.Device, log)
		}
		return config, log, err
	}
}

// useDevice gives a daemon's or a worker's context its device.
func useDevice(command *cobra.Command, choice configs.Device, log zerolog.Logger) error {
	d := chooseDevice(choice)
	name, err := d.require(command.Context())
	if err == nil && choice == configs.GPU {
		log.Info().Str("device", name).Msg("opened the GPU")
	}
	command.SetContext(device.With(command.Context(), d.Device, func(err error) { log.Warn().Err(err).Msg("the GPU failed") }))
	return err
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
