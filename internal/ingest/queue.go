package ingest

import (
	"context"
	"sync"

	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/stream"
)

// queueBytes bounds the memory of the messages that wait for the log. A space with less than
// smallQueue waiting may go an eighth beyond that, so that a flood shuts out no other.
const queueBytes, smallQueue = 256 << 20, 1 << 20

var errQueueFull = stream.Overloaded("256 MiB of messages wait for the log; wait for acknowledgements, or put more events in a message")

// weight is about the memory that a waiting message takes.
func (m *message) weight() int64 { return int64(len(m.Data) + 200 + 400*len(m.Header)) }

// queue has the messages that wait for the log, in order within each space. Any goroutine may
// push, and one takes.
type queue struct {
	mu      sync.Mutex
	spaces  map[string]*spaceQueue
	turns   []*spaceQueue // those that are not empty, the next to be served first
	bytes   int64
	count   int
	arrived wait.Signal
}

type spaceQueue struct {
	space    string
	messages []*message
	bytes    int64
}

func newQueue() *queue { return &queue{spaces: map[string]*spaceQueue{}, arrived: wait.NewSignal()} }

// push reports false if there is no room.
func (q *queue) push(m *message) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	sq, room := q.spaces[m.Space], int64(queueBytes)
	if sq == nil || sq.bytes < smallQueue {
		room += queueBytes / 8
	}
	if q.bytes+m.weight() > room {
		return false
	}
	if sq == nil {
		sq = &spaceQueue{space: m.Space}
		q.spaces[m.Space] = sq
		q.turns = append(q.turns, sq)
	}
	sq.messages = append(sq.messages, m)
	sq.bytes += m.weight()
	q.bytes += m.weight()
	q.count++
	q.arrived.Wake()
	return true
}

func (q *queue) waiting() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.count
}

// await reports true once a message waits, and false once ctx has ended and none does.
func (q *queue) await(ctx context.Context) bool {
	for q.waiting() == 0 {
		select {
		case <-q.arrived:
		case <-ctx.Done():
			return q.waiting() > 0
		}
	}
	return true
}

// take removes messages up to a count and a weight, one from each space in turn. It passes over the spaces
// that have more than most waiting.
func (q *queue) take(count int, bytes, most int64) (taken []*message) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for passed := 0; passed < len(q.turns) && len(taken) < count && bytes > 0; {
		sq := q.turns[0]
		if sq.bytes > most {
			q.turns = append(q.turns[1:], sq)
			passed++
			continue
		}
		passed = 0
		m := sq.messages[0]
		sq.messages[0], sq.messages = nil, sq.messages[1:]
		taken = append(taken, m)
		sq.bytes -= m.weight()
		q.bytes -= m.weight()
		bytes -= m.weight()
		if len(sq.messages) == 0 {
			delete(q.spaces, sq.space)
			q.turns = q.turns[1:]
		} else if len(q.turns) > 1 {
			q.turns = append(q.turns[1:], sq)
		}
	}
	q.count -= len(taken)
	return taken
}

// longest returns the spaces that have at least half of the average waiting.
func (q *queue) longest() (spaces []string) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, sq := range q.turns {
		if 2*sq.bytes*int64(len(q.turns)) >= q.bytes {
			spaces = append(spaces, sq.space)
		}
	}
	return spaces
}
