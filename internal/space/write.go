package space

import (
	"encoding/json"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/internal/layout"
	"github.com/embedd/embedd/internal/nodes"
)

// The functions here write those of the space's operations that several places need. load.go reads them.

// storedMeta is the JSON of a Meta operation.
type storedMeta struct {
	meta
	layout.Meta
}

func writeJSON(j *journal.Writer, v any) {
	text, err := json.Marshal(v)
	if err != nil {
		panic(err) // all its numbers are finite
	}
	j.Text(string(text))
}

func writeMeta(j *journal.Writer, m storedMeta) {
	j.Begin(journal.Meta)
	writeJSON(j, m)
}

func writeSource(j *journal.Writer, name string, s Source) {
	j.Begin(journal.Source)
	j.Text(name)
	writeJSON(j, s)
}

func writeCounts(j *journal.Writer, c counts) {
	j.Begin(journal.Counts)
	j.Signed(c.clock)
	for _, v := range []uint64{c.nextSerial, c.rejected, c.feedSeq, c.changes} {
		j.Uint(v)
	}
	j.Float64(c.misfit)
}

func writeNode(j *journal.Writer, slot int32, serial uint64, id string, at int64) {
	j.BeginAt(journal.Node, at)
	j.Slot(slot)
	j.Uint(serial)
	j.Text(id)
}

func writeExpired(j *journal.Writer, n *nodes.ExpiredNode) {
	j.BeginAt(journal.Expired, n.Time)
	j.Slot(n.Slot)
	j.Uint(n.Serial)
	j.Uint(n.Last)
	j.Text(n.ID)
	j.Text(n.Attrs)
}

func writeTouch(j *journal.Writer, slot int32, at int64) {
	j.BeginAt(journal.Touch, at)
	j.Slot(slot)
}

func writeLasting(j *journal.Writer, slot int32, lasting bool) {
	if lasting {
		j.Of(journal.Lasting, slot)
	} else {
		j.Of(journal.Expiring, slot)
	}
}

func writeStart(j *journal.Writer, slot int32, s nodes.Start) {
	j.Of(journal.Start, slot).Uint(s.Seq)
	j.Floats(s.At)
	if s.Cluster != 0 {
		j.Of(journal.StartsIn, slot).Slot(s.Cluster)
		j.Slot(s.Part)
	}
}

func writeEdge(j *journal.Writer, a, b int32, e graph.Edge) {
	op := journal.Edge
	if e.Weight == 1 && e.Distance == 1 {
		op = journal.PlainEdge
	}
	j.BeginAt(op, e.Time)
	j.Slot(a)
	j.Slot(b)
	if op == journal.Edge {
		j.Float64(e.Weight)
		j.Float64(e.Distance)
	}
}

func writeBucket(j *journal.Writer, p pair, base float64, b bucket) {
	j.Pair(journal.Bucket, p[0], p[1])
	j.Float64(base)
	j.Signed(b.start)
	j.Signed(b.latest - b.start)
	j.Float64(b.amount)
}

func writeDropBuckets(j *journal.Writer, p pair, count int) {
	j.Pair(journal.DropBuckets, p[0], p[1])
	j.Uint(uint64(count))
}
