package space

import (
	"iter"
	"maps"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/incremental"
	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/num/knn"
)

// Dump is all that must be stored of a space at one moment, but for the snapshots' bodies. It
// never changes, so it can be written while the space goes on.
type Dump struct {
	view      *View // with the weights as they are stored
	stamps    cow.Array[stamp]
	additions additions
	unsolved  unsolved
}

// Dump returns one in constant time. Call it only right after Flush.
func (s *Space) Dump() *Dump {
	d := &Dump{view: s.View(), stamps: s.stamps.View(), unsolved: unsolved{s.unsolved[0].view(), s.unsolved[1].view()}}
	d.view.graph.Fade(0, 0)
	if !s.meta.Exists && !s.config.FirstRules() { // it takes its settings anew with its next message
		d.view.meta.Settings, d.view.meta.Active = api.Settings{}, api.Settings{}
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
	size := 2048*(1+len(s.meta.Kept)) + 4096*len(s.sources) + s.nodes.text + s.graph.Nodes()*(54+4*s.live.Dim()) + 36*s.graph.Edges()
	if s.window != nil {
		size += 48 * s.window.additions.buckets
	}
	for _, kept := range s.meta.Kept {
		size += changesSize(kept.Clusters)
	}
	size += 24*(s.graph.Nodes()-s.live.Count(incremental.Solved)) + (96+6*api.MaxNameBytes)*(len(s.meta.Names)+len(s.meta.FormerNames))
	size += s.nodes.expired.stored() + s.unsolved[0].stored() + s.unsolved[1].stored()
	size += s.nodes.started*(16+4*s.meta.Settings.Dim) + 24*len(s.meta.Outline.Sample)
	return size + s.nodes.pinned*4*s.meta.Settings.Dim + s.index.Len()*(32+4*s.index.Length()+s.index.ListBytes())
}

// Records yields the records from which Load rebuilds the space.
func (d *Dump) Records() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		var j journal
		j.meta(&d.view.meta)
		j.counts(d.view.counts)
		for _, name := range slices.Sorted(maps.Keys(d.view.sources)) {
			j.source(name, d.view.sources[name])
		}
		j.remap(d.view.live.Dim())
		for _, write := range []func(*journal, int32){d.writeNode, d.writeEdges} {
			for slot := range d.view.graph.All() {
				write(&j, slot)
				if !yieldAll(j.takeFull(), yield) {
					return
				}
			}
		}
		for _, table := range []*expiredTable{&d.unsolved[1], &d.unsolved[0], &d.view.nodes.expired} {
			for _, n := range table.all() {
				j.expired(n)
				if !yieldAll(j.takeFull(), yield) {
					return
				}
			}
			if table == &d.unsolved[1] && table.bytes > 0 {
				j.begin(opAgeUnsolved)
			}
		}
		yieldAll(j.take(), yield)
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

func (d *Dump) writeNode(j *journal, slot int32) {
	v, n, stamp := d.view, d.view.nodes.at(slot), d.stamps.At(slot)
	j.node(slot, n.serial, n.id, stamp.touched)
	if n.attrs != "" {
		j.attrs(slot, n.attrs)
	}
	if weight := v.nodes.weight(slot); weight != 1 {
		j.weight(slot, weight)
	}
	if vector := v.index.Vector(slot); vector != nil {
		j.vector(slot, stamp.vectorSeq, vector)
		j.lists(v.index, slot, knn.AllLists)
	}
	if pin := v.nodes.pin(slot); pin != nil {
		j.pin(slot, pin)
	}
	if v.nodes.lasting(slot) {
		j.lasting(slot, true)
	}
	if v.nodes.start(slot) != nil {
		j.start(slot, n.rare.start)
	}
	j.position(&v.state, slot)
}

func (d *Dump) writeEdges(j *journal, a int32) {
	for b, e := range d.view.graph.Neighbors(a, a) {
		j.edge(a, b, e)
		if weight := d.additions.of(pair{a, b}); weight != nil {
			for _, part := range weight.buckets {
				j.bucket(pair{a, b}, weight.base, part)
			}
		}
	}
}

// changesSize bounds the JSON of what a snapshot's event says about its clusters.
func changesSize(c *api.ClusterChanges) (size int) {
	if c == nil {
		return 0
	}
	ids := len(c.Born) + len(c.Back) + len(c.Gone)
	for _, merge := range c.Merged {
		ids += 4 + len(merge.From)
	}
	for _, split := range c.Split {
		ids += 4 + len(split.Into)
	}
	for _, name := range c.Names {
		size += 16 + 6*len(name)
	}
	return size + 12*ids
}
