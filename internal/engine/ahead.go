package engine

import (
	"context"
	"errors"
	"slices"

	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/stream"
)

// While a lane applies one message, a second goroutine prepares the next: it reads those that the inbox
// did not hold, and decodes them. It runs only during a backlog, so a single message passes through no other hands.

// The bytes of prepared messages at which that rests, for one space and for all.
const aheadBytes, allAheadBytes = 4 << 20, 32 << 20

// prepared is an item that has left the inbox.
type prepared struct {
	item
	decoded *space.Decoded // or nil
	err     error          // of reading it, which leaves it unread
	bytes   int64          // that it counts for while it waits
}

// ahead has the items that come before those of the inbox. The lane's lock guards it.
type ahead struct {
	items   []prepared
	bytes   int64
	working bool // a goroutine prepares more, and has the lane's reader
	halting bool // it must not begin another
}

// next returns the next item, if there is one. A marker starts a batch, since its snapshot may have to be
// fetched, and the messages before it should not wait for that.
func (l *lane) next(ctx context.Context, evenMarker bool) (p prepared, ok bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for len(l.ahead.items) == 0 && l.ahead.working {
		l.prepared.Wait()
	}
	switch a := &l.ahead; {
	case len(a.items) > 0 && (evenMarker || a.items[0].marker == nil):
		p, a.items[0], a.items = a.items[0], prepared{}, a.items[1:]
		l.countAhead(-p.bytes)
	case len(a.items) == 0 && !l.inbox.empty() && (evenMarker || l.inbox.items[0].marker == nil):
		it := l.inbox.pop()
		l.mu.Unlock()
		p = l.read(ctx, it)
		l.mu.Lock()
	default:
		return prepared{}, false
	}
	l.lookAhead()
	return p, true
}

// putBack undoes next.
func (l *lane) putBack(p prepared) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.ahead.items = slices.Insert(l.ahead.items, 0, p)
	l.countAhead(p.bytes)
}

// waiting reports whether there is a next item, or may be. Like the three that follow, it needs the lock.
func (l *lane) waiting() bool { return len(l.ahead.items) > 0 || l.ahead.working || !l.inbox.empty() }

func (l *lane) countAhead(bytes int64) {
	l.ahead.bytes += bytes
	l.allAhead.Add(bytes)
}

// mayPrepare reports whether there is an item to prepare, and room for it within some bytes.
func (l *lane) mayPrepare(bytes int64) bool {
	return !l.inbox.empty() && !l.ahead.halting && l.ahead.bytes < bytes && l.allAhead.Load() < allAheadBytes
}

// lookAhead starts the second goroutine, unless it would have little to do.
func (l *lane) lookAhead() {
	if !l.ahead.working && l.mayPrepare(aheadBytes/2) && (l.inbox.unread > 0 || l.inbox.bytes > smallMessage) {
		l.ahead.working = true
		l.group.start(l.prepare)
	}
}

func (l *lane) prepare(ctx context.Context) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	defer l.prepared.Signal()
	for failed := false; !failed && ctx.Err() == nil && l.mayPrepare(aheadBytes); {
		it := l.inbox.pop()
		l.mu.Unlock()
		p := l.read(ctx, it)
		l.decode(&p)
		l.mu.Lock()
		l.ahead.items, failed = append(l.ahead.items, p), p.err != nil
		l.countAhead(p.bytes)
		l.prepared.Signal()
	}
	l.ahead.working = false
	return nil
}

// read fetches a message that the inbox did not hold.
func (l *lane) read(ctx context.Context, it item) prepared {
	if !it.unread {
		return prepared{item: it}
	}
	if l.reader == nil {
		l.reader = l.Bus.ReadSpace(l.logID, l.name)
	}
	entry, err := l.reader.Read(ctx, it.Seq)
	if err != nil {
		return prepared{item: it, err: err}
	}
	return prepared{item: item{Entry: entry, config: it.config}}
}

// decode leaves a message as it is if that meets a bug. The lane then meets it too, and refuses the message.
func (l *lane) decode(p *prepared) {
	defer func() { _ = recover() }()
	if p.bytes = max(p.weight(), itemBytes); !p.unread && !p.Control {
		p.decoded = space.Decode(p.Data, l.Demand.ForApplying)
		p.bytes += p.decoded.Bytes()
	}
}

// unreadable returns why the lane cannot go on after an item, or nil. One whose loss is accepted stays unread.
func (l *lane) unreadable(ctx context.Context, p *prepared) error {
	if _, isGap := errors.AsType[*stream.Gap](p.err); isGap {
		return l.lost(ctx, p.Seq, p.err)
	}
	return withWaysOut(p.err)
}

// stopReading puts the prepared items back in the inbox, and closes the reader.
func (l *lane) stopReading() {
	l.mu.Lock()
	for l.ahead.halting = true; l.ahead.working; {
		l.prepared.Wait()
	}
	earlier := inbox{all: &l.queued}
	for _, p := range l.ahead.items {
		earlier.push(p.item)
	}
	if !earlier.empty() {
		l.inbox.prepend(&earlier)
	}
	l.countAhead(-l.ahead.bytes)
	l.ahead = ahead{}
	l.mu.Unlock()
	if l.reader != nil {
		l.reader.Close()
		l.reader = nil
	}
}
