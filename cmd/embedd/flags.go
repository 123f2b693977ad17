package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/internal/base/names"
)

// fromEnvironment annotates the flags that an EMBEDD_* variable can set.
const fromEnvironment = "environment"

func allowEnvironment(flags *pflag.FlagSet, names ...string) {
	for _, name := range names {
		flags.Lookup(name).Annotations = map[string][]string{fromEnvironment: nil}
	}
}

func applyEnvironment(command *cobra.Command) (err error) {
	command.Flags().VisitAll(func(f *pflag.Flag) {
		variable := "EMBEDD_" + strings.ToUpper(strings.ReplaceAll(f.Name, "-", "_"))
		_, allowed := f.Annotations[fromEnvironment]
		if value := os.Getenv(variable); allowed && value != "" && !f.Changed && err == nil {
			if err = f.Value.Set(value); err != nil {
				err = fmt.Errorf("%s: %w", variable, err)
			}
			f.Annotations[fromEnvironment] = []string{variable}
		}
	})
	return err
}

// given reports whether a flag was set on the command line or by its variable.
func given(f *pflag.Flag) bool { return f.Changed || len(f.Annotations[fromEnvironment]) > 0 }

// session is a client command's connection to its space.
type session struct {
	client.Space
	*cobra.Command
	nc      *nats.Conn
	client  *client.Client
	prefix  string
	name    string
	json    bool
	request api.Request
}

// clientCommand completes a command that talks to a daemon.
func clientCommand(command *cobra.Command, work func(s *session, args []string) error) *cobra.Command {
	s, flags := &session{Command: command}, command.Flags()
	server := flags.String("server", "", "the NATS server (default $NATS_URL, or nats://127.0.0.1:4222)")
	flags.StringVar(&s.prefix, "prefix", api.DefaultPrefix, "the deployment's prefix")
	domain := flags.String("nats-domain", "", "the JetStream domain of the deployment's streams")
	flags.StringVar(&s.name, "space", api.DefaultSpace, "the space")
	flags.BoolVar(&s.json, "json", false, "print JSON")
	flags.Uint64Var(&s.request.MinSeq, "min-seq", 0, "wait until the log is applied this far")
	timeout := flags.Duration("timeout", 0, "how long to wait (default 10s, and 1h for a solve or a report)")
	var keys access.Credentials
	flags.StringVar(&keys.Token, "token", "", "a token, or file:PATH; better given as $EMBEDD_TOKEN")
	flags.StringVar(&keys.Creds, "creds", "", "a NATS credentials file")
	flags.StringVar(&keys.NKey, "nkey", "", "a file with an nkey seed")
	flags.StringVar(&keys.CA, "tls-ca", "", "the certificates to trust")
	flags.StringVar(&keys.Cert, "client-cert", "", "a certificate to show")
	flags.StringVar(&keys.Key, "client-key", "", "its key")
	allowEnvironment(flags, "server", "prefix", "nats-domain", "space", "token", "creds", "nkey", "tls-ca", "client-cert", "client-key")
	command.RunE = func(_ *cobra.Command, args []string) error {
		if err := cmp.Or(api.CheckSpace(s.name), names.Prefix(s.prefix).Check()); err != nil {
			return usageError{err}
		}
		s.request.TimeoutMS = timeout.Milliseconds()
		url := cmp.Or(*server, os.Getenv("NATS_URL"), "nats://127.0.0.1:4222")
		options, err := keys.Options()
		if err != nil {
			return err
		}
		// NATS tells of a lacking right only on the side, and lets the request time out.
		ctx, refuse := context.WithCancelCause(command.Context())
		defer refuse(nil)
		command.SetContext(ctx)
		s.nc, err = nats.Connect(url, append(options, nats.Name("embedd client"), nats.MaxReconnects(-1), nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			// The client asks about the log only to decide on a retry, and can do without the answer.
			optional := strings.Contains(err.Error(), "STREAM.INFO."+names.Prefix(s.prefix).Stream(names.Events))
			if errors.Is(err, nats.ErrPermissionViolation) && !optional {
				refuse(api.Errorf(api.Unauthorized, "your credentials lack the right: %v", err))
			}
		}))...)
		if errors.Is(err, nats.ErrAuthorization) {
			return errors.New("NATS refused the credentials; give a token with --token or $EMBEDD_TOKEN")
		} else if err != nil {
			return fmt.Errorf("connecting to NATS: %s; is `embedd serve` running at %s?", access.Redact(err.Error()), access.Redact(url))
		}
		defer s.nc.Close()
		if s.client, err = client.New(s.nc, client.Options{Prefix: s.prefix, Domain: *domain}); err != nil {
			return err
		}
		s.Space = s.client.Space(s.name)
		if err = work(s, args); errors.Is(context.Cause(ctx), api.Unauthorized) {
			return context.Cause(ctx)
		}
		return err
	}
	return command
}

func complete(command *cobra.Command, flag string, values ...string) {
	if err := command.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)); err != nil {
		panic(err)
	}
}

// parseSettings reads KEY=VALUE arguments. A value that is not JSON is text.
func parseSettings(assignments []string) (api.Patch, error) {
	patch, probe := api.Patch{}, api.DefaultSettings()
	for _, assignment := range assignments {
		key, value, ok := strings.Cut(assignment, "=")
		if !ok {
			return nil, usagef("%q is not KEY=VALUE", assignment)
		}
		if patch[key] = json.RawMessage(value); !json.Valid(patch[key]) {
			patch[key] = json.RawMessage(strconv.Quote(value))
		}
		if err := probe.Set(key, patch[key]); err != nil {
			return nil, usageError{err}
		}
	}
	return patch, nil
}
