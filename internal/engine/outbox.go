package engine

import (
	"context"
	"time"

	"github.com/embedd/embedd/store"
)

// keptRejections is how many rejections stay in the store once sent, for queries.
const keptRejections = 10_000

// outbox sends one topic's letters, each once and in order.
type outbox struct {
	topic string
	keep  int // letters that stay after they were sent
	wake  chan struct{}

	announcer sender       // nil after a failure
	last      store.Letter // that was sent
	untrimmed int
}

func (e *Engine) sendLoop(ctx context.Context, box *outbox) {
	box.announcer = nil // another leader may have sent since
	for failures := 0; ctx.Err() == nil; {
		if err := e.send(ctx, box); err != nil && ctx.Err() == nil {
			if failures++; failures%30 == 1 {
				e.log.Warn().Err(err).Str("topic", box.topic).Msg("messages wait in the outbox")
			}
			pause(ctx, time.Second/2)
			continue
		}
		failures = 0
		select {
		case <-box.wake:
		case <-ctx.Done():
		}
	}
	farewell(ctx, func(ctx context.Context) {
		if err := e.send(ctx, box); err != nil {
			e.log.Warn().Err(err).Str("topic", box.topic).Msg("messages wait in the outbox for the next leader")
		}
	})
}

// send empties the outbox, up to the committed position.
func (e *Engine) send(ctx context.Context, box *outbox) (err error) {
	if box.announcer == nil {
		if box.announcer, box.last, err = e.bus.announcer(ctx, box.topic, e.committed.Load().Log); err != nil {
			return err
		}
	}
	for {
		var letters []store.Letter
		next := store.Letter{Topic: box.topic, Seq: box.last.Seq, Index: box.last.Index + 1}
		if box.untrimmed > 100+box.keep/4 && e.hasRoom(0) {
			if err := e.store.TrimLetters(next, box.keep); err != nil {
				return err
			}
			box.untrimmed = 0
		}
		err := e.store.Letters(next, e.applied.load(), func(l store.Letter) bool {
			letters = append(letters, l)
			return len(letters) < 256
		})
		if err != nil || len(letters) == 0 {
			return err
		}
		for _, l := range letters {
			if err := box.announcer.Send(ctx, l.Subject, l.Seq, l.Index, l.Data); err != nil {
				box.announcer = nil
				return err
			}
			box.last, box.untrimmed = l, box.untrimmed+1
		}
	}
}

// discard is some objects to delete in the background.
type discard struct {
	from    bucket
	objects []string
}

func (e *Engine) discard(objects []string)     { e.queueDiscard(discard{e.snapshots, objects}) }
func (e *Engine) discardWork(objects []string) { e.queueDiscard(discard{e.work, objects}) }

func (e *Engine) queueDiscard(d discard) {
	if len(d.objects) == 0 || e.term.Load() == nil {
		return
	}
	select {
	case e.discards <- d:
	default:
	}
}

// discardLoop does at once what a later sweep would, and leaves to that what it cannot.
func (e *Engine) discardLoop(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case d := <-e.discards:
			for _, name := range d.objects {
				if e.backups.Load() == 0 {
					_ = d.from.Delete(ctx, name)
				}
			}
		}
	}
}
