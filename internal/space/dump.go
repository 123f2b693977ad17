package space

import (
	"iter"
	"maps"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/journal"
	"github.com/embedd/embedd/internal/nodes"
	"github.com/embedd/embedd/internal/num/order"
	"github.com/embedd/embedd/internal/text"
)

// Dump is all that must be stored of a space at one moment, but for the snapshots' bodies. It
// never changes, so it can be written while the space goes on.
type Dump struct {
	view      *View // with the weights as they are stored
	touched   cow.Array[int64]
	meta      storedMeta
	additions additions
	unsolved  unsolved
}

// Dump returns one in constant time. Call it only right after Flush.
func (s *Space) Dump() *Dump {
	d := &Dump{view: s.View(), meta: storedMeta{s.meta, *s.layout.Meta()}, touched: s.touched.View(), unsolved: unsolved{s.unsolved[0].View(), s.unsolved[1].View()}}
	d.view.Graph.Fade(0, 0)
	if !s.meta.Exists && !s.config.FirstRules() { // it takes its settings anew with its next message
		d.meta.Settings, d.meta.Active, d.meta.Served = api.Settings{}, api.Settings{}, text.Spec{}
	}
	if s.window != nil {
		d.additions = s.window.additions.view()
	}
	s.erased = false
	return d
}

// Erased reports whether a node was deleted since the last Dump.
func (s *Space) Erased() bool { return s.erased }

// DumpSize returns an upper bound on the bytes of a Dump's records.
func (s *Space) DumpSize() int {
	size := 2048 + 4096*len(s.sources) + s.nodes.Text + 72*s.graph.Nodes() + 36*s.graph.Edges()
	if s.window != nil {
		size += 48 * s.window.additions.buckets
	}
	size += s.nodes.Expired.StoredBytes() + s.unsolved[0].StoredBytes() + s.unsolved[1].StoredBytes()
	size += (s.nodes.Started + s.nodes.Pinned) * (32 + 4*s.meta.Settings.Dim)
	size += order.MostBytes(s.graph.Edges()+1024) + 32*len(s.trust.Lessons())
	size += s.served.DumpSize() + s.next.DumpSize()
	return size + s.layout.DumpSize() + s.vectors.DumpSize()
}

// Records yields the records from which Load rebuilds the space.
func (d *Dump) Records() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		var j journal.Writer
		writeMeta(&j, d.meta)
		writeCounts(&j, d.view.counts)
		for _, name := range slices.Sorted(maps.Keys(d.view.sources)) {
			writeSource(&j, name, d.view.sources[name])
		}
		d.view.Archive().Dump(&j)
		d.view.BeginDump(&j)
		d.view.Vectors.BeginDump(&j)
		for _, write := range []func(*journal.Writer, int32){d.writeNode, d.writeEdges} {
			for slot := range d.view.Graph.All() {
				write(&j, slot)
				if !yieldAll(j.TakeFull(), yield) {
					return
				}
			}
		}
		if !d.writeOrder(&j, yield) {
			return
		}
		d.view.served.Dump(&j)
		d.view.next.Dump(&j)
		for _, table := range []*nodes.Expired{&d.unsolved[1], &d.unsolved[0], &d.view.Nodes.Expired} {
			for _, n := range table.All() {
				writeExpired(&j, n)
				if !yieldAll(j.TakeFull(), yield) {
					return
				}
			}
			if table == &d.unsolved[1] && table.Bytes() > 0 {
				j.Begin(journal.AgeUnsolved)
			}
		}
		yieldAll(j.Take(), yield)
	}
}

func yieldAll(records [][]byte, yield func([]byte) bool) bool {
	for _, record := range records {
		if !yield(record) {
			return false
		}
	}
	return true
}

func (d *Dump) writeNode(j *journal.Writer, slot int32) {
	n, extras := d.view.Nodes.At(slot), d.view.Nodes.Extras(slot)
	writeNode(j, slot, n.Serial, n.ID, n.Time)
	if touched := *d.touched.At(slot); touched != n.Time {
		writeTouch(j, slot, touched)
	}
	if n.Attrs != "" {
		j.Of(journal.Attrs, slot).Text(n.Attrs)
	}
	if extras.Weight != 1 {
		j.Of(journal.Weight, slot).Float64(extras.Weight)
	}
	d.view.Vectors.Dump(j, slot)
	if extras.Pin != nil {
		j.Of(journal.Pin, slot).Floats(extras.Pin)
	}
	if extras.Lasting {
		writeLasting(j, slot, true)
	}
	if extras.Start.At != nil {
		writeStart(j, slot, extras.Start)
	}
	d.view.Dump(j, slot)
}

func (d *Dump) writeEdges(j *journal.Writer, a int32) {
	for b, e := range d.view.Graph.Neighbors(a, a) {
		writeEdge(j, a, b, e)
		if weight := d.additions.of(pair{a, b}); weight != nil {
			for _, part := range weight.buckets {
				writeBucket(j, pair{a, b}, weight.base, part)
			}
		}
	}
}
