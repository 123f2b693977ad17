package stream

import (
	"context"
	"sync"

	"github.com/embedd/embedd/internal/base/wait"
)

const (
	// backlogBytes bounds the memory of the messages that wait for the log. A space with less than
	// smallBacklog waiting may go an eighth beyond that, so that a flood shuts out no other.
	backlogBytes = 256 << 20
	smallBacklog = 1 << 20
	backlogFull  = "256 MiB of messages wait for the log; wait for acknowledgements, or put more events in a message"
)

// weight is about the memory that a waiting message takes.
func (a *arrival) weight() int64 { return int64(len(a.data) + 200 + 400*len(a.header)) }

// backlog has the messages that wait for the log, in order within each space. Any goroutine may
// push, and one takes.
type backlog struct {
	mu      sync.Mutex
	queues  map[string]*spaceQueue
	turns   []*spaceQueue // those that are not empty, the next to be served first
	bytes   int64
	count   int
	arrived wait.Signal
}

type spaceQueue struct {
	space    string
	arrivals []*arrival
	bytes    int64
}

// push reports false if there is no room.
func (b *backlog) push(a *arrival) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	q, room := b.queues[a.space], int64(backlogBytes)
	if q == nil || q.bytes < smallBacklog {
		room += backlogBytes / 8
	}
	if b.bytes+a.weight() > room {
		return false
	}
	if q == nil {
		q = &spaceQueue{space: a.space}
		b.queues[a.space] = q
		b.turns = append(b.turns, q)
	}
	q.arrivals = append(q.arrivals, a)
	q.bytes += a.weight()
	b.bytes += a.weight()
	b.count++
	b.arrived.Wake()
	return true
}

func (b *backlog) waiting() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.count
}

// await reports true once a message waits, and false once ctx has ended and none does.
func (b *backlog) await(ctx context.Context) bool {
	for b.waiting() == 0 {
		select {
		case <-b.arrived:
		case <-ctx.Done():
			return b.waiting() > 0
		}
	}
	return true
}

// take removes messages up to a count and a weight, one from each space in turn.
func (b *backlog) take(count int, bytes int64) (taken []*arrival) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for len(b.turns) > 0 && len(taken) < count && bytes > 0 {
		q := b.turns[0]
		a := q.arrivals[0]
		q.arrivals[0], q.arrivals = nil, q.arrivals[1:]
		taken = append(taken, a)
		q.bytes -= a.weight()
		b.bytes -= a.weight()
		bytes -= a.weight()
		if len(q.arrivals) == 0 {
			delete(b.queues, q.space)
			b.turns = b.turns[1:]
		} else if len(b.turns) > 1 {
			b.turns = append(b.turns[1:], q)
		}
	}
	b.count -= len(taken)
	return taken
}

// longest returns the spaces that have at least half of the average waiting.
func (b *backlog) longest() (spaces []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, q := range b.turns {
		if 2*q.bytes*int64(len(b.turns)) >= b.bytes {
			spaces = append(spaces, q.space)
		}
	}
	return spaces
}
