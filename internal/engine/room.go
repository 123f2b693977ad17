package engine

import (
	"context"
	"errors"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/health"
)

// The log may acknowledge more than the disk holds, and a lane then waits for room. The drop that
// would make room may lie behind what waits. So a lane that has no room and a drop ahead fast-forwards:
// it applies all messages up to the drop as one batch, of which only an empty space and the letters
// are stored. Batching changes no result, so refusals and versions are as on any other daemon.

var (
	storing   = health.Task{Name: "storing events", Vital: true}
	errNoRoom = errors.New("the disk is nearly full; free some of it, or drop a space; other deletions have to wait, as all events do")
	// errNoRoomAtAll is for the small writes that lead to more room.
	errNoRoomAtAll = errors.New("the disk is too full even for a drop, or for the refusals before it; free some of it")
)

// growth bounds what a byte of a message takes in the store.
const growth = 4

// fastForward is the part of a batch that a drop makes void.
type fastForward struct {
	drop uint64 // its position
	// passed has the messages before the last of the batch, in case they must be applied again.
	passed      inbox
	messages    int
	letterBytes int64
}

// forwarding reports whether the batch must go on until a drop.
func (b *batch) forwarding() bool { return b.forward != nil && b.last().Seq < b.forward.drop }

// awaitRoom returns once there is room for some bytes, or else once the batch can fast-forward.
func (l *lane) awaitRoom(ctx context.Context, b *batch, bytes int64) error {
	if b.forward != nil || l.HasRoom(bytes) {
		return nil
	}
	return l.Health.Retry(ctx, storing, func() error {
		if l.HasRoom(bytes) {
			return nil
		}
		drop := l.lastDrop.Load()
		if drop < b.last().Seq || drop == l.failedForward {
			return errNoRoom
		}
		b.forward = &fastForward{drop: drop, passed: inbox{all: &l.queued}}
		return nil
	})
}

// awaitLastRoom returns once some bytes fit in the room that is kept from ordinary events.
func (s *shared) awaitLastRoom(ctx context.Context, bytes int64) error {
	if s.HasLastRoom(bytes) {
		return nil
	}
	return s.Health.Retry(ctx, storing, func() error {
		if !s.HasLastRoom(bytes) {
			return errNoRoomAtAll
		}
		return nil
	})
}

// lighten follows each message of a fast-forward, and bounds the memory that it takes. The message
// has had some refusals, which must fit on the disk with those before.
func (l *lane) lighten(ctx context.Context, b *batch, refusals []api.Rejection) error {
	f := b.forward
	for _, it := range b.items[:len(b.items)-1] {
		f.passed.push(it)
		f.messages++
	}
	b.items = []item{b.last()}
	if b.forwarding() {
		l.applier.space.Forgo()
	}
	if len(refusals) == 0 && b.forwarding() {
		return nil
	}
	f.letterBytes += letterBytes(refusals)
	return l.awaitLastRoom(ctx, f.letterBytes)
}

// abandonForward takes back one that has met a bug, or no drop. Its messages wait for room, or for a later drop.
func (l *lane) abandonForward(b *batch) error {
	for _, it := range b.items {
		b.forward.passed.push(it)
	}
	l.failedForward = b.forward.drop
	l.stopReading()
	l.mu.Lock()
	l.inbox.prepend(&b.forward.passed)
	l.erasing = append(l.erasing, b.erasing...)
	l.mu.Unlock()
	return l.applier.reload()
}
