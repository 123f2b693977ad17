// Package ingest is what comes before the log. Its intake takes the events that are published to the
// embedded server, and ingest/source reads those of users' own streams.
//
// JetStream alone would sync each message by itself, and drop plain publishes in silence once 100,000
// wait. The intake makes a group commit instead: it queues messages by space, joins small ones, writes
// those that wait with one sync, and then acknowledges each.
package ingest

import (
	"context"
	"errors"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/stream"
)

const (
	// The server stages an atomic batch in a store of its own, which takes about ten syncs whatever the
	// size, so fewer messages than smallestBatch go one by one.
	smallestBatch = 12
	// batchBytes bounds how long a batch keeps the messages of other spaces waiting.
	batchBytes = 2 << 20
	// throttleFrom is the weight of an entrance's waiting plain publishes from which its producers are
	// slowed down, until it has halved.
	throttleFrom = 32 << 20
	// The log may get ahead of its Pace by burst. Beyond that it takes only from spaces that have up to trickle waiting.
	burst, trickle = 6 * time.Second, 8 << 10
)

// Entrance is a *stream.Entrance.
type Entrance interface {
	Token() access.Token
	Listen(receive func(stream.Publish)) error
	Drain()
	Acknowledge(reply string, ack stream.Ack)
	Fail(reply string, cause error)
	Throttle(spaces func() []string)
}

// Writer is a *stream.Writer.
type Writer interface {
	Write(stream.Events) (stream.Ack, error)
	WriteBatch([]stream.Events) (first uint64, err error)
}

// Options are what an intake works with.
type Options struct {
	Entrances []Entrance
	Writer    Writer
	// Pace bounds the bytes a second of a lasting flood, or is 0. The server keeps in memory all that it has
	// written in the last ten seconds, however much that is.
	Pace int64
	// Closed says that the log is, so that messages must wait for Gate.
	Closed bool
	// CountEvents returns how many events a small message has, or 0 if it must not be joined with others.
	CountEvents func(space string, data []byte) int
	// Stored is told of each message that a client has put in the log, unless it was joined with others.
	Stored func(token access.Token, space string, seq uint64, data []byte)
}

// Intake stands between the embedded server's publishers and its log.
type Intake struct {
	opt     Options
	queue   *queue
	admit   atomic.Pointer[func(data []byte) error] // nil until Gate
	gated   wait.Change
	stop    context.CancelFunc
	writing sync.WaitGroup
	paidAt  time.Time // when the Pace will have allowed all that was taken
}

// origin is an entrance, with the weight of its waiting messages that ask for no acknowledgement.
type origin struct {
	Entrance
	plainBytes atomic.Int64
}

// message is one that waits for the log.
type message struct {
	stream.Publish
	from   *origin
	events int // how many it has, if it is joined with others
}

// Start takes messages until Stop is called.
func Start(opt Options) (*Intake, error) {
	ctx, stop := context.WithCancel(context.Background())
	in := &Intake{opt: opt, queue: newQueue(), stop: stop}
	in.writing.Go(func() {
		_ = in.gated.Until(ctx, func() bool { return !opt.Closed || in.admit.Load() != nil }) // at the end, none waits
		for in.queue.await(ctx) {
			in.write(join(in.take(ctx), opt.CountEvents))
		}
	})
	for _, e := range opt.Entrances {
		from := &origin{Entrance: e}
		if err := e.Listen(func(p stream.Publish) { in.receive(&message{Publish: p, from: from}) }); err != nil {
			in.Stop()
			return nil, err
		}
	}
	return in, nil
}

// Gate has each message refused for which admit returns an error, when its turn comes.
func (in *Intake) Gate(admit func(data []byte) error) {
	in.admit.Store(&admit)
	in.gated.Announce()
}

// Stop takes no more messages, and returns once those that have arrived are written or refused.
func (in *Intake) Stop() {
	for _, e := range in.opt.Entrances {
		e.Drain()
	}
	in.stop()
	in.writing.Wait()
}

func (in *Intake) receive(m *message) {
	from := m.from
	if !in.queue.push(m) {
		from.Fail(m.Reply, errQueueFull)
	} else if m.Reply == "" && from.plainBytes.Add(m.weight()) > throttleFrom {
		from.Throttle(func() []string {
			if from.plainBytes.Load() < throttleFrom/2 {
				return nil
			}
			return in.queue.longest()
		})
	}
}

var errStopping = errors.New("the event log is closed for lack of room, and embedd is stopping")

// take returns the next messages, but for those that it refuses.
func (in *Intake) take(ctx context.Context) []*message {
	taken := in.takeAtPace(ctx)
	admitted := taken[:0]
	for _, m := range taken {
		if m.Reply == "" {
			m.from.plainBytes.Add(-m.weight())
		}
		var refusal error
		if admit := in.admit.Load(); admit != nil {
			refusal = (*admit)(m.Data)
		} else if in.opt.Closed {
			refusal = errStopping
		}
		if refusal != nil {
			m.from.Fail(m.Reply, stream.Closed(refusal))
		} else {
			admitted = append(admitted, m)
		}
	}
	return admitted
}

// takeAtPace may return nothing, after a wait. Once ctx has ended, the pace no longer holds.
func (in *Intake) takeAtPace(ctx context.Context) []*message {
	now, most := time.Now(), int64(math.MaxInt64)
	if in.paidAt.Before(now) {
		in.paidAt = now
	}
	early := in.paidAt.Sub(now) - burst
	if early > 0 && ctx.Err() == nil {
		most = trickle
	}
	taken := in.queue.take(stream.MaxBatch, batchBytes, most)
	if len(taken) == 0 {
		select {
		case <-in.queue.arrived:
		case <-time.After(early):
		case <-ctx.Done():
		}
	}
	for _, m := range taken {
		if in.opt.Pace > 0 {
			in.paidAt = in.paidAt.Add(time.Duration(int64(len(m.Data)) * int64(time.Second) / in.opt.Pace))
		}
	}
	return taken
}

// write stores some entries, and answers their publishers.
func (in *Intake) write(entries []entry) {
	if len(entries) >= smallestBatch {
		batch := make([]stream.Events, len(entries))
		for k, e := range entries {
			batch[k] = e.Events
		}
		if first, err := in.opt.Writer.WriteBatch(batch); !errors.Is(err, stream.ErrBatchRefused) {
			for k, e := range entries {
				in.answer(e, stream.Ack{Seq: first + uint64(k)}, err)
			}
			return
		}
	}
	for _, e := range entries {
		ack, err := in.opt.Writer.Write(e.Events)
		in.answer(e, ack, err)
	}
}

// answer tells the publishers of an entry what has become of it.
func (in *Intake) answer(e entry, ack stream.Ack, err error) {
	for _, m := range e.parts {
		if err != nil {
			m.from.Fail(m.Reply, err)
			continue
		}
		if !ack.Duplicate && m.events == 0 && !m.Own { // the daemon's other doors know their own tokens
			in.opt.Stored(m.from.Token(), m.Space, ack.Seq, m.Data)
		}
		m.from.Acknowledge(m.Reply, ack)
		ack.Index += m.events
	}
}
