package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/embedd/embedd/api"
)

func configureCommand() *cobra.Command {
	var patch api.Patch
	return clientCommand(&cobra.Command{
		Use:     "configure KEY=VALUE...",
		Short:   "Change a space's settings",
		Example: "  embedd configure preserve=distances dim=3\n  embedd configure window=14d resolve.every=10s\n  embedd configure window=null",
		Args: func(command *cobra.Command, args []string) (err error) {
			patch, err = parseSettings(args)
			return errors.Join(err, cobra.MinimumNArgs(1)(command, args))
		},
	}, func(s *session, _ []string) error {
		e := api.Event{Op: api.OpConfigure, Settings: map[string]any{}}
		for key, value := range patch {
			e.Settings[key] = value
		}
		if err := s.apply(e); err != nil {
			return err
		}
		s.request.TimeoutMS = 1000
		if err := showStatus(s); !errors.Is(err, api.Timeout) {
			return err
		}
		s.request = api.Request{} // the settings are applied, and texts wait for an encoder
		return showStatus(s)
	})
}

// apply publishes an event, and waits until it is applied. It returns its refusal as an error.
func (s *session) apply(e api.Event) (err error) {
	if s.request.MinSeq, err = s.Publish(s.Context(), e); err != nil {
		return err
	}
	refused, err := s.Rejected(s.Context(), api.RejectedRequest{Request: s.request, FromSeq: s.request.MinSeq, ToSeq: s.request.MinSeq})
	if err != nil {
		return err
	}
	if len(refused.Rejected) > 0 {
		return errors.New(refused.Rejected[0].Message)
	}
	return nil
}
