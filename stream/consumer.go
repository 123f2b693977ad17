package stream

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/names"
)

const (
	// pullMessages and pullBytes bound one request, and so what a consumer holds in memory.
	// A larger message is asked for by itself.
	pullMessages = 8192
	pullBytes    = 4 << 20
	pullExpiry   = 5 * time.Second
	// consumerIdle is how long the server keeps a consumer whose process has died.
	consumerIdle = 10 * time.Second
	// silence is how long next waits for a message.
	silence = time.Second
)

var (
	errSilent        = errors.New("the server delivers no message")
	errConsumerLimit = errors.New("NATS allows no further consumer; raise max_consumers of the account or the stream, or delete a consumer")
)

// pullRequest asks the server for messages. It ends when one of its limits is reached.
type pullRequest struct {
	Batch    int           `json:"batch"`
	MaxBytes int           `json:"max_bytes,omitempty"`
	Expires  time.Duration `json:"expires"`
}

// logConsumer reads the event log in order, for one goroutine. It dies with its stream, so all
// that it delivers is of one log.
//
// It speaks the pull protocol itself. The client's consumers take a stored message with a Status
// header for a signal from the server, and their ordered kind reattaches even to a new stream.
type logConsumer struct {
	bus          *Bus
	name         string
	inbox        string
	subscription *nats.Subscription
	arrivals     chan *nats.Msg
	timer        *time.Timer
	reconnects   uint64 // of the connection, when the consumer was made
	empty        bool   // it had nothing to deliver when it was made
	delivered    uint64

	usual     pullRequest // as large as the server allows
	left      pullRequest // of the open request; there is none if Batch is 0
	requests  int
	replyTo   string // where the server reports on the open request
	oversized bool   // the next message does not fit the usual request
}

// consume makes a consumer that starts at a position. An empty filter takes all subjects. The
// caller must check the log's identity afterwards, and close the consumer.
func (b *Bus) consume(ctx context.Context, filter string, from uint64) (*logConsumer, error) {
	c := &logConsumer{bus: b, inbox: b.nc.NewInbox(), reconnects: b.nc.Stats().Reconnects}
	var info *jetstream.ConsumerInfo
	err := b.persist(ctx, 0, func(ctx context.Context) (err error) {
		info, err = b.createConsumer(ctx, filter, from)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("making a consumer of the stream %s: %w", b.prefix.Stream(names.Events), explainConsumerLimit(err))
	}
	c.name = info.Name
	c.empty = info.NumPending == 0
	c.usual = pullRequest{
		Batch:    within(pullMessages, info.Config.MaxRequestBatch),
		MaxBytes: within(pullBytes, info.Config.MaxRequestMaxBytes),
		Expires:  within(pullExpiry, info.Config.MaxRequestExpires/2),
	}
	const roomForStatuses = 8
	c.arrivals = make(chan *nats.Msg, c.usual.Batch+roomForStatuses)
	c.subscription, err = b.nc.ChanSubscribe(c.inbox+".*", c.arrivals)
	if err != nil {
		b.deleteConsumer(c.name)
		return nil, err
	}
	c.timer = time.NewTimer(silence)
	return c, nil
}

func (b *Bus) createConsumer(ctx context.Context, filter string, from uint64) (*jetstream.ConsumerInfo, error) {
	s, err := b.events(ctx)
	if err != nil {
		return nil, err
	}
	config := jetstream.ConsumerConfig{
		Name:              "embedd-" + rand.Text()[:10],
		FilterSubject:     filter,
		DeliverPolicy:     jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:       from,
		AckPolicy:         jetstream.AckNonePolicy,
		MemoryStorage:     true,
		Replicas:          1,
		InactiveThreshold: within(consumerIdle, s.CachedInfo().Config.ConsumerLimits.InactiveThreshold),
	}
	consumer, err := s.CreateConsumer(ctx, config)
	if err == nil {
		return consumer.CachedInfo(), nil
	}
	if _, refused := errors.AsType[*jetstream.APIError](err); !refused {
		b.deleteConsumer(config.Name) // only the answer may have been lost
	}
	return nil, err
}

// deleteConsumer does not wait for the server. If the request is lost, the consumer expires.
func (b *Bus) deleteConsumer(name string) {
	_ = b.nc.PublishRequest(b.logAPI("CONSUMER.DELETE")+"."+name, b.nc.NewInbox(), nil)
}

// explainConsumerLimit names the remedy if err is the server's limit on consumers.
func explainConsumerLimit(err error) error {
	if errors.Is(err, jetstream.ErrMaximumConsumersLimit) {
		return errConsumerLimit
	}
	return err
}

// within returns a value, cut to a limit if that is positive.
func within[T int | time.Duration](value, limit T) T {
	if limit > 0 {
		return min(value, limit)
	}
	return value
}

func (c *logConsumer) close() {
	c.timer.Stop()
	_ = c.subscription.Unsubscribe() // the connection may be gone
	c.bus.deleteConsumer(c.name)
}

// next returns the next entry, or errSilent if none comes for a while. After any other error
// the consumer is of no further use.
func (c *logConsumer) next(ctx context.Context) (Entry, error) {
	for waiting := false; ctx.Err() == nil; {
		if c.left.Batch == 0 {
			if err := c.pull(); err != nil {
				return Entry{}, err
			}
		}
		if !waiting && len(c.arrivals) == 0 {
			c.timer.Reset(silence)
			waiting = true
		}
		m, err := c.receive(ctx)
		if err != nil {
			return Entry{}, err
		}
		// A stored message has its position in its reply subject, which no publisher can set.
		if m.Reply != "" {
			return c.accept(m)
		}
		if err := c.heed(m); err != nil {
			return Entry{}, err
		}
	}
	return Entry{}, ctx.Err()
}

func (c *logConsumer) receive(ctx context.Context) (*nats.Msg, error) {
	if len(c.arrivals) > 0 {
		return <-c.arrivals, nil
	}
	select {
	case m := <-c.arrivals:
		return m, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-c.timer.C:
	}
	if err := c.bus.checkConnection(); err != nil {
		return nil, err
	}
	if c.bus.nc.Stats().Reconnects != c.reconnects {
		return nil, errors.New("the connection to NATS was interrupted")
	}
	return nil, errSilent
}

func (c *logConsumer) pull() error {
	c.left = c.usual
	if c.oversized {
		c.left = pullRequest{Batch: 1, Expires: c.usual.Expires}
		c.oversized = false
	}
	c.requests++
	c.replyTo = c.inbox + "." + strconv.Itoa(c.requests)
	request, err := json.Marshal(c.left)
	if err != nil {
		return err
	}
	return c.bus.nc.PublishRequest(c.bus.logAPI("CONSUMER.MSG.NEXT")+"."+c.name, c.replyTo, request)
}

// accept counts a stored message against the open request.
func (c *logConsumer) accept(m *nats.Msg) (Entry, error) {
	c.left.Batch--
	c.left.MaxBytes -= m.Size()
	if c.left.MaxBytes <= 0 {
		c.left.Batch = 0
	}
	meta, err := m.Metadata()
	if err != nil {
		return Entry{}, err
	}
	c.delivered++
	if meta.Sequence.Consumer != c.delivered {
		return Entry{}, errors.New("a delivery was lost")
	}
	entry := c.bus.entry(m.Subject, meta.Sequence.Stream, meta.Timestamp, m.Data)
	entry.Pending = meta.NumPending
	return entry, nil
}

// heed acts on the status with which the server ends a request.
func (c *logConsumer) heed(m *nats.Msg) error {
	if m.Subject != c.replyTo {
		return nil // accept saw the end of that request
	}
	const expired, noResponders = "408", "503"
	status, description := m.Header.Get("Status"), m.Header.Get("Description")
	switch {
	case status == expired:
	case strings.Contains(description, "Exceeds MaxBytes"):
		c.oversized = c.left == c.usual
	case status == noResponders:
		return errors.New("the server no longer has the consumer")
	default:
		return fmt.Errorf("the server refused to deliver: %s %s", status, description)
	}
	c.left.Batch = 0
	return nil
}
