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

	bus  *Bus
	kind string
	log  string
	end  uint64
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
	a := &Announcer{bus: b, kind: kind, log: log, end: state.LastSeq}
	for seq := state.LastSeq; seq >= max(state.FirstSeq, 1); seq-- {
		m, err := s.GetMsg(ctx, seq)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			continue
		}
		if err != nil {
			return nil, err
		}
		var theirs string
		if _, err := fmt.Sscanf(m.Header.Get(causeHeader), "%d.%d %s", &a.Seq, &a.Index, &theirs); err == nil {
			if theirs != log {
				a.Seq, a.Index = 0, 0
			}
			break
		}
	}
	return a, nil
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
