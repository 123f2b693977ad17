package engine

import (
	"encoding/binary"
	"sync/atomic"

	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/stream"
)

// The most bytes of messages that wait in memory, for one space and for all. Beyond that only
// their positions are kept, and the lane reads them from the log when it gets to them. A lane
// with nothing to do gets a small message in any case.
const (
	inboxBytes      = 16 << 20
	allInboxesBytes = 32 << 20
	smallMessage    = 16 << 10
)

// item is a message of events, a marker or a config, on its way to a lane.
type item struct {
	stream.Entry
	config      *space.Config // in force at it
	reconfigure bool          // it is that config's record
	marker      *Marker
	refusal     string // of a message that was kept out of the log
	drops       bool   // its last event is a drop; only the lane's put needs that

	// unread says that it has only its position. In an inbox it also stands for the unread messages
	// that follow it, by the steps from one position to the next, as varints.
	unread bool
	steps  []byte
}

// itemBytes is about what an item takes beside its data.
const itemBytes = 512

func (it *item) weight() int64 {
	if it.unread {
		return 0
	}
	return int64(len(it.Data)) + itemBytes
}

// inbox holds a lane's items in order.
type inbox struct {
	items   []item
	bytes   int64
	all     *atomic.Int64 // the bytes in all inboxes
	unread  int           // messages
	lastSeq uint64
}

func (in *inbox) empty() bool { return len(in.items) == 0 }

func (in *inbox) push(it item) {
	if it.unread || !it.Control && !in.holds(&it) {
		it = item{Entry: stream.Entry{Seq: it.Seq}, config: it.config, unread: true}
		in.unread++
	}
	step := it.Seq - in.lastSeq
	in.lastSeq = it.Seq
	if it.unread && !in.empty() {
		if last := &in.items[len(in.items)-1]; last.unread && last.config == it.config {
			last.steps = binary.AppendUvarint(last.steps, step)
			return
		}
	}
	in.count(it.weight())
	in.items = append(in.items, it)
}

// holds reports whether a message stays in memory. Once one does not, neither do those that
// follow, so that the lane's reader need not skip any.
func (in *inbox) holds(it *item) bool {
	if in.empty() && len(it.Data) <= smallMessage {
		return true
	}
	return in.unread == 0 && in.bytes+it.weight() <= inboxBytes && in.all.Load()+it.weight() <= allInboxesBytes
}

func (in *inbox) count(bytes int64) {
	in.bytes += bytes
	in.all.Add(bytes)
}

// prepend takes over the items of another inbox, which come before all of its own.
func (in *inbox) prepend(earlier *inbox) {
	in.items = append(earlier.items, in.items...)
	in.bytes += earlier.bytes
	in.unread += earlier.unread
}

// discard gives up the items' share of the memory of all inboxes.
func (in *inbox) discard() { in.count(-in.bytes) }

// pop returns the first item of an inbox that is not empty.
func (in *inbox) pop() item {
	first := &in.items[0]
	it := *first
	it.steps = nil
	if it.unread {
		in.unread--
	}
	if len(first.steps) > 0 {
		step, size := binary.Uvarint(first.steps)
		first.Seq, first.steps = first.Seq+step, first.steps[size:]
		return it
	}
	*first = item{}
	in.items = in.items[1:]
	in.count(-it.weight())
	return it
}
