package stream

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/names"
)

const (
	// bodyHeader holds the digest of the request that a message is part of.
	bodyHeader = "Embedd-Body"
	// bindMark parts an id from that digest. It cannot be in a header, and so in no id.
	bindMark = "\n"
)

// Binding ties the ids of messages to the request that they came from.
type Binding struct{ digest string }

// Bind returns the binding of a request's whole body.
func Bind(body []byte) Binding { return Binding{digest: fmt.Sprintf("%x", sha256.Sum256(body))} }

// ID returns an id for Append, which then fails with api.BadRequest if the log has a message
// with the same plain id from another request.
func (b Binding) ID(plain string) string { return plain + bindMark + b.digest }

// Append adds a message of events to the log, and returns its position once it
// is stored. Messages with the same id, if it is not empty, count once.
func (b *Bus) Append(ctx context.Context, space, id string, data []byte) (uint64, error) {
	return b.append(ctx, b.prefix.Subject(names.Events, space), id, data)
}

// AppendControl is Append for the daemon's own records.
func (b *Bus) AppendControl(ctx context.Context, space, id string, data []byte) (uint64, error) {
	return b.append(ctx, b.prefix.Subject(names.Control, space), id, data)
}

func (b *Bus) append(ctx context.Context, subject, id string, data []byte) (uint64, error) {
	if len(data) > b.MaxPayload() {
		return 0, api.Errorf(api.TooLarge, "the message has %d bytes; the limit is %d", len(data), b.MaxPayload())
	}
	if id == "" { // a cluster may need a retry, and an intake then gives the message a position of its own
		id = rand.Text()
	}
	m := &nats.Msg{Subject: subject, Data: data}
	id, digest, bound := strings.Cut(id, bindMark)
	if bound {
		m.Header = nats.Header{bodyHeader: {digest}}
	}
	var ack *jetstream.PubAck
	err := b.persist(ctx, len(data), func(ctx context.Context) (err error) {
		ack, err = b.js.PublishMsg(ctx, m, jetstream.WithMsgID(id))
		return err
	})
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok {
		return 0, api.Errorf(api.Unavailable, "the log refused the message: %s", refusal.Description)
	} else if err != nil {
		return 0, api.Errorf(api.Unavailable, "the log did not acknowledge the message: %v", err)
	}
	if bound && ack.Duplicate {
		if err := b.checkRetry(ctx, ack.Sequence, m); err != nil {
			return 0, err
		}
	}
	return ack.Sequence, nil
}

// checkRetry fails unless a bound message repeats the one that the log has under its id.
func (b *Bus) checkRetry(ctx context.Context, seq uint64, retry *nats.Msg) error {
	first, found, err := b.stored(ctx, messageQuery{Seq: seq})
	if err != nil {
		return api.Errorf(api.Unavailable, "the key was used before, and the log did not say for what: %v", err)
	}
	if !found {
		return api.Errorf(api.BadRequest, "the Idempotency-Key was used for the request at seq %d, which has been deleted from the log; use a new key for new events", seq)
	}
	same := bytes.Equal(first.Data, retry.Data)
	if header, err := nats.DecodeHeadersMsg(first.Header); err == nil && header.Get(bodyHeader) != "" {
		same = header.Get(bodyHeader) == retry.Header.Get(bodyHeader)
	}
	if !same {
		return api.Errorf(api.BadRequest, "the Idempotency-Key was used for another body, stored at seq %d; use a new key for new events", seq)
	}
	return nil
}
