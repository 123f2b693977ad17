package source

import (
	"context"
	"errors"
	"sync"

	"github.com/nats-io/nats.go"
	"golang.org/x/sync/semaphore"

	"github.com/embedd/embedd/internal/base/pull"
)

// ahead reads a consumer on a goroutine of its own, so that the server goes on delivering while
// messages are mapped and stored. It holds pull.MaxBytes of them at most, or one that is larger.
type ahead struct {
	deliveries chan delivery
	room       *semaphore.Weighted
	close      func() // also closes the consumer
}

// delivery is what the consumer's Next has returned. Nothing follows an error other than pull.ErrSilent.
type delivery struct {
	message *nats.Msg
	meta    *nats.MsgMetadata
	err     error
}

func (d delivery) weight() int64 {
	if d.message == nil {
		return 0
	}
	return int64(min(len(d.message.Data), pull.MaxBytes))
}

func readAhead(ctx context.Context, consumer *pull.Consumer) *ahead {
	const mostMessages = 8192
	a := &ahead{deliveries: make(chan delivery, mostMessages), room: semaphore.NewWeighted(pull.MaxBytes)}
	ctx, stop := context.WithCancel(ctx)
	var reading sync.WaitGroup
	reading.Go(func() {
		for d := (delivery{}); d.err == nil || errors.Is(d.err, pull.ErrSilent); {
			d.message, d.meta, d.err = consumer.Next(ctx)
			if a.room.Acquire(ctx, d.weight()) != nil {
				return
			}
			select {
			case a.deliveries <- d:
			case <-ctx.Done():
			}
		}
	})
	a.close = func() {
		stop()
		reading.Wait()
		consumer.Close()
	}
	return a
}

// next is the consumer's Next.
func (a *ahead) next(ctx context.Context) (*nats.Msg, *nats.MsgMetadata, error) {
	select {
	case d := <-a.deliveries:
		a.room.Release(d.weight())
		return d.message, d.meta, d.err
	case <-ctx.Done():
		return nil, nil, ctx.Err()
	}
}

func (a *ahead) hasMore() bool { return len(a.deliveries) > 0 }
