package engine

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

// progress knows how far the router and each lane have come, and what readers see. Its lock is
// held only to swap a few words, never while anything is applied or written.
type progress struct {
	mu      sync.Mutex
	routed  store.Mark // the last message that the router has dealt with
	unread  uint64     // messages after it, when it was read
	lanes   map[string]*lane
	dropped map[string]*dropped // the spaces whose lanes have retired
	busy    map[*lane]struct{}  // those with messages that are not committed
	waiting uint64              // the number of these messages

	routing wait.Change // of routed
	moving  wait.Change // of anything
}

// committed is a lane's part of the progress, whose lock guards it.
type committed struct {
	view *space.View
	// through is a position up to which view has all the space's messages. While none is waiting,
	// that also holds up to where the router is.
	through store.Mark
	waiting uint64
}

func newProgress(at store.Mark) *progress {
	return &progress{routed: at, lanes: map[string]*lane{}, dropped: map[string]*dropped{}, busy: map[*lane]struct{}{}}
}

func later(a, b store.Mark) store.Mark {
	if b.Seq > a.Seq {
		return b
	}
	return a
}

func (p *progress) add(l *lane) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.lanes[l.name] = l
	delete(p.dropped, l.name)
}

func (p *progress) lane(name string) *lane {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.lanes[name]
}

// allLanes returns them by name.
func (p *progress) allLanes() []*lane {
	p.mu.Lock()
	lanes := slices.Collect(maps.Values(p.lanes))
	p.mu.Unlock()
	slices.SortFunc(lanes, func(a, b *lane) int { return strings.Compare(a.name, b.name) })
	return lanes
}

// expect notes that a lane is about to get a message.
func (p *progress) expect(l *lane) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if l.committed.waiting == 0 {
		l.committed.through = later(l.committed.through, p.routed)
		p.busy[l] = struct{}{}
		p.lanes[l.name] = l // it may have retired since the router found it
		delete(p.dropped, l.name)
	}
	l.committed.waiting++
	p.waiting++
}

// route notes that the router has dealt with a message.
func (p *progress) route(entry stream.Entry) {
	p.mu.Lock()
	p.routed, p.unread = markOf(entry), entry.Pending
	p.mu.Unlock()
	p.routing.Announce()
	p.moving.Announce()
}

// show gives readers the view after some messages that are committed, and returns the one before.
func (p *progress) show(l *lane, view *space.View, last store.Mark, messages int) (before *space.View) {
	p.mu.Lock()
	before = l.committed.view
	l.committed = committed{view: view, through: later(l.committed.through, last), waiting: l.committed.waiting - uint64(messages)}
	p.waiting -= uint64(messages)
	if l.committed.waiting == 0 {
		delete(p.busy, l)
	}
	p.mu.Unlock()
	l.shown.Announce()
	p.moving.Announce()
	return before
}

// marks returns the position that all spaces have reached, and that of the router.
func (p *progress) marks() (floor, routed store.Mark) {
	p.mu.Lock()
	defer p.mu.Unlock()
	floor = p.routed
	for l := range p.busy {
		if l.committed.through.Seq < floor.Seq {
			floor = l.committed.through
		}
	}
	return floor, p.routed
}

func (p *progress) awaitRouted(ctx context.Context, seq uint64) error {
	return p.routing.Until(ctx, func() bool {
		p.mu.Lock()
		defer p.mu.Unlock()
		return p.routed.Seq >= seq
	})
}

// awaitOthersIdle returns once no lane has work, but perhaps the given one.
func (p *progress) awaitOthersIdle(ctx context.Context, but *lane) error {
	return p.moving.Until(ctx, func() bool {
		p.mu.Lock()
		defer p.mu.Unlock()
		_, busy := p.busy[but]
		return len(p.busy) == 0 || len(p.busy) == 1 && busy
	})
}

// othersApplied returns the position up to which the other lanes have applied their messages,
// whether or not they have committed them.
func (p *progress) othersApplied(but *lane) uint64 {
	p.mu.Lock()
	defer p.mu.Unlock()
	seq := p.routed.Seq
	for l := range p.busy {
		if l != but {
			seq = min(seq, max(l.committed.through.Seq, l.reached.Load()))
		}
	}
	return seq
}

func markOf(entry stream.Entry) store.Mark { return store.Mark{Seq: entry.Seq, Time: entry.Time} }
