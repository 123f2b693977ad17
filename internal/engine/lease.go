package engine

import (
	"context"
	"sync"
	"time"

	"github.com/embedd/embedd/stream"
)

// tenure is how long a leader goes on after a renewal. It ends before the lease does.
const tenure = stream.LeaseTime * 3 / 4

// term is one stretch of leading.
type term struct {
	over    <-chan struct{}
	end     context.CancelFunc
	expiry  *time.Timer
	working sync.WaitGroup

	mu      sync.Mutex
	tickets map[string]ticket
	swept   time.Time
}

// leaseLoop leads whenever this daemon has the lease.
//
// The lease only spares work. What keeps a deposed leader harmless is that a marker takes effect
// only on its parent version, and an announcement only after the one before it.
func (e *Engine) leaseLoop(ctx context.Context, first chan<- struct{}) error {
	var t *term
	defer farewell(ctx, e.team.Resign)
	defer func() { e.stepDown(t) }()
	for tried := sync.OnceFunc(func() { close(first) }); ctx.Err() == nil; {
		asked, held, err := time.Now(), false, error(nil)
		asking, cancel := context.WithTimeout(ctx, time.Second)
		if _, others := e.roster.Load().ahead(); e.Serving() && (!e.short.Load() || !others) {
			held, err = e.team.Lead(asking)
		} else {
			e.stepDown(t)
			t = nil
			e.team.Resign(asking)
		}
		cancel()
		if t != nil && (!held && err == nil || e.term.Load() != t) {
			e.stepDown(t)
			t = nil
		}
		if left := tenure - time.Since(asked); held && left > 0 && t == nil {
			t = e.stepUp(ctx, left)
		} else if held && t != nil {
			t.expiry.Reset(left)
		}
		tried()
		pause(ctx, beat-time.Since(asked))
	}
	return ctx.Err()
}

func (e *Engine) stepUp(ctx context.Context, left time.Duration) *term {
	ctx, end := context.WithCancel(ctx)
	t := &term{over: ctx.Done(), end: end, tickets: map[string]ticket{}}
	e.term.Store(t)
	t.expiry = time.AfterFunc(left, func() { e.term.CompareAndSwap(t, nil); end() })
	if !e.OwnsLog {
		e.log.Info().Str("name", e.Name).Msg("leading")
	}
	t.working.Go(func() { e.scheduleLoop(ctx) })
	t.working.Go(func() { e.discardLoop(ctx) })
	t.working.Go(func() { e.tidyLoop(ctx) })
	t.working.Go(func() {
		if err := e.bus.ServeAsLeader(ctx, e.takeUp); err != nil {
			e.log.Warn().Err(err).Msg("the other daemons cannot pass on requests to solve")
		}
	})
	for _, box := range e.outboxes {
		t.working.Go(func() { e.sendLoop(ctx, box) })
	}
	return t
}

// stepDown ends a term, if there is one.
func (e *Engine) stepDown(t *term) {
	if t == nil {
		return
	}
	e.term.Store(nil)
	t.expiry.Stop()
	t.end()
	t.working.Wait()
	for _, en := range e.entries() {
		en.solves.abandon()
	}
	if !e.OwnsLog {
		e.log.Info().Str("name", e.Name).Msg("no longer leading")
	}
}
