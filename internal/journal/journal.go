// Package journal is the form in which a space is stored. Each part of a space writes its own operations,
// and reads them back.
package journal

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/num/par"
)

// Op is the kind of an operation. A space is stored as a list of records, each a run of operations. They
// state effects, not events, so reading them back takes no decision and no solve.
type Op byte

// The numbers are part of the store's format. Each comment lists what follows the number.
const (
	Meta        Op = 1  // JSON
	Counts      Op = 2  // clock, next serial, rejected, feed seq, changes, misfit
	Time        Op = 3  // the step to the time of the operations that follow in this record
	Node        Op = 4  // slot, serial, id; created and touched at the time
	Touch       Op = 5  // slot
	Attrs       Op = 6  // slot, JSON
	Weight      Op = 7  // slot, weight
	Pin         Op = 8  // slot, coordinates; none lets go
	DeleteNode  Op = 9  // slot
	PlainEdge   Op = 10 // slot, slot; weight and distance 1, set at the time
	Edge        Op = 11 // slot, slot, weight, distance
	DeleteEdge  Op = 12 // slot, slot
	Bucket      Op = 13 // slot, slot, base, start, latest, amount
	DropBuckets Op = 14 // slot, slot, count
	NoWindow    Op = 15 // all buckets go
	Remap       Op = 16 // dim; all placed and released coordinates go, and the standings
	Placed      Op = 17 // slot, coordinates
	Vector      Op = 18 // slot, seq, values; none takes the vector away
	Lists       Op = 19 // slot, some of its lists in the index
	Start       Op = 20 // slot, seq, coordinates; none takes the start away. Since format 2.
	Released    Op = 21 // slot, coordinates at which a pin left the node. Since format 2.
	Standing    Op = 22 // slot, origin, novelty, group, fit, anchor of a newcomer. Since format 2.
	Lasting     Op = 23 // slot; it does not expire. Since format 2.
	Expiring    Op = 24 // slot; it does again. Since format 2.
	Source      Op = 25 // name, JSON of how far that source is read. Since format 2.
)

// These are about expired nodes. Since format 3.
const (
	Expires       Op = 40 // slot, the last version that has it or 0; DeleteNode follows
	Expired       Op = 41 // slot, serial, the last version that has it or 0, id, attributes; created at the time
	DeleteExpired Op = 42 // id
	AgeUnsolved   Op = 43 // the earlier of those that no version has go, and the later become the earlier
)

// These are about vectors in segments. Since format 3.
const (
	PackedVector Op = 60 // slot, seq, segment, row; as Vector
	MovedVector  Op = 61 // slot, segment, row at which its vector now lies
)

// These are about texts. Since format 3. A track is 0 for the served vectors, and 1 for the staged.
const (
	TextWaits  Op = 70 // track, slot, seq
	TextDone   Op = 71 // track, slot; it waits no more
	TextReset  Op = 72 // track; nothing waits, and nothing is counted
	TextCounts Op = 73 // track, texts, the buckets that have changed, their counts
	TextSwap   Op = 74 // track 1 becomes track 0, and begins anew
)

// These are about a change of model. Since format 3.
const (
	StartsIn Op = 80 // slot, cluster, part; follows Start
	Stage    Op = 81 // k, whether the metric is cosine; the staged vectors begin anew
	Staged   Op = 82 // slot, the number of an operation on a vector or its lists, the rest of that; it is about the staged one
	Unstage  Op = 83 // the staged vectors go
	Swap     Op = 84 // the staged vectors replace the others
)

// These are about when nodes arrived. Since format 3.
const (
	NodeTime     Op = 90 // slot; its earliest event is at the time
	Departure    Op = 91 // cluster, quarter of an hour in which a node that has left it arrived
	PackArrivals Op = 92 // clock; the departures join the arrivals, and old ones are kept less exactly
	Arrivals     Op = 93 // cluster, version in which it ended, cluster that it is within, all its cells
)

// These are about the order of links. Since format 3.
const (
	PlainLink   Op = 100 // as PlainEdge; it is also the next link in the order, from the first slot to the second
	Linked      Op = 101 // slot, slot; the next link in the order, made at the time
	SkipLink    Op = 102 // the next position of the order stays empty
	FirstLink   Op = 103 // the position at which the order begins
	Unlinked    Op = 104 // slot, slot; their links leave the order
	LinksExpire Op = 105 // the links up to the time leave the order
	LinksStart  Op = 106 // all links in the order get the time
	Lesson      Op = 107 // the chance that each signal gave to a link
	Relinked    Op = 108 // as Linked, for an edge that was there already
)

// recordSize is the length at which a record ends. It keeps memory small while
// records are read.
const recordSize = 256 << 10

// Writer gathers operations in records. Begin, BeginAt, Of or Pair starts one, and its
// other fields are then appended. The zero value is ready.
type Writer struct {
	wire.Writer
	full [][]byte
	time int64
}

// Begin starts an operation.
func (j *Writer) Begin(op Op) {
	j.makeRoom()
	j.Byte(byte(op))
}

// BeginAt starts one that has a time.
func (j *Writer) BeginAt(op Op, at int64) {
	j.makeRoom()
	if at != j.time {
		j.Byte(byte(Time))
		j.Signed(at - j.time)
		j.time = at
	}
	j.Byte(byte(op))
}

// Of starts one about a node, and returns the writer for the rest.
func (j *Writer) Of(op Op, slot int32) *wire.Writer {
	j.Begin(op)
	j.Slot(slot)
	return &j.Writer
}

// Pair starts one about two nodes.
func (j *Writer) Pair(op Op, a, b int32) { j.Of(op, a).Slot(b) }

func (j *Writer) makeRoom() {
	if w := j.Writer; len(w) >= recordSize {
		j.full, j.Writer, j.time = append(j.full, w), make(wire.Writer, 0, recordSize+recordSize/8), 0
	} else if len(w) > cap(w)*3/4 && cap(w) < recordSize { // append would grow it by too little
		j.Writer = append(make(wire.Writer, 0, min(4*len(w), recordSize+recordSize/8)), w...)
	}
}

// Each has write add its operations for each number below n, in order. Many are written side by side, each
// task in records of its own.
func (j *Writer) Each(ctx context.Context, n int, write func(j *Writer, i int)) {
	const size = 1024
	if n <= size {
		for i := range n {
			write(j, i)
		}
		return
	}
	parts := par.Map(ctx, n, size, func(lo, hi int) [][]byte {
		var own Writer
		for i := lo; i < hi; i++ {
			write(&own, i)
		}
		return own.Take()
	})
	*j = Writer{full: append(j.Take(), slices.Concat(parts...)...)}
}

// TakeFull returns the records that have ended.
func (j *Writer) TakeFull() [][]byte {
	records := j.full
	j.full = nil
	return records
}

// Take returns the records written so far.
func (j *Writer) Take() [][]byte {
	records := j.full
	if len(j.Writer) > 0 {
		records = append(records, j.Writer)
	}
	*j = Writer{}
	return records
}
