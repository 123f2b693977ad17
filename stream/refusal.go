package stream

import (
	"encoding/json"
	"errors"
	"net/http"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
)

// Closed returns the refusal of a log that is closed for a reason. It has the code that a full stream gives.
func Closed(reason error) error {
	return &jetstream.APIError{Code: http.StatusInsufficientStorage, ErrorCode: streamFull, Description: reason.Error()}
}

// Overloaded returns the refusal for too long a queue of messages.
func Overloaded(text string) error {
	return &jetstream.APIError{Code: http.StatusTooManyRequests, ErrorCode: tooManyRequests, Description: text}
}

// fail answers a publisher with a refusal. After any other error its message may be stored, which a
// timeout tells it. One that cannot be told is counted.
func (b *Bus) fail(nc *nats.Conn, reply string, cause error) {
	refusal, refused := errors.AsType[*jetstream.APIError](cause)
	switch {
	case refused && reply != "":
		_ = nc.Publish(reply, refusalAck(refusal)) // the publisher then times out
	case refused && refusal.Code != http.StatusConflict: // that one is among the space's refusals
		b.dropped.count(refusal.Description)
	case !refused && reply == "":
		b.dropped.count(cause.Error())
	}
}

// refusalAck returns what JetStream answers a publisher with in place of an acknowledgement.
func refusalAck(refusal *jetstream.APIError) []byte {
	data, _ := json.Marshal(map[string]any{"error": refusal}) // text and numbers always encode
	return data
}

// Dropped describes the plain publishes that this process could neither store nor refuse, since their
// publishers had asked for no answer.
type Dropped struct {
	Messages uint64
	// Last is when the last one was dropped, and Cause why.
	Last  time.Time
	Cause string
}

type dropCounter struct {
	log zerolog.Logger

	mu sync.Mutex
	Dropped
}

func newDropCounter(log zerolog.Logger) *dropCounter {
	return &dropCounter{log: log.Sample(&zerolog.BurstSampler{Burst: 1, Period: 10 * time.Second})}
}

func (c *dropCounter) count(cause string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.Dropped = Dropped{Messages: c.Messages + 1, Last: time.Now(), Cause: cause}
	c.log.Warn().Uint64("dropped", c.Messages).Str("cause", cause).Msg("dropping messages whose publishers ask for no acknowledgement")
}

// Dropped returns what was dropped so far.
func (b *Bus) Dropped() Dropped {
	b.dropped.mu.Lock()
	defer b.dropped.mu.Unlock()
	return b.dropped.Dropped
}
