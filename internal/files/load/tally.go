package load

import (
	"context"
	"fmt"
	"maps"
	"strconv"
	"sync/atomic"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/base/bitset"
	"github.com/embedd/embedd/internal/base/cow"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/files/format/ids"
	"github.com/embedd/embedd/internal/num/par"
)

// tally is the graph that the files of one run add up to. A pair that repeats,
// in either direction, has the sum of its weights, the shortest of its
// distances and the latest of its times.
type tally struct {
	ids   *ids.Table
	nodes cow.Array[node] // by slot, up to the last that has anything
	// edges has the rows in their order, once gather has added the pieces. A self-loop only makes its node.
	edges  edgeTable
	pieces []*edgeTable
	edgeCounts
	keepOrigins bool // of the edges
	timedNodes  bool // whether any has a time of its own
	// These count nodes.
	withAttrs, withVectors, described, replaced int
}

// node is what the files say of one.
type node struct {
	attrs     map[string]any
	vector    []float32
	origin    origin // of the vector, or else of the last row
	time      int64  // of its earliest row, if timed
	timed     bool
	hasVector bool // also once it has been sent and forgotten
	described bool // a file of nodes lists it
}

// edgeCounts sums up some rows.
type edgeCounts struct {
	links, loops int  // the rows between two nodes, and the others
	weighted     bool // whether any gave a weight
	measured     bool // or a distance
	latest       int64
}

func (c *edgeCounts) add(more edgeCounts) {
	c.links, c.loops, c.latest = c.links+more.links, c.loops+more.loops, max(c.latest, more.latest)
	c.weighted, c.measured = c.weighted || more.weighted, c.measured || more.measured
}

// count counts a row, and returns it as an edge.
func (c *edgeCounts) count(e *format.Edge) graph.Edge {
	edge := edgeOf(e)
	c.weighted, c.measured, c.latest = c.weighted || e.HasWeight, c.measured || e.HasDistance, max(c.latest, edge.Time)
	if e.Source == e.Target {
		c.loops++
	} else {
		c.links++
	}
	return edge
}

func newTally() tally { return tally{ids: ids.New(), edgeCounts: edgeCounts{latest: untimed}} }

var bareNode node

// node must not be changed through its result.
func (t *tally) node(slot int32) *node {
	if int(slot) >= t.nodes.Len() {
		return &bareNode
	}
	return t.nodes.At(slot)
}

func (t *tally) addNode(n format.Node, file int, described bool) int32 {
	slot := t.ids.Add(n.ID)
	if !described && n.Vector == nil && len(n.Attrs) == 0 && n.Time.IsZero() {
		return slot
	}
	t.nodes.Grow(int(slot) + 1)
	own := t.nodes.Edit(slot)
	if described && !own.described {
		own.described = true
		t.described++
	}
	if at := n.Time.UnixMicro(); !n.Time.IsZero() {
		own.time, own.timed = earlier(own.timeOr(at), at), true
		t.latest, t.timedNodes = max(t.latest, at), true
	}
	if n.Vector == nil && !own.hasVector {
		own.origin = originOf(file, n.Line)
	}
	if n.Vector != nil {
		if own.hasVector {
			t.replaced++
		} else {
			t.withVectors++
		}
		own.vector, own.origin, own.hasVector = n.Vector, originOf(file, n.Line), true
	}
	if own.attrs != nil {
		maps.Copy(own.attrs, n.Attrs)
	} else if len(n.Attrs) > 0 {
		own.attrs = n.Attrs
		t.withAttrs++
	}
	return slot
}

// addEdge adds one row.
func (t *tally) addEdge(e *format.Edge, file int) {
	const piece = 4096
	if len(t.pieces) == 0 || t.pieces[len(t.pieces)-1].len() >= piece {
		t.pieces = append(t.pieces, new(edgeTable))
	}
	t.push(t.pieces[len(t.pieces)-1], t.ids.Add(e.Source), t.ids.Add(e.Target), t.count(e), originOf(file, e.Line))
}

func (t *tally) push(rows *edgeTable, a, b int32, e graph.Edge, from origin) {
	if rows.push(a, b, e); t.keepOrigins {
		rows.origins = append(rows.origins, from)
	}
}

// prepare is that of a format.BulkSink.
func (t *tally) prepare(run []format.Edge, file int) (take func()) {
	rows, counts := new(edgeTable), edgeCounts{latest: untimed}
	rows.A, rows.B = make([]int32, 0, len(run)), make([]int32, 0, len(run))
	for k := range run {
		t.push(rows, 0, 0, counts.count(&run[k]), originOf(file, run[k].Line))
	}
	number := t.ids.Look(rows.A, rows.B, func(k int) (source, target string) { return run[k].Source, run[k].Target })
	return func() {
		number()
		t.pieces = append(t.pieces, rows)
		t.add(counts)
	}
}

// gather makes one table of the rows, once all have come.
func (t *tally) gather(ctx context.Context) {
	t.edges, t.pieces = concat(ctx, t.pieces), nil
}

// linked returns the nodes that have an edge.
func (t *tally) linked(ctx context.Context) bitset.Set {
	set := bitset.New(t.ids.Len())
	par.Ranges(ctx, t.edges.len(), 64<<10, func(lo, hi int) {
		for row := lo; row < hi; row++ {
			ends := t.edges.pair(int32(row))
			for _, slot := range ends {
				if word, bit := &set[slot/64], uint64(1)<<(slot%64); atomic.LoadUint64(word)&bit == 0 && ends[0] != ends[1] {
					atomic.OrUint64(word, bit)
				}
			}
		}
	})
	return set
}

// remove takes out some nodes that have no edge but self-loops, and closes the gaps among the slots. They must rise.
func (t *tally) remove(slots []int32) {
	old := *t
	t.ids, t.nodes, t.edges = ids.New(), cow.Array[node]{}, edgeTable{}
	moved := make([]int32, old.ids.Len())
	for slot, id := range old.ids.All() {
		if len(slots) > 0 && int(slots[0]) == slot {
			moved[slot], slots = -1, slots[1:]
			continue
		}
		moved[slot] = t.ids.Add(id)
		t.nodes.Grow(t.ids.Len())
		*t.nodes.Edit(moved[slot]) = *old.node(int32(slot))
	}
	for row := range int32(old.edges.len()) {
		if a, b := moved[old.edges.A[row]], moved[old.edges.B[row]]; a >= 0 {
			t.edges.push(a, b, old.edges.at(row))
		}
	}
}

// tell gives the notices for a tally whose rows join so many pairs of nodes.
func (t *tally) tell(ctx context.Context, in Input, pairs int) {
	if repeats := t.links - pairs; repeats > 0 {
		in.Tell(fmt.Sprintf("notice: %d rows repeat a pair, in one direction or the other; the weights of each pair were summed", repeats))
	}
	if t.replaced > 0 {
		in.Tell(fmt.Sprintf("notice: %d rows repeat an id; each node has the last of its vectors", t.replaced))
	}
	if t.loops > 0 {
		in.Tell(fmt.Sprintf("notice: %d rows join a node to itself, which makes the node and no edge", t.loops))
	}
	if t.described+t.withAttrs > 0 && t.links+t.withVectors > 0 && in.Format.Text == nil {
		t.tellLonely(in, t.linked(ctx))
	}
}

// tellLonely counts the nodes that have only attributes. These are often a row of totals, or ids
// that two files spell differently.
func (t *tally) tellLonely(in Input, linked bitset.Set) {
	var lonely, bare []int32
	for slot := range int32(t.ids.Len()) {
		n := t.node(slot)
		inData := n.hasVector || linked.Has(int(slot))
		if (n.described || n.attrs != nil) && !inData {
			lonely = append(lonely, slot)
		} else if inData && !n.described && t.described > 0 {
			bare = append(bare, slot)
		}
	}
	if len(lonely) == 0 {
		return
	}
	lacking := "edge"
	if t.links == 0 {
		lacking = "vector"
	}
	text := fmt.Sprintf("notice: %d nodes have attributes but no %s, such as %.60q", len(lonely), lacking, t.ids.ID(lonely[0]))
	if len(bare) > 0 {
		text += fmt.Sprintf(", and --nodes lacks %d of the data's, such as %.60q; %s", len(bare), t.ids.ID(bare[0]), mismatchRemedy(in, t.ids.ID(bare[0])))
	}
	in.Tell(text)
}

func mismatchRemedy(in Input, example string) string {
	switch {
	case in.Format.Kinds != nil:
		return fmt.Sprintf("say which kind a file lists, as in --nodes %s=FILE", in.Format.Kinds[1])
	case example == strconv.Itoa(in.Format.FirstID):
		return "if the data's rows count from 1, pass --first-id 1; if the ids are in another column, name it with --node-id"
	}
	return "if the ids are in another column, name it with --node-id"
}
