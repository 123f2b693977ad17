package load

import (
	"fmt"
	"maps"
	"math"
	"strconv"
	"strings"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/files/format"
)

// untimed is the Time of an edge that has none.
const untimed = math.MinInt64

// tally is the graph that the files of one run add up to. A pair that repeats,
// in either direction, has the sum of its weights, the shortest of its
// distances and the latest of its times.
type tally struct {
	graph                    graph.Graph // a distance that was not given is NaN
	attrs                    map[int32]map[string]any
	vectors                  map[int32]vector
	described                map[int32]bool // the nodes that a file of nodes lists
	weighted                 bool           // whether any edge gave a weight
	measured                 bool           // or a distance
	latest                   int64
	repeats, loops, replaced int
}

// vector is one with where it comes from.
type vector struct {
	values []float32
	origin origin
}

func newTally() tally {
	return tally{attrs: map[int32]map[string]any{}, vectors: map[int32]vector{}, described: map[int32]bool{}, latest: untimed}
}

func (t *tally) slot(id string) int32 {
	slot, ok := t.graph.Find(id)
	if !ok {
		slot, _ = t.graph.Add(strings.Clone(id))
	}
	return slot
}

func (t *tally) addNode(n format.Node, file int, described bool) int32 {
	slot := t.slot(n.ID)
	if described {
		t.described[slot] = true
	}
	if n.Vector != nil {
		if _, again := t.vectors[slot]; again {
			t.replaced++
		}
		t.vectors[slot] = vector{n.Vector, origin{file, n.Line}}
	}
	if t.attrs[slot] != nil {
		maps.Copy(t.attrs[slot], n.Attrs)
	} else if len(n.Attrs) > 0 {
		t.attrs[slot] = n.Attrs
	}
	return slot
}

// edgeOf returns one row as an edge.
func edgeOf(e format.Edge) graph.Edge {
	edge := graph.Edge{Weight: 1, Distance: math.NaN(), Time: untimed}
	if e.HasWeight {
		edge.Weight = e.Weight
	}
	if e.HasDistance {
		edge.Distance = e.Distance
	}
	if !e.Time.IsZero() {
		edge.Time = e.Time.UnixMicro()
	}
	return edge
}

// addEdge reports whether the pair is new. A self-loop only makes its node.
func (t *tally) addEdge(e format.Edge) (a, b int32, fresh bool) {
	a, b = t.slot(e.Source), t.slot(e.Target)
	edge := edgeOf(e)
	t.weighted, t.measured, t.latest = t.weighted || e.HasWeight, t.measured || e.HasDistance, max(t.latest, edge.Time)
	if a == b {
		t.loops++
		return a, b, false
	}
	if old, ok := t.graph.Edge(a, b); ok {
		t.repeats++
		edge.Weight, edge.Time = edge.Weight+old.Weight, max(edge.Time, old.Time)
		if !e.HasDistance || old.Distance < edge.Distance {
			edge.Distance = old.Distance
		}
	}
	return a, b, t.graph.SetEdge(a, b, edge)
}

func (t *tally) tell(in Input) {
	if t.repeats > 0 {
		in.Tell(fmt.Sprintf("notice: %d rows repeat a pair, in one direction or the other; the weights of each pair were summed", t.repeats))
	}
	if t.replaced > 0 {
		in.Tell(fmt.Sprintf("notice: %d rows repeat an id; each node has the last of its vectors", t.replaced))
	}
	if t.loops > 0 {
		in.Tell(fmt.Sprintf("notice: %d rows join a node to itself, which makes the node and no edge", t.loops))
	}
	t.tellLonely(in)
}

// tellLonely counts the nodes that have only attributes. These are often a row of totals, or ids
// that two files spell differently.
func (t *tally) tellLonely(in Input) {
	var lonely, bare []int32
	for slot := range t.graph.All() {
		_, hasVector := t.vectors[slot]
		inData, described := hasVector || t.graph.Degree(slot) > 0, t.described[slot] || t.attrs[slot] != nil
		if described && !inData {
			lonely = append(lonely, slot)
		} else if inData && !t.described[slot] {
			bare = append(bare, slot)
		}
	}
	lacking := "edge"
	if t.graph.Edges() == 0 {
		lacking = "vector"
	}
	if len(lonely) == 0 || t.graph.Edges()+len(t.vectors) == 0 {
		return
	}
	text := fmt.Sprintf("notice: %d nodes have attributes but no %s, such as %.60q", len(lonely), lacking, t.graph.ID(lonely[0]))
	if len(t.described) > 0 && len(bare) > 0 {
		text += fmt.Sprintf(", and --nodes lacks %d of the data's, such as %.60q; %s", len(bare), t.graph.ID(bare[0]), mismatchRemedy(in, t.graph.ID(bare[0])))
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
