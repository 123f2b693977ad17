package stream

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/embedd/embedd/internal/base/names"
)

// A backup travels as requests to the reply subject of the one that asked for it, so
// that the reader sets the pace. An empty one ends it.

const (
	backupPatience = time.Minute
	failureHeader  = "Embedd-Failure"
)

// ServeBackups answers requests for a backup, one at a time, until stop is called.
func (b *Bus) ServeBackups(ctx context.Context, write func(context.Context, io.Writer) error) (stop func() error, err error) {
	subscription, err := b.nc.QueueSubscribe(b.prefix.Subject(names.Admin, "backup"), "q", func(m *nats.Msg) {
		if !b.mayReply(m.Reply) {
			return
		}
		out, end := bufio.NewWriterSize(pacedWriter{ctx, b, m.Reply}, 512<<10), nats.NewMsg(m.Reply)
		err := write(ctx, out)
		if err == nil {
			err = out.Flush()
		}
		if err != nil {
			end.Header.Set(failureHeader, fmt.Sprintf("%q", err))
		}
		_ = b.nc.PublishMsg(end) // the reader then times out
	})
	return subscription.Unsubscribe, err
}

type pacedWriter struct {
	ctx     context.Context //nolint:containedctx // an io.Writer takes none
	bus     *Bus
	subject string
}

func (w pacedWriter) Write(data []byte) (written int, err error) {
	for written < len(data) && err == nil {
		part := data[written:min(len(data), written+min(w.bus.MaxPayload(), 512<<10))]
		ctx, cancel := context.WithTimeout(w.ctx, backupPatience)
		if _, err = w.bus.nc.RequestWithContext(ctx, w.subject, part); err == nil {
			written += len(part)
		}
		cancel()
	}
	return written, err
}

// FetchBackup asks the daemon with a prefix for a backup, and writes it.
func FetchBackup(ctx context.Context, nc *nats.Conn, prefix string, w io.Writer) error {
	inbox, err := nc.SubscribeSync(nc.NewInbox())
	if err != nil {
		return err
	}
	defer inbox.Unsubscribe() //nolint:errcheck // nothing depends on it
	for err = nc.PublishRequest(names.Prefix(prefix).Subject(names.Admin, "backup"), inbox.Subject, nil); err == nil; {
		waiting, cancel := context.WithTimeout(ctx, 10*backupPatience)
		m, failure := inbox.NextMsgWithContext(waiting)
		switch cancel(); {
		case failure != nil:
			return fmt.Errorf("no daemon sent the backup: %w", failure)
		case m.Header.Get(failureHeader) != "":
			return fmt.Errorf("the daemon could not make the backup: %s", m.Header.Get(failureHeader))
		case len(m.Data) == 0:
			return nil
		}
		if _, err = w.Write(m.Data); err == nil {
			err = m.Respond(nil)
		}
	}
	return err
}
