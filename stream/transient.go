package stream

import (
	"context"
	"errors"
	"net/http"
	"slices"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

var errNoLeader = errors.New("it has no leader")

// Transient reports whether an error may pass by itself, as when a cluster is starting or
// electing, or another daemon is creating the same stream.
func Transient(err error) bool {
	const noPeers, notEnabled, notForAccount = 10005, 10076, 10039
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok && refusal.ErrorCode != notEnabled && refusal.ErrorCode != notForAccount &&
		(refusal.Code == http.StatusServiceUnavailable || refusal.ErrorCode == noPeers) {
		return true
	}
	return slices.ContainsFunc([]error{
		context.DeadlineExceeded, nats.ErrTimeout, nats.ErrNoResponders, nats.ErrConnectionReconnecting, nats.ErrDisconnected,
		jetstream.ErrNoStreamResponse, jetstream.ErrStreamNameAlreadyInUse, jetstream.ErrBucketExists, errNoLeader,
	}, func(kind error) bool { return errors.Is(err, kind) })
}

// Clustered reports whether the server is one of several. Any of them may then be a moment behind.
func (b *Bus) Clustered() bool { return b.clustered }
