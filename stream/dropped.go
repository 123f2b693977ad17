package stream

import (
	"sync"
	"time"

	"github.com/rs/zerolog"
)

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
