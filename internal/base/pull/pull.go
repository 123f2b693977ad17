// Package pull reads from a JetStream pull consumer, within the limits that the server gave it.
//
// It speaks the protocol itself. The consumers of nats.go take a stored message with a Status
// header for a signal from the server, and ask for more than max_request_batch allows; either
// stalls them without an error.
package pull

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
)

const (
	// MaxBytes bounds one request, and so what a consumer holds in memory. A larger message is
	// asked for by itself.
	MaxBytes    = 4 << 20
	maxMessages = 8192
	expiry      = 5 * time.Second
	// idleLimit is how long the server keeps a consumer whose process has died.
	idleLimit = 10 * time.Second
	// silence is how long Next waits for a message.
	silence = time.Second
)

var (
	// ErrSilent reports that no message came for a second.
	ErrSilent = errors.New("the server delivers no message")
	// ErrConsumerLimit reports that the server refused a consumer because it has too many.
	ErrConsumerLimit = errors.New("NATS allows no further consumer; raise max_consumers of the account or the stream, or delete a consumer")
)

// Explain returns ErrConsumerLimit if that is what err means, and otherwise err.
func Explain(err error) error {
	const consumerLimit = 10026
	legacy, isLegacy := errors.AsType[*nats.APIError](err) // from the object store
	if errors.Is(err, jetstream.ErrMaximumConsumersLimit) || isLegacy && legacy.ErrorCode == consumerLimit {
		return ErrConsumerLimit
	}
	return err
}

// Subject returns the subject of a JetStream call, such as "STREAM.INFO", about a stream or its consumer.
func Subject(js jetstream.JetStream, call string, names ...string) string {
	prefix := jetstream.DefaultAPIPrefix
	if domain := js.Options().Domain; domain != "" {
		prefix = "$JS." + domain + ".API."
	}
	return prefix + call + "." + strings.Join(names, ".")
}

// request asks the server for messages. It ends when one of its limits is reached.
type request struct {
	Batch    int           `json:"batch"`
	MaxBytes int           `json:"max_bytes,omitempty"`
	Expires  time.Duration `json:"expires"`
}

// Consumer reads a stream in order, for one goroutine. It dies with its stream, and never goes on
// in another of the same name.
type Consumer struct {
	// Pending is how many messages it had to deliver when it was made.
	Pending uint64

	js           jetstream.JetStream
	stream, name string
	inbox        string
	subscription *nats.Subscription
	arrivals     chan *nats.Msg
	timer        *time.Timer
	reconnects   uint64 // of the connection, when the consumer was made
	delivered    uint64

	usual     request // as large as the server allows
	left      request // of the open request; there is none if Batch is 0
	requests  int
	replyTo   string    // where the server reports on the open request
	expires   time.Time // when it ends at the latest
	oversized bool      // the next message does not fit the usual request
}

// Open makes a consumer that starts at a position. An empty filter takes all subjects. Close it after use.
func Open(ctx context.Context, js jetstream.JetStream, stream, filter string, from uint64) (*Consumer, error) {
	nc := js.Conn()
	c := &Consumer{js: js, stream: stream, name: "embedd-" + rand.Text()[:10], inbox: nc.NewInbox(), reconnects: nc.Stats().Reconnects}
	s, err := js.Stream(ctx, stream)
	if err != nil {
		return nil, err
	}
	consumer, err := s.CreateConsumer(ctx, jetstream.ConsumerConfig{
		Name:              c.name,
		FilterSubject:     filter,
		DeliverPolicy:     jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:       from,
		AckPolicy:         jetstream.AckNonePolicy,
		MemoryStorage:     true,
		Replicas:          1,
		InactiveThreshold: within(idleLimit, s.CachedInfo().Config.ConsumerLimits.InactiveThreshold),
	})
	if err != nil {
		c.delete() // only the answer may have been lost
		return nil, Explain(err)
	}
	info := consumer.CachedInfo()
	c.Pending = info.NumPending
	c.usual = request{
		Batch:    within(maxMessages, info.Config.MaxRequestBatch),
		MaxBytes: within(MaxBytes, info.Config.MaxRequestMaxBytes),
		Expires:  within(expiry, info.Config.MaxRequestExpires/2),
	}
	const roomForStatuses = 8
	c.arrivals = make(chan *nats.Msg, c.usual.Batch+roomForStatuses)
	c.subscription, err = nc.ChanSubscribe(c.inbox+".*", c.arrivals)
	if err != nil {
		c.delete()
		return nil, err
	}
	c.timer = time.NewTimer(silence)
	return c, nil
}

// within returns a value, cut to a limit if that is positive.
func within[T int | time.Duration](value, limit T) T {
	if limit > 0 {
		return min(value, limit)
	}
	return value
}

// Close deletes the consumer. It does not wait for the server: if that is away, the consumer expires.
func (c *Consumer) Close() {
	c.timer.Stop()
	_ = c.subscription.Unsubscribe() // the connection may be gone
	c.delete()
}

func (c *Consumer) delete() {
	_ = c.js.Conn().PublishRequest(Subject(c.js, "CONSUMER.DELETE", c.stream, c.name), c.inbox, nil)
}

// Next returns the next message and its place. After an error other than ErrSilent or that of
// ctx, the consumer is of no further use.
func (c *Consumer) Next(ctx context.Context) (*nats.Msg, *nats.MsgMetadata, error) {
	for waiting := false; ctx.Err() == nil; {
		if c.left.Batch == 0 {
			if err := c.ask(); err != nil {
				return nil, nil, err
			}
		}
		if !waiting && len(c.arrivals) == 0 {
			c.timer.Reset(silence)
			waiting = true
		}
		m, err := c.receive(ctx)
		if err != nil {
			return nil, nil, err
		}
		if Stored(m) {
			meta, err := c.count(m)
			return m, meta, err
		}
		if err := c.handleStatus(m); err != nil {
			return nil, nil, err
		}
	}
	return nil, nil, ctx.Err()
}

// Stored tells a stream's message from the server's status. Only the first has a reply subject,
// which no publisher can change.
func Stored(m *nats.Msg) bool { return m.Reply != "" }

// Refusal returns the error that a status stands for, or nil if the request has only expired.
func Refusal(m *nats.Msg) error {
	const expired, noResponders = "408", "503"
	switch status := m.Header.Get("Status"); status {
	case expired:
		return nil
	case noResponders:
		return errors.New("the server no longer has the consumer")
	default:
		return fmt.Errorf("the server refused to deliver: %s %s", status, m.Header.Get("Description"))
	}
}

func (c *Consumer) ask() error {
	c.left = c.usual
	if c.oversized {
		c.left = request{Batch: 1, Expires: c.usual.Expires}
		c.oversized = false
	}
	c.requests++
	c.replyTo = c.inbox + "." + strconv.Itoa(c.requests)
	c.expires = time.Now().Add(c.left.Expires)
	body, err := json.Marshal(c.left)
	if err != nil {
		return err
	}
	return c.js.Conn().PublishRequest(Subject(c.js, "CONSUMER.MSG.NEXT", c.stream, c.name), c.replyTo, body)
}

func (c *Consumer) receive(ctx context.Context) (*nats.Msg, error) {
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
	switch nc := c.js.Conn(); {
	case !nc.IsConnected() || nc.Stats().Reconnects != c.reconnects:
		return nil, errors.New("the connection to NATS was interrupted")
	case time.Since(c.expires) > expiry:
		return nil, errors.New("the server does not answer a request for messages")
	}
	return nil, ErrSilent
}

// count takes a stored message off the open request, and checks that none was lost before it.
func (c *Consumer) count(m *nats.Msg) (*nats.MsgMetadata, error) {
	c.left.Batch--
	c.left.MaxBytes -= m.Size()
	if c.left.MaxBytes <= 0 {
		c.left.Batch = 0
	}
	meta, err := m.Metadata()
	if err != nil {
		return nil, err
	}
	c.delivered++
	if meta.Sequence.Consumer != c.delivered {
		return nil, errors.New("a delivery was lost")
	}
	return meta, nil
}

// handleStatus acts on the status with which the server ends a request.
func (c *Consumer) handleStatus(m *nats.Msg) error {
	if m.Subject != c.replyTo {
		return nil // count saw the end of that request
	}
	untouched := c.left == c.usual
	c.left.Batch = 0
	if strings.Contains(m.Header.Get("Description"), "Exceeds MaxBytes") {
		c.oversized = untouched
		return nil
	}
	return Refusal(m)
}
