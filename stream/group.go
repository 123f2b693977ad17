package stream

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/names"
)

const (
	// A group is one of JetStream's atomic batches. The server stages that in a store of its own, which
	// takes about ten syncs whatever the size, so fewer messages than that go one by one.
	smallestGroup = 12
	// These bound how long a group keeps the messages of other spaces waiting. The server takes
	// batches of up to 1,000.
	largestGroup = 1000
	groupBytes   = 2 << 20
	// writeTime is the longest wait for the log. The embedded server fails to answer only when its disk does.
	writeTime = 30 * time.Second
)

// groupWriter is the state of the goroutine that writes an intake's messages.
type groupWriter struct {
	*intake
	id int64 // of the last group; it must differ from those before a restart too
}

// writeNext writes some of the messages that wait, and answers their publishers.
func (w *groupWriter) writeNext() {
	group := slices.DeleteFunc(w.backlog.take(largestGroup, groupBytes), func(a *arrival) bool {
		if a.reply == "" {
			a.from.plainBytes.Add(-a.weight())
		}
		return !w.admitted(a)
	})
	if group = join(group, w.countEvents); len(group) < smallestGroup {
		w.writeEach(group)
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), writeTime)
	defer cancel()
	last, err := w.writeTogether(ctx, group)
	if _, refused := errors.AsType[*jetstream.APIError](err); refused { // as for one repeated id; nothing is stored
		w.writeEach(group)
		return
	}
	for k, a := range group {
		w.conclude(ctx, a, &jetstream.PubAck{Sequence: last - uint64(len(group)-1-k)}, err)
	}
}

// message returns an arrival as it is sent to the log.
func (w *groupWriter) message(a *arrival) *nats.Msg {
	return &nats.Msg{Subject: w.prefix.Subject(names.Control, forwarded+a.space), Header: maps.Clone(a.header), Data: a.data}
}

// writeTogether stores all messages or none, and returns the position of the last.
func (w *groupWriter) writeTogether(ctx context.Context, group []*arrival) (last uint64, err error) {
	w.id++
	id := []string{strconv.FormatInt(w.id, 36)}
	var m *nats.Msg
	for k, a := range group {
		if m != nil {
			if err := w.log.nc.PublishMsg(m); err != nil {
				return 0, &jetstream.APIError{Description: err.Error()} // without its end, the server drops the batch
			}
		}
		if m = w.message(a); m.Header == nil {
			m.Header = nats.Header{}
		}
		m.Header[server.JSBatchId] = id
		m.Header[server.JSBatchSeq] = []string{strconv.Itoa(k + 1)}
	}
	m.Header.Set(server.JSBatchCommit, "1")
	ack, err := w.log.js.PublishMsg(ctx, m, jetstream.WithRetryAttempts(0))
	if errors.Is(err, nats.ErrMaxPayload) {
		return 0, &jetstream.APIError{Description: err.Error()}
	} else if err != nil {
		return 0, err
	}
	return ack.Sequence, nil
}

// writeEach stores messages with a sync for each.
func (w *groupWriter) writeEach(group []*arrival) {
	for _, a := range group {
		ctx, cancel := context.WithTimeout(context.Background(), writeTime)
		ack, err := w.log.js.PublishMsg(ctx, w.message(a), jetstream.WithRetryAttempts(0))
		w.conclude(ctx, a, ack, err)
		cancel()
	}
}

// conclude tells a publisher what has become of its message.
func (w *groupWriter) conclude(ctx context.Context, a *arrival, ack *jetstream.PubAck, err error) {
	if a.parts != nil {
		index := 0
		for _, part := range a.parts {
			part.index = index
			index += part.events
			w.conclude(ctx, part, ack, err)
		}
		return
	}
	if err == nil && ack.Duplicate && a.header.Get(bodyHeader) == "" { // Append judges the retries of its own bodies
		id := strings.TrimPrefix(a.header.Get(jetstream.MsgIDHeader), idInSpace(a.space, ""))
		err = w.log.checkRepeat(ctx, ack.Sequence, a.space, id, a.data)
	}
	refusal, refused := errors.AsType[*jetstream.APIError](err)
	switch {
	case err == nil:
		if !ack.Duplicate && a.events == 0 && !strings.HasPrefix(a.reply, ownInbox) { // the daemon's other doors know their own tokens
			w.stored(a.from.token, a.space, ack.Sequence, a.data)
		}
		a.answer(w.acknowledgement(ack, a.index))
	case refused && refusal.Code == http.StatusConflict: // it is among the space's refusals, and so not dropped in silence
		a.answer(refusalAck(refusal))
	case refused:
		w.refuse(a, refusal)
	case errors.Is(err, nats.ErrMaxPayload), errors.Is(err, jetstream.ErrNoStreamResponse):
		w.refuse(a, &jetstream.APIError{Code: http.StatusServiceUnavailable, ErrorCode: streamGeneral, Description: err.Error()})
	case a.reply == "": // it may be stored, which a timeout tells the publishers who ask
		w.dropped.count(err.Error())
	}
}

func (w *groupWriter) acknowledgement(ack *jetstream.PubAck, index int) []byte {
	text := append(make([]byte, 0, 96), `{"stream":"`...)
	text = append(append(text, w.logName...), `","seq":`...)
	text = strconv.AppendUint(text, ack.Sequence, 10)
	if index > 0 {
		text = strconv.AppendInt(append(text, `,"index":`...), int64(index), 10)
	}
	if ack.Duplicate {
		text = append(text, `,"duplicate":true`...)
	}
	return append(text, '}')
}
