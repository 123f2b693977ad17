package stream

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"hash/maphash"
	"net/http"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/names"
)

// JetStream takes a message for a retry if the stream has lately stored one with its Nats-Msg-Id,
// whatever the subject and the body. For embedd an id counts per space, and names one body.

// idInSpace returns the id under which the log keeps a publisher's. No subject has a blank.
func idInSpace(space, id string) string { return space + " " + id }

// checkRepeat returns nil if a message repeats the one at a position, which has its id. Otherwise it
// adds a refusal to the space's, and returns that.
func (b *Bus) checkRepeat(ctx context.Context, seq uint64, space, id string, data []byte) error {
	first, found, err := b.stored(ctx, messageQuery{Seq: seq})
	if err != nil || !found || bytes.Equal(first.Data, data) { // one that was trimmed cannot be compared
		return err
	}
	text := fmt.Sprintf("the Nats-Msg-Id %.200q was used for another body, stored at seq %d; use a new id for new events", id, seq)
	record, _ := json.Marshal(map[string]string{"refusal": text}) // text always encodes
	if _, err := b.AppendControl(ctx, space, fmt.Sprintf("refusal-%d-%x", seq, sha256.Sum256(data)), record); err != nil {
		return err
	}
	return &jetstream.APIError{Code: http.StatusConflict, ErrorCode: streamGeneral, Description: text}
}

// WatchIDs does for a log on an outside server what the intake does for the embedded one, until ctx
// ends. That server has acknowledged a message with a used id as a duplicate before any daemon can act.
// So this listens beside the log, and then stores such a message if it was for another space, or else refuses it.
func (b *Bus) WatchIDs(ctx context.Context) error {
	s, err := b.events(ctx)
	if err != nil {
		return err
	}
	if fronted(s.CachedInfo().Config) {
		<-ctx.Done()
		return nil
	}
	inbox, err := b.nc.SubscribeSync(b.prefix.Subject(names.Events, ">"))
	if err != nil {
		return err
	}
	defer inbox.Unsubscribe() //nolint:errcheck // the connection may be gone
	// The hashes only say which messages to look into. The log decides.
	const ambiguous = 0
	seed, bodies := maphash.MakeSeed(), newRecent[uint64, uint64](stateOf(s).RetryWindow)
	for {
		m, err := inbox.NextMsgWithContext(ctx)
		if errors.Is(err, nats.ErrSlowConsumer) {
			continue
		} else if err != nil {
			return err
		}
		id := m.Header.Get(jetstream.MsgIDHeader)
		if id == "" || m.Header.Get(bodyHeader) != "" {
			continue
		}
		key, body := maphash.String(seed, id), maphash.String(seed, m.Subject)^maphash.Bytes(seed, m.Data)
		if before, used := bodies.get(key); !used || before == body {
			bodies.put(key, body)
			continue
		}
		bodies.put(key, ambiguous)
		if err := b.rescue(ctx, id, m); err != nil {
			return fmt.Errorf("a message with the used id %.200q may be lost: %w", id, err)
		}
	}
}

// rescue sends a message again to learn what the log has under its id, and acts on that.
func (b *Bus) rescue(ctx context.Context, id string, m *nats.Msg) error {
	_, space := b.prefix.Split(m.Subject)
	for _, stored := range []string{id, idInSpace(space, id)} {
		var ack *jetstream.PubAck
		err := b.persist(ctx, len(m.Data), func(ctx context.Context) (err error) {
			// With the header, this message is not looked into in its turn.
			again := &nats.Msg{Subject: m.Subject, Header: nats.Header{bodyHeader: {"rescued"}}, Data: m.Data}
			ack, err = b.js.PublishMsg(ctx, again, jetstream.WithMsgID(stored))
			return err
		})
		if err != nil || !ack.Duplicate {
			return err
		}
		first, found, err := b.message(ctx, messageQuery{Seq: ack.Sequence})
		if err != nil || !found {
			return err
		}
		if first.Space == space {
			err := b.checkRepeat(ctx, ack.Sequence, space, id, m.Data)
			if _, refused := errors.AsType[*jetstream.APIError](err); refused {
				return nil
			}
			return err
		}
	}
	return nil
}
