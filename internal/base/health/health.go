// Package health is the one place to which a process's loops report their failures. The log,
// status, /readyz and the metrics all read from it, so that nothing fails in silence.
package health

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/cenkalti/backoff/v5"
	"github.com/rs/zerolog"

	"github.com/embedd/embedd/internal/base/access"
	"github.com/embedd/embedd/internal/base/wait"
)

const (
	// grace is how long a task must keep failing before that counts as a problem. A
	// reconnection or a retry makes brief failures.
	grace = time.Second
	// reminder is the time between two log lines about one problem.
	reminder = 30 * time.Second
)

// Task is some work that may fail and be tried again.
type Task struct {
	// Name says what it does, as in "reading the log".
	Name string
	// Vital says that events are not applied while it fails. The daemon is then not ready.
	Vital bool
	// Space is the one that it concerns, if any. Only those who may read that space hear of it.
	Space string
}

// Problem is a task that keeps failing.
type Problem struct {
	Task
	Cause error
	Since time.Time
}

func (p Problem) String() string { return p.Name + " fails: " + p.Cause.Error() }

// For returns what a token may learn of the problem, or "". One for some spaces learns no cause that
// may name another, as those of work on all spaces' files do.
func (p Problem) For(token access.Token) string {
	switch {
	case !token.Limited() || token.Covers(p.Space) || p.Vital && p.Space == "":
		return p.String()
	case p.Space == "":
		return p.Name + " fails"
	case p.Vital:
		return "a task of the daemon fails, which its log names"
	}
	return ""
}

// Board lists what is failing. Any goroutine may use it. A nil Board lists nothing, but still retries.
type Board struct {
	log zerolog.Logger

	mu      sync.Mutex
	failing map[Task]*failure
}

type failure struct {
	Problem
	logged time.Time // zero until it was
}

// NewBoard returns a board that logs when a problem begins, now and then while it lasts, and when it ends.
func NewBoard(log zerolog.Logger) *Board { return &Board{log: log, failing: map[Task]*failure{}} }

// Report records how an attempt at a task ended; nil is success. A cancelled attempt says nothing.
func (b *Board) Report(task Task, err error) {
	if b == nil || errors.Is(err, context.Canceled) {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	f := b.failing[task]
	if err == nil {
		if f != nil && !f.logged.IsZero() {
			b.log.Info().Msg(task.Name + " works again")
		}
		delete(b.failing, task)
		return
	}
	if f == nil {
		f = &failure{Problem: Problem{Task: task, Since: time.Now()}}
		b.failing[task] = f
	}
	f.Cause = err
	b.mention(f)
}

// Watch reports a task as failing if it has not called done after some time. It is for work that
// could hang without an error.
func (b *Board) Watch(task Task, patience time.Duration) (done func()) {
	reported := make(chan struct{})
	timer := time.AfterFunc(patience, func() {
		defer close(reported)
		b.Report(task, fmt.Errorf("it has not ended after %v", patience))
	})
	return func() {
		if !timer.Stop() {
			<-reported
			b.Report(task, nil)
		}
	}
}

// mention logs a failure if that is due, and reports whether it counts as a problem.
func (b *Board) mention(f *failure) bool {
	if time.Since(f.Since) < grace {
		return false
	}
	if time.Since(f.logged) > reminder {
		f.logged = time.Now()
		b.log.Warn().Err(f.Cause).Bool("stalled", f.Vital).Msg(f.Name + " fails; trying again")
	}
	return true
}

// Problems returns the tasks that keep failing, the oldest first.
func (b *Board) Problems() (problems []Problem) {
	if b == nil {
		return nil
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, f := range b.failing {
		if b.mention(f) {
			problems = append(problems, f.Problem)
		}
	}
	slices.SortFunc(problems, func(a, b Problem) int { return cmp.Or(a.Since.Compare(b.Since), cmp.Compare(a.Name, b.Name)) })
	return problems
}

// Stalled returns the oldest problem of a vital task, or nil.
func (b *Board) Stalled() error { return b.StalledFor(access.Token{}) }

// StalledFor is Stalled, in the words that a token may learn.
func (b *Board) StalledFor(token access.Token) error {
	for _, p := range b.Problems() {
		if p.Vital {
			return errors.New(p.For(token))
		}
	}
	return nil
}

// Permanent marks an error that Retry should return, and not try again after.
func Permanent(err error) error { return backoff.Permanent(err) }

// Retry repeats an attempt, with pauses that grow to a second, until it succeeds, fails with a
// Permanent error, or ctx ends. The task is on the board meanwhile.
func (b *Board) Retry(ctx context.Context, task Task, attempt func() error) error {
	defer b.Report(task, nil)
	pauses := backoff.ExponentialBackOff{InitialInterval: 50 * time.Millisecond, MaxInterval: time.Second, Multiplier: 2, RandomizationFactor: 0.2}
	for {
		err := attempt()
		if err == nil {
			return nil
		}
		if permanent, ok := errors.AsType[*backoff.PermanentError](err); ok {
			return permanent.Err
		}
		if ctx.Err() == nil {
			b.Report(task, err)
		}
		if !wait.Pause(ctx, pauses.NextBackOff()) {
			return ctx.Err()
		}
	}
}
