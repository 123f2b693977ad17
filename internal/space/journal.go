package space

import (
	"encoding/json"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/num/knn"
)

// A space is stored as a list of records, each a run of operations. They state
// effects, not events, so reading them back takes no decision and no solve. The
// numbers are part of the store's format.
const (
	opMeta        = 1  // JSON
	opCounts      = 2  // clock, next serial, rejected, feed seq, changes, misfit
	opTime        = 3  // the step to the time of the operations that follow in this record
	opNode        = 4  // slot, serial, id; touched at the time
	opTouch       = 5  // slot
	opAttrs       = 6  // slot, JSON
	opWeight      = 7  // slot, weight
	opPin         = 8  // slot, coordinates; none lets go
	opDeleteNode  = 9  // slot
	opPlainEdge   = 10 // slot, slot; weight and distance 1, set at the time
	opEdge        = 11 // slot, slot, weight, distance
	opDeleteEdge  = 12 // slot, slot
	opBucket      = 13 // slot, slot, base, start, latest, amount
	opDropBuckets = 14 // slot, slot, count
	opNoWindow    = 15 // all buckets go
	opRemap       = 16 // dim; all placed and released coordinates go, and the standings
	opPlaced      = 17 // slot, coordinates
	opVector      = 18 // slot, seq, values; none takes the vector away
	opLists       = 19 // slot, some of its lists in the index
	opStart       = 20 // slot, seq, coordinates; none takes the start away. Since format 2.
	opReleased    = 21 // slot, coordinates at which a pin left the node. Since format 2.
	opStanding    = 22 // slot, origin, novelty, group, fit, anchor of a newcomer. Since format 2.
	opLasting     = 23 // slot; it does not expire. Since format 2.
	opExpiring    = 24 // slot; it does again. Since format 2.
	opSource      = 25 // name, JSON of how far that source is read. Since format 2.
)

// These are about expired nodes. Since format 3.
const (
	opExpires       = 40 // slot, the last version that has it or 0; opDeleteNode follows
	opExpired       = 41 // slot, serial, the last version that has it or 0, id, attributes
	opDeleteExpired = 42 // id
	opAgeUnsolved   = 43 // the earlier of those that no version has go, and the later become the earlier
)

// recordSize is the length at which a record ends. It keeps memory small while
// records are read.
const recordSize = 256 << 10

// journal writes operations.
type journal struct {
	full [][]byte
	w    wire.Writer
	time int64
}

func (j *journal) begin(op byte) {
	j.makeRoom()
	j.w.Byte(op)
}

func (j *journal) makeRoom() {
	if len(j.w) >= recordSize {
		j.full, j.w, j.time = append(j.full, j.w), make(wire.Writer, 0, recordSize+recordSize/8), 0
	} else if len(j.w) > cap(j.w)*3/4 && cap(j.w) < recordSize { // append would grow it by too little
		j.w = append(make(wire.Writer, 0, min(4*len(j.w), recordSize+recordSize/8)), j.w...)
	}
}

// takeFull returns the records that have ended.
func (j *journal) takeFull() [][]byte {
	records := j.full
	j.full = nil
	return records
}

// take returns the records written so far.
func (j *journal) take() [][]byte {
	records := j.full
	if len(j.w) > 0 {
		records = append(records, j.w)
	}
	*j = journal{}
	return records
}

// beginAt starts an operation that has a time.
func (j *journal) beginAt(op byte, at int64) {
	j.makeRoom()
	if at != j.time {
		j.w.Byte(opTime)
		j.w.Signed(at - j.time)
		j.time = at
	}
	j.w.Byte(op)
}

func (j *journal) slot(op byte, slot int32) {
	j.begin(op)
	j.w.Slot(slot)
}

func (j *journal) pair(op byte, a, b int32) {
	j.slot(op, a)
	j.w.Slot(b)
}

func (j *journal) counts(c counts) {
	j.begin(opCounts)
	j.w.Signed(c.clock)
	for _, v := range []uint64{c.nextSerial, c.rejected, c.feedSeq, c.changes} {
		j.w.Uint(v)
	}
	j.w.Float64(c.misfit)
}

func (j *journal) meta(m *meta) {
	text, err := json.Marshal(m)
	if err != nil {
		panic(err) // all its numbers are finite
	}
	j.begin(opMeta)
	j.w.Text(string(text))
}

func (j *journal) node(slot int32, serial uint64, id string, at int64) {
	j.beginAt(opNode, at)
	j.w.Slot(slot)
	j.w.Uint(serial)
	j.w.Text(id)
}

func (j *journal) expired(n *expiredNode) {
	j.slot(opExpired, n.slot)
	j.w.Uint(n.serial)
	j.w.Uint(n.last)
	j.w.Text(n.id)
	j.w.Text(n.attrs)
}

func (j *journal) touch(slot int32, at int64) {
	j.beginAt(opTouch, at)
	j.w.Slot(slot)
}

func (j *journal) attrs(slot int32, attrs string) {
	j.slot(opAttrs, slot)
	j.w.Text(attrs)
}

func (j *journal) weight(slot int32, weight float64) {
	j.slot(opWeight, slot)
	j.w.Float64(weight)
}

func (j *journal) pin(slot int32, at []float32) {
	j.slot(opPin, slot)
	j.w.Floats(at)
}

func (j *journal) lasting(slot int32, lasting bool) {
	if lasting {
		j.slot(opLasting, slot)
	} else {
		j.slot(opExpiring, slot)
	}
}

func (j *journal) source(name string, s Source) {
	text, _ := json.Marshal(s) // it has only text and whole numbers
	j.begin(opSource)
	j.w.Text(name)
	j.w.Text(string(text))
}

func (j *journal) start(slot int32, s start) {
	j.slot(opStart, slot)
	j.w.Uint(s.seq)
	j.w.Floats(s.at)
}

func (j *journal) vector(slot int32, seq uint64, v []float32) {
	j.slot(opVector, slot)
	j.w.Uint(seq)
	j.w.Floats(v)
}

func (j *journal) lists(ix *knn.Index, slot int32, lists uint16) {
	j.slot(opLists, slot)
	ix.Append(&j.w, slot, lists)
}

func (j *journal) edge(a, b int32, e graph.Edge) {
	op := byte(opEdge)
	if e.Weight == 1 && e.Distance == 1 {
		op = opPlainEdge
	}
	j.beginAt(op, e.Time)
	j.w.Slot(a)
	j.w.Slot(b)
	if op == opEdge {
		j.w.Float64(e.Weight)
		j.w.Float64(e.Distance)
	}
}

func (j *journal) bucket(p pair, base float64, b bucket) {
	j.pair(opBucket, p[0], p[1])
	j.w.Float64(base)
	j.w.Signed(b.start)
	j.w.Signed(b.latest - b.start)
	j.w.Float64(b.amount)
}

func (j *journal) dropBuckets(p pair, count int) {
	j.pair(opDropBuckets, p[0], p[1])
	j.w.Uint(uint64(count))
}

func (j *journal) remap(dim int) {
	j.begin(opRemap)
	j.w.Uint(uint64(dim))
}

// position writes where a node is, unless a snapshot, a pin or a start says so, and a newcomer's standing.
func (j *journal) position(s *state, slot int32) {
	if at := s.standings.at(slot); at.origin >= newcomer {
		j.slot(opStanding, slot)
		j.w.Byte(byte(at.origin))
		j.w.Uint(uint64(at.novelty))
		j.w.Signed(int64(at.group))
		j.w.Float32(at.fit)
		j.w.Signed(int64(at.anchor))
	}
	switch {
	case s.live.State(slot) == incremental.Placed:
		j.slot(opPlaced, slot)
	case s.released(slot):
		j.slot(opReleased, slot)
	default:
		return
	}
	j.w.Floats(s.live.Coords(slot))
}
