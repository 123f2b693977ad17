package stream

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/base/pull"
)

var readingLog = health.Task{Name: "reading the log", Vital: true}

// busyPatience is how long a consumer is kept on a busy server, where a new one would only wait longer.
const busyPatience = 15 * time.Second

var errBusy = errors.New("the server is busy, as when it syncs a flood of small messages; put more events in a message")

// Follow passes every entry after a cursor to deliver, in order and without a gap,
// until ctx ends. It waits out a server that is away or refuses it, and tells Options.Health
// meanwhile. It fails with ErrBrokenLog rather than skip an entry, or read another log.
func (b *Bus) Follow(ctx context.Context, at Cursor, deliver func(Entry)) error {
	f := &follower{bus: b, at: at, deliver: deliver}
	for ctx.Err() == nil {
		err := b.retryReading(ctx, readingLog, func() error {
			f.worked = false
			err := f.follow(ctx)
			if f.worked && !errors.Is(err, ErrBrokenLog) {
				return nil // replace the consumer without a pause; if that fails, it is reported
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

// retryReading repeats an attempt until it succeeds, finds a Gap, or keeps finding the log
// broken: a server that has just come back may not know its streams yet.
func (b *Bus) retryReading(ctx context.Context, task health.Task, attempt func() error) error {
	doubt := 700 * time.Millisecond
	if b.clustered {
		doubt = 15 * time.Second
	}
	var brokenSince time.Time
	return b.health.Retry(ctx, task, func() error {
		err := attempt()
		if !errors.Is(err, ErrBrokenLog) {
			brokenSince = time.Time{}
			return err
		}
		if brokenSince.IsZero() {
			brokenSince = time.Now()
		}
		if _, gap := errors.AsType[*Gap](err); gap || time.Since(brokenSince) > doubt {
			return health.Permanent(err)
		}
		return err
	})
}

// follower is the state of one call to Follow.
type follower struct {
	bus     *Bus
	at      Cursor
	deliver func(Entry)
	worked  bool // the current consumer has delivered, or has waited at the log's end
}

// follow reads through one consumer, for as long as that serves.
func (f *follower) follow(ctx context.Context) error {
	var consumer *pull.Consumer
	err := f.bus.whileConnected(ctx, func(ctx context.Context) (err error) {
		consumer, err = f.open(ctx)
		return err
	})
	if err != nil {
		return err
	}
	defer consumer.Close()
	var silent time.Time // since when a message is overdue
	for overdue := false; ; {
		entry, err := f.bus.next(ctx, consumer)
		switch {
		case errors.Is(err, pull.ErrSilent) && overdue:
			err := f.explainSilence(ctx)
			if !errors.Is(err, errBusy) || time.Since(silent) > busyPatience {
				return err
			}
			f.worked = false
			f.bus.health.Report(readingLog, err)
		case errors.Is(err, pull.ErrSilent):
			silent = time.Now()
			if overdue, err = f.behind(ctx); err != nil {
				return err
			}
			if !overdue {
				f.noteSuccess()
			}
		case err != nil:
			return err
		case entry.Seq <= f.at.Seq:
			return errors.New("the consumer went back")
		case entry.Seq > f.at.Seq+1:
			return f.gapUpTo(entry.Seq - 1)
		default:
			overdue = false
			f.at.Seq = entry.Seq
			f.at.Time = entry.Time
			f.noteSuccess()
			f.deliver(entry)
		}
	}
}

// open returns a consumer of a log that continues the cursor.
func (f *follower) open(ctx context.Context) (*pull.Consumer, error) {
	consumer, consumeErr := f.bus.consume(ctx, "", f.at.Seq+1)
	if Transient(consumeErr) {
		return nil, consumeErr
	}
	// The check comes second, so that it is of the stream that has the consumer.
	var state LogState
	err := f.bus.persist(ctx, 0, func(ctx context.Context) (err error) {
		state, err = f.bus.CheckLog(ctx, f.at)
		return err
	})
	switch {
	case consumeErr != nil && errors.Is(err, ErrBrokenLog):
		return nil, err
	case consumeErr != nil:
		return nil, consumeErr
	case err != nil:
		consumer.Close()
		return nil, err
	}
	if state.Last == f.at.Seq {
		f.bus.health.Report(readingLog, nil)
	}
	return consumer, nil
}

func (f *follower) noteSuccess() {
	if !f.worked {
		f.worked = true
		f.bus.health.Report(readingLog, nil)
	}
}

// behind checks the log while no message comes, and reports whether one should.
func (f *follower) behind(ctx context.Context) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	state, err := f.bus.CheckLog(ctx, Cursor{Log: f.at.Log, Seq: f.at.Seq})
	return state.Last > f.at.Seq, err
}

// explainSilence says why nothing comes although the log ends beyond the cursor.
func (f *follower) explainSilence(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	state, err := f.bus.CheckLog(ctx, Cursor{Log: f.at.Log, Seq: f.at.Seq})
	if err != nil {
		return err
	}
	_, found, err := f.bus.message(ctx, messageQuery{Seq: f.at.Seq + 1})
	if err != nil {
		return err
	}
	if found || state.Last == f.at.Seq {
		return f.explainRefusal()
	}
	// A consumer stops at a damaged message, so there may be sound ones after it.
	later, found, err := f.bus.message(ctx, messageQuery{Seq: f.at.Seq + 2, NextFor: ">"})
	if err != nil {
		return err
	}
	if found {
		return f.gapUpTo(later.Seq - 1)
	}
	return f.gapUpTo(state.Last)
}

// explainRefusal says why the server does not deliver a message that it has.
func (f *follower) explainRefusal() error {
	cause, asking := fmt.Errorf("%w after %d, although the log has more", pull.ErrSilent, f.at.Seq), f.bus.logAPI("CONSUMER.MSG.NEXT")
	if last := f.bus.nc.LastError(); errors.Is(last, nats.ErrPermissionViolation) && strings.Contains(last.Error(), asking) {
		return fmt.Errorf("%w; check that the account may publish to %s.>", cause, asking)
	}
	return fmt.Errorf("%w; %w", cause, errBusy)
}

func (f *follower) gapUpTo(last uint64) *Gap {
	return &Gap{Stream: f.bus.prefix.Stream(names.Events), From: f.at.Seq + 1, To: last}
}
