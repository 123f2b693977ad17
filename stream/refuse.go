package stream

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"slices"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/names"
)

// refusingKey is the stream metadata of a log that was closed to events, so that Open
// knows to open it again.
const refusingKey = "embedd.refusing"

// Refuse closes the log to events until resume is called. Publishers get the reason as
// a JetStream error, with the code that a full stream gives. It is for a server whose
// disk this process alone watches.
func (b *Bus) Refuse(ctx context.Context, reason string) (resume func(context.Context) error, err error) {
	const storeFailed = 10077
	reply, err := json.Marshal(map[string]any{"error": jetstream.APIError{Code: http.StatusInsufficientStorage, ErrorCode: storeFailed, Description: reason}})
	if err == nil {
		err = b.takeEvents(ctx, false)
	}
	if err != nil {
		return nil, err
	}
	// Never both at once: an event that is stored must not be told that it was refused.
	refuser, err := b.nc.Subscribe(b.prefix.Subject(names.Events, ">"), func(m *nats.Msg) {
		if b.mayReply(m.Reply) {
			_ = m.Respond(reply) // the publisher then times out
		}
	})
	return func(ctx context.Context) error {
		if err := errors.Join(refuser.Unsubscribe(), b.nc.Flush()); err != nil && !errors.Is(err, nats.ErrBadSubscription) {
			return err
		}
		return b.takeEvents(ctx, true)
	}, err
}

func (b *Bus) takeEvents(ctx context.Context, take bool) error {
	s, err := b.events(ctx)
	if err != nil {
		return err
	}
	config, subject := s.CachedInfo().Config, b.prefix.Subject(names.Events, ">")
	config.Subjects = slices.DeleteFunc(config.Subjects, func(have string) bool { return have == subject })
	if config.Metadata[refusingKey] = "yes"; take {
		config.Subjects = append(config.Subjects, subject)
		delete(config.Metadata, refusingKey)
	}
	_, err = b.js.UpdateStream(ctx, config)
	return err
}
