package stream

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/names"
)

const (
	// MaxBatch is the most messages that the server takes in one atomic batch.
	MaxBatch = 1000
	// writeTime is the longest wait for the log. The embedded server fails to answer only when its disk does.
	writeTime = 30 * time.Second
)

// ErrBatchRefused reports that nothing of a batch is stored, as when one of its ids is a repeated one.
var ErrBatchRefused = errors.New("the log refused the batch")

// Writer stores in the embedded server's log what has come through its entrances. It is for one goroutine.
type Writer struct {
	bus     *Bus
	marker  *endMarker // nil for none
	batchID int64      // the last; it must differ from those before a restart too
}

func (w *Writer) message(m Events) *nats.Msg {
	return &nats.Msg{Subject: w.bus.prefix.Subject(names.Control, forwarded+m.Space), Header: maps.Clone(m.Header), Data: m.Data}
}

// publish returns once a message is synced. It marks the log's end before any publisher learns of that.
func (w *Writer) publish(ctx context.Context, m *nats.Msg) (*jetstream.PubAck, error) {
	ack, err := w.bus.js.PublishMsg(ctx, m, jetstream.WithRetryAttempts(0))
	if errors.Is(err, nats.ErrMaxPayload) || errors.Is(err, jetstream.ErrNoStreamResponse) {
		return nil, &jetstream.APIError{Code: http.StatusServiceUnavailable, ErrorCode: streamGeneral, Description: err.Error()}
	}
	if err == nil && !ack.Duplicate && w.marker != nil {
		w.marker.written(ack.Sequence)
	}
	return ack, err
}

// Write stores one message. Another body under a used id is refused, and added to the space's refusals.
func (w *Writer) Write(m Events) (Ack, error) {
	ctx, cancel := context.WithTimeout(context.Background(), writeTime)
	defer cancel()
	ack, err := w.publish(ctx, w.message(m))
	if err != nil {
		return Ack{}, err
	}
	if ack.Duplicate && m.Header.Get(bodyHeader) == "" { // Append judges the retries of its own bodies
		id := strings.TrimPrefix(m.Header.Get(jetstream.MsgIDHeader), idInSpace(m.Space, ""))
		err = w.bus.checkRepeat(ctx, ack.Sequence, m.Space, id, m.Data)
	}
	return Ack{Seq: ack.Sequence, Duplicate: ack.Duplicate}, err
}

// WriteBatch stores all of some messages or none, at positions that follow each other, and returns the first.
func (w *Writer) WriteBatch(batch []Events) (first uint64, err error) {
	ctx, cancel := context.WithTimeout(context.Background(), writeTime)
	defer cancel()
	w.batchID++
	id := []string{strconv.FormatInt(w.batchID, 36)}
	var m *nats.Msg
	for k, events := range batch {
		if m != nil && w.bus.nc.PublishMsg(m) != nil {
			return 0, ErrBatchRefused // without its end, the server drops the batch
		}
		if m = w.message(events); m.Header == nil {
			m.Header = nats.Header{}
		}
		m.Header[server.JSBatchId] = id
		m.Header[server.JSBatchSeq] = []string{strconv.Itoa(k + 1)}
	}
	m.Header.Set(server.JSBatchCommit, "1")
	ack, err := w.publish(ctx, m)
	if _, refused := errors.AsType[*jetstream.APIError](err); refused {
		return 0, ErrBatchRefused
	} else if err != nil {
		return 0, err
	}
	return ack.Sequence + 1 - uint64(len(batch)), nil
}
