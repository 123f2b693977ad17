package source

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"
	"unsafe"

	"github.com/nats-io/nats.go"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space/parcel"
)

const (
	// parcelBytes is the size from which a parcel is sent. Each costs a sync, and a longer one keeps its
	// nodes from readers for longer.
	parcelBytes = 256 << 10
	// headerBytes is the room that is left for a parcel's header, and for the line of its last message.
	headerBytes = 16 << 10
	// mostUnapplied bounds the parcels that wait in the log. The rest waits in the user's stream.
	mostUnapplied = 8
	// idleParcels is the least time between two parcels that only move the position.
	idleParcels = 10 * time.Second
)

// run reads the source until ctx ends. After any failure it starts again from what the space has taken.
func (s *source) run(ctx context.Context) {
	for ctx.Err() == nil {
		_ = s.Health.Retry(ctx, s.task, func() error { // it fails only with ctx
			r := &relay{source: s}
			if err := r.run(ctx); !r.worked {
				return err
			}
			return nil // start again without a pause; if that fails, it is reported
		})
	}
}

// relay takes the messages of one reader to the log.
type relay struct {
	*source
	sent      parcel.Position // where the last parcel ended
	sentAt    time.Time
	unapplied []receipt
	worked    bool // a parcel has been applied, or there was nothing to send
}

// receipt says where in the log a parcel is, and where it ends.
type receipt struct {
	seq uint64
	to  parcel.Position
}

func (r *relay) run(ctx context.Context) error {
	if err := r.Engine.Await(ctx, r.Space, r.Engine.LogEnd(ctx)); err != nil {
		return err
	}
	taken := r.applied()
	r.sent = taken.At
	in, err := r.open(ctx, taken)
	if err != nil {
		return err
	}
	defer in.close()
	// The first parcel of all creates the space, and that after a change of stream tells of it.
	if err := r.send(ctx, in, nil, 0); err != nil {
		return err
	}
	for {
		var body []byte
		var messages uint64
		room := r.Bus.MaxPayload() - headerBytes
		full := min(parcelBytes, room/4)
		err := in.read(ctx, func(m *nats.Msg, meta *nats.MsgMetadata) bool {
			body = r.appendMessage(body, m, meta, room-full)
			messages++
			return len(body) < full
		})
		if err == nil {
			err = r.send(ctx, in, body, messages)
		}
		idle := messages == 0
		for err == nil && (len(r.unapplied) > mostUnapplied || idle && len(r.unapplied) > 0) {
			err = r.confirm(ctx)
		}
		if err != nil {
			return err
		}
		if idle {
			r.noteSuccess()
		}
	}
}

func (r *relay) appendMessage(body []byte, m *nats.Msg, meta *nats.MsgMetadata, limit int) []byte {
	body = parcel.AppendMessage(body, meta.Sequence.Stream, meta.Timestamp, m.Subject)
	mapped, err := r.appendEvents(body, m.Data, limit)
	if err != nil {
		return parcel.AppendUnfit(body, err)
	}
	return mapped
}

// appendEvents refuses a message that meets a bug, which would otherwise stop every start.
func (r *relay) appendEvents(body, message []byte, limit int) (_ []byte, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = api.Errorf(api.Internal, "a bug in embedd refused the message: %v", cause)
		}
	}()
	return r.mapping.Append(body, unsafe.String(unsafe.SliceData(message), len(message)), limit)
}

// send puts a parcel in the log, if there is anything to say.
func (r *relay) send(ctx context.Context, in *reader, body []byte, messages uint64) error {
	loss, err := in.loss(ctx)
	if err != nil {
		return err
	}
	// The position in one of the daemon's own streams cannot wait, since it decides what is trimmed.
	onlyMoved := messages == 0 && loss.Text == "" && !in.ignored
	if onlyMoved && (in.at == r.sent || time.Since(r.sentAt) < idleParcels && !r.owns(in.at.Stream)) {
		return nil
	}
	header := parcel.Header{Source: r.Name, From: r.sent, To: in.at, Memory: in.memory, Messages: messages, Loss: loss}
	seq, err := r.Bus.Append(ctx, r.Space, "", header.Seal(body))
	if err != nil {
		return err
	}
	r.sent, r.sentAt, in.ignored = in.at, time.Now(), false
	r.unapplied = append(r.unapplied, receipt{seq: seq, to: in.at})
	return nil
}

var errNotTaken = errors.New("another daemon has read it meanwhile, or the space has refused its events; see `embedd rejected`")

// confirm waits until the oldest parcel is applied, and fails unless the space has taken it.
func (r *relay) confirm(ctx context.Context) error {
	if err := r.Engine.Await(ctx, r.Space, r.unapplied[0].seq); err != nil {
		return err
	}
	at := r.applied().At
	last := slices.IndexFunc(r.unapplied, func(sent receipt) bool { return sent.to == at })
	if last < 0 {
		return fmt.Errorf("the space %q stays at %d: %w", r.Space, at.Seq, errNotTaken)
	}
	r.unapplied = r.unapplied[last+1:]
	r.noteSuccess()
	return nil
}

func (r *relay) noteSuccess() {
	if !r.worked {
		r.worked = true
		r.Health.Report(r.task, nil)
	}
}
