package team

import (
	"context"
	"sync"
	"time"

	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/stream"
)

// tenure is how long a leader goes on after a renewal. It ends before the lease does.
const tenure = stream.LeaseTime * 3 / 4

// term is one stretch of leading.
type term struct {
	end    context.CancelFunc
	expiry *time.Timer
	duties sync.WaitGroup
}

var leasing = health.Task{Name: "taking or renewing the lease"}

// Leading reports whether this daemon leads.
func (t *Team) Leading() bool { return t.term.Load() != nil }

// Tried is closed once Lead has made its first attempt.
func (t *Team) Tried() <-chan struct{} { return t.tried }

// Lead competes for the lease until ctx ends. While this daemon has it, each duty runs on a
// goroutine of its own, with a context that ends when the lease is lost.
//
// The lease only spares work. What keeps a deposed leader harmless is that a marker takes effect
// only on its parent version, and an announcement only after the one before it.
func (t *Team) Lead(ctx context.Context, duties ...func(context.Context)) {
	var current *term
	defer wait.Farewell(ctx, t.Bucket.Resign)
	defer func() { t.stepDown(current) }()
	tried := sync.OnceFunc(func() { close(t.tried) })
	defer tried()
	for ctx.Err() == nil {
		asked := time.Now()
		held, err := false, error(nil)
		if t.eligible() {
			held, err = t.renew(ctx)
		} else {
			t.Health.Report(leasing, nil)
		}
		lost := !held && err == nil
		if expired := t.term.Load() != current; lost || expired {
			t.stepDown(current)
			current = nil
		}
		if lost {
			wait.Farewell(ctx, t.Bucket.Resign)
		}
		switch left := tenure - time.Since(asked); {
		case held && current != nil:
			current.expiry.Reset(left)
		case held && left > 0:
			current = t.stepUp(ctx, left, duties)
		}
		tried()
		wait.Pause(ctx, Beat-time.Since(asked))
	}
}

// eligible reports whether to take or renew the lease. One that was taken without the room to
// renew it would only be lost again.
func (t *Team) eligible() bool {
	yields := t.Unfit() && t.roster.Load().hasFitDaemon(true)
	renewable := t.Leading() || !t.Starved()
	return t.Serving() && renewable && !yields
}

// renew takes or renews the lease. After an error, what held before still does.
func (t *Team) renew(ctx context.Context) (held bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	held, err = t.Bucket.Lead(ctx)
	t.noteWrite(err)
	t.Health.Report(leasing, err)
	return held, err
}

func (t *Team) stepUp(ctx context.Context, left time.Duration, duties []func(context.Context)) *term {
	ctx, end := context.WithCancel(ctx)
	next := &term{end: end}
	t.term.Store(next)
	next.expiry = time.AfterFunc(left, func() {
		t.term.CompareAndSwap(next, nil)
		end()
	})
	if !t.Embedded {
		t.Log.Info().Str("name", t.Name).Msg("leading")
	}
	for _, duty := range duties {
		next.duties.Go(func() { duty(ctx) })
	}
	return next
}

// stepDown ends a term, if there is one.
func (t *Team) stepDown(last *term) {
	if last == nil {
		return
	}
	t.term.Store(nil)
	last.expiry.Stop()
	last.end()
	last.duties.Wait()
	if !t.Embedded {
		t.Log.Info().Str("name", t.Name).Msg("no longer leading")
	}
}
