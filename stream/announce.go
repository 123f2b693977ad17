package stream

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// causeHeader holds the log position and the event index behind an announcement, and
// the log's identity.
const causeHeader = "Embedd-Cause"

// Announcer publishes to the snapshots or the rejected stream so that nothing is
// lost or repeated. Each message names its cause, and expects the stream to end
// where it last did. After any error, make a new Announcer.
type Announcer struct {
	// Seq and Index are the cause of the last message in the stream, or 0.
	Seq, Index uint64

	bus        *Bus
	stream     jetstream.Stream
	kind       string
	log        string
	first, end uint64
}

// Announcer finds out what a stream, "snapshots" or "rejected", ends with. Causes
// in another log than the given one do not count.
func (b *Bus) Announcer(ctx context.Context, kind, log string) (*Announcer, error) {
	var s jetstream.Stream
	err := b.persist(ctx, 0, func(ctx context.Context) (err error) {
		s, err = b.js.Stream(ctx, b.prefix.Stream(kind))
		return err
	})
	if err != nil {
		return nil, err
	}
	state := s.CachedInfo().State
	a := &Announcer{bus: b, stream: s, kind: kind, log: log, first: state.FirstSeq, end: state.LastSeq}
	for seq := state.LastSeq; seq >= max(state.FirstSeq, 1); seq-- {
		m, err := s.GetMsg(ctx, seq)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			continue
		}
		if err != nil {
			return nil, err
		}
		var found bool
		if a.Seq, a.Index, found = a.causeOf(m); found {
			break
		}
	}
	return a, nil
}

// causeOf reports whether a message names a cause, and returns it; for one in another log, zeros.
func (a *Announcer) causeOf(m *jetstream.RawStreamMsg) (seq, index uint64, found bool) {
	var log string
	_, err := fmt.Sscanf(m.Header.Get(causeHeader), "%d.%d %s", &seq, &index, &log)
	if err != nil || log != a.log {
		return 0, 0, err == nil
	}
	return seq, index, true
}

// Span returns the numbers of the stream's first and last message. Those before the first
// were purged or have expired.
func (a *Announcer) Span() (first, last uint64) { return a.first, a.end }

// LastOf returns the cause of a space's last message in the stream, or zeros.
func (a *Announcer) LastOf(ctx context.Context, space string) (seq, index uint64, err error) {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	m, err := a.stream.GetLastMsgForSubject(ctx, a.bus.prefix.Subject(a.kind, space))
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return 0, 0, nil
	} else if err != nil {
		return 0, 0, err
	}
	seq, index, _ = a.causeOf(m)
	return seq, index, nil
}

// Send publishes one message for a space.
func (a *Announcer) Send(ctx context.Context, space string, seq, index uint64, data []byte) error {
	m := &nats.Msg{Subject: a.bus.prefix.Subject(a.kind, space), Data: data, Header: nats.Header{causeHeader: {fmt.Sprintf("%d.%d %s", seq, index, a.log)}}}
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	ack, err := a.bus.js.PublishMsg(ctx, m, jetstream.WithExpectLastSequence(a.end))
	if err != nil {
		return err
	}
	a.Seq, a.Index, a.end = seq, index, ack.Sequence
	return nil
}
