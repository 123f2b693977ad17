package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
	"github.com/embedd/embedd/internal/daemon"
	"github.com/embedd/embedd/internal/demo"
)

func demoCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "demo",
		Short: "Run the daemon with a made-up graph that keeps changing",
		Long:  "Run the daemon on a temporary store, and publish communities that grow, surge, split and merge to the space default.",
		Args:  cobra.NoArgs,
	}
	configure := addDaemonFlags(command)
	command.Flag("data").DefValue = "a temporary one"
	command.RunE = func(*cobra.Command, []string) error {
		config, log, err := configure()
		if err != nil {
			return err
		}
		if !given(command.Flag("data")) { // not even the folder of a config file: it may hold real spaces
			if config.Data, err = os.MkdirTemp("", "embedd-demo-"); err != nil {
				return err
			}
			defer os.RemoveAll(config.Data)
		}
		ctx, stop := context.WithCancelCause(command.Context())
		var publisher sync.WaitGroup
		err = daemon.Run(ctx, config, log, func(ready daemon.Ready) {
			if ready.HTTP != "" {
				fmt.Fprintf(command.ErrOrStderr(), "\n  The live map is at %s", ready.HTTP)
			}
			fmt.Fprintf(command.ErrOrStderr(), "\n  In another terminal, try: embedd near member-1 --server %s\n\n", ready.NATS)
			publisher.Go(func() {
				c, err := client.New(ready.Conn, client.Options{Prefix: config.Prefix})
				if err == nil {
					err = demo.Run(ctx, c.Space(api.DefaultSpace))
				}
				stop(err)
			})
		})
		stop(nil)
		if publisher.Wait(); err == nil && command.Context().Err() == nil && !errors.Is(context.Cause(ctx), context.Canceled) {
			return context.Cause(ctx)
		}
		return err
	}
	return command
}
