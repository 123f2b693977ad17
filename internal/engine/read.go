package engine

import (
	"context"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
)

// Reading is a space as readers see it.
type Reading struct {
	// View is nil if no message has named the space.
	*space.View
	// Seq is the position up to which the view has all of the space's messages.
	Seq uint64
	// Waiting counts the space's messages that were read from the log, and are not yet applied.
	Waiting uint64
}

// Read returns a space as of its last commit. It never waits for one.
func (e *Engine) Read(name string) Reading {
	r, dropped := e.progress.read(name)
	if dropped != nil {
		r.View = dropped.Space(name, space.Config{}).View()
	}
	return r
}

// read leaves the view of a dropped space to the caller.
func (p *progress) read(name string) (Reading, *dropped) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if d := p.dropped[name]; d != nil {
		return Reading{Seq: max(d.through.Seq, p.routed.Seq)}, d
	}
	l := p.lanes[name]
	if l == nil {
		return Reading{Seq: p.routed.Seq}, nil
	}
	r := Reading{View: l.committed.view, Seq: l.committed.through.Seq, Waiting: l.committed.waiting}
	if r.Waiting == 0 {
		r.Seq = max(r.Seq, p.routed.Seq)
	}
	return r, nil
}

// Exists reports whether the space does.
func (r Reading) Exists() bool { return r.View != nil && r.View.Exists() }

// Names lists the spaces in order. Some may just have been dropped, or be about to be created.
func (e *Engine) Names() (names []string) {
	for _, l := range e.progress.allLanes() {
		names = append(names, l.name)
	}
	return names
}

// Await returns once a space's messages up to seq are readable. Other spaces may be behind.
func (e *Engine) Await(ctx context.Context, name string, seq uint64) error {
	reached := func() bool { return e.Read(name).Seq >= seq }
	if reached() {
		return nil
	}
	if err := e.progress.awaitRouted(ctx, seq); err != nil {
		return err
	}
	if l := e.progress.lane(name); l != nil {
		return l.shown.Until(ctx, reached)
	}
	return nil
}

// AwaitReading returns once a condition holds for a space as readers see it. It must hold for one that does not exist.
func (e *Engine) AwaitReading(ctx context.Context, name string, holds func(Reading) bool) error {
	if l := e.progress.lane(name); l != nil {
		return l.shown.Until(ctx, func() bool { return holds(e.Read(name)) })
	}
	return nil
}

// Floor returns the position that all spaces have reached.
func (e *Engine) Floor() uint64 {
	floor, _ := e.progress.marks()
	return floor.Seq
}

// AwaitFloor returns once all spaces have reached seq.
func (e *Engine) AwaitFloor(ctx context.Context, seq uint64) error {
	return e.progress.moving.Until(ctx, func() bool { return e.Floor() >= seq })
}

// AwaitRecovery returns once the router is back where any space had been before the start. Until
// then, replies may name an earlier position than they did.
func (e *Engine) AwaitRecovery(ctx context.Context) error {
	return e.progress.awaitRouted(ctx, e.Store.Furthest().Seq)
}

// LogEnd returns the position of the log's last message. It asks NATS, since the engine does not
// know of what it has not yet read; without an answer in time it gives what the engine knows.
func (e *Engine) LogEnd(ctx context.Context) uint64 {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	if e.Bus.Connected() {
		if state, err := e.Bus.Log(ctx); err == nil {
			return state.Last
		}
	}
	p := e.progress
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.routed.Seq + p.unread
}

// Lag returns how many messages of all spaces wait to be applied, in a log with an end.
func (e *Engine) Lag(logEnd uint64) uint64 {
	p := e.progress
	p.mu.Lock()
	defer p.mu.Unlock()
	return max(logEnd, p.routed.Seq) - p.routed.Seq + p.waiting
}

// UnknownSpace returns the error for a space that does not exist.
func UnknownSpace(name string) error {
	return api.Errorf(api.UnknownSpace, "there is no space %q; its first event creates it", name)
}

// Memory returns what all spaces are reckoned to take at most.
func (e *Engine) Memory() (bytes int64) {
	p := e.progress
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, l := range p.lanes {
		bytes += l.committed.view.Memory()
	}
	return bytes
}
