// Package trends counts when the nodes of each cluster arrived, and tells a surge from chance. It has no
// I/O or clock. Times are in Unix microseconds.
//
// A node that is still there is counted by its own time and its present cluster, so those counts follow
// every change of the clusters exactly. An [Archive] has the counts of the nodes that have left.
package trends

import (
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/journal"
)

// Lengths of time.
const (
	quarter = 15 * 60 * 1_000_000 // every zone of today is a whole number of these from UTC
	hour    = 4 * quarter
	day     = 24 * hour
	week    = 7 * day
	// monday is the first after 1970 began.
	monday = 4 * day
)

// grains say how exactly an archive keeps a time, up to some age. Older ones are forgotten. So a cluster has
// fewer than 27,000 cells, whatever the times.
var grains = []struct{ width, age int64 }{{quarter, 5 * week}, {hour, 57 * week}, {day, 522 * week}, {week, 10_400 * week}}

// Archive has the arrivals of the nodes that have expired or were deleted, under the cluster that each was last
// in, or 0. The zero value is empty. A copy is a view: no later change of the original shows in it.
type Archive struct {
	byCluster map[int]series // replaced, and never changed
	cells     int            // in all of those
	packedAt  int64          // the clock, from which their ages count
	loose     []departure    // only appended to, until they are packed
}

type series struct {
	cells []cell // by rising tick
	// ended is the first version without the cluster, or 0. within is the cluster that it has merged into, or 0.
	ended  uint64
	within int
}

// cell counts the arrivals in one grain. Its tick is the quarter of an hour in the middle of that.
type cell struct {
	tick  int32
	count uint32
}

type departure struct {
	cluster int
	tick    int32
}

func floorDiv(a, b int64) int64 { return (a - (a%b+b)%b) / b }

func tickOf(at int64) int32 { return int32(floorDiv(at, quarter)) }

// grainOf returns the one that a tick lies in. It has no width if that is forgotten.
func (a *Archive) grainOf(tick int32) (start, width int64) {
	at := int64(tick)*quarter - monday
	age := (floorDiv(a.packedAt-monday, week) - floorDiv(at, week)) * week // so that no grain has two ages
	for _, g := range grains {
		if age <= g.age {
			return floorDiv(at, g.width)*g.width + monday, g.width
		}
	}
	return 0, 0
}

// Add counts a node that leaves a cluster at the clock's time, and that arrived at another.
func (a *Archive) Add(j *journal.Writer, cluster int, arrived, clock int64) {
	d := departure{cluster, tickOf(arrived)}
	a.loose = append(a.loose, d)
	d.write(j)
	if len(a.loose) >= 256+len(a.byCluster)+a.cells/16 { // packing looks at all
		a.pack(clock)
		writePack(j, clock)
	}
}

// pack moves the loose departures into cells, and joins the cells that have grown old.
func (a *Archive) pack(clock int64) {
	added := map[int][]cell{}
	for _, d := range a.loose {
		added[d.cluster] = append(added[d.cluster], cell{d.tick, 1})
	}
	old := a.byCluster
	*a = Archive{byCluster: make(map[int]series, len(old)), packedAt: clock}
	for id, s := range old {
		s.cells = a.joined(s.cells, added[id])
		a.put(id, s)
		delete(added, id)
	}
	for id, cells := range added {
		a.put(id, series{cells: a.joined(nil, cells)})
	}
}

// joined returns the sum of some cells in order and of others, in the grains of their ages.
func (a *Archive) joined(sorted, others []cell) []cell {
	others = slices.Clone(others)
	slices.SortFunc(others, func(a, b cell) int { return cmp.Compare(a.tick, b.tick) })
	sum := make([]cell, 0, len(sorted)+len(others))
	for len(sorted)+len(others) > 0 {
		if len(sorted) == 0 || len(others) > 0 && others[0].tick < sorted[0].tick {
			sorted, others = others, sorted
		}
		start, width := a.grainOf(sorted[0].tick)
		c := cell{tickOf(start + width/2), sorted[0].count}
		switch last := len(sum) - 1; {
		case width == 0:
		case last >= 0 && sum[last].tick == c.tick:
			sum[last].count += min(c.count, math.MaxUint32-sum[last].count)
		default:
			sum = append(sum, c)
		}
		sorted = sorted[1:]
	}
	return sum
}

// put sets a cluster's series, in a map that no view has.
func (a *Archive) put(id int, s series) {
	a.cells += len(s.cells) - len(a.byCluster[id].cells)
	if len(s.cells) == 0 && s.ended == 0 {
		delete(a.byCluster, id)
	} else {
		a.byCluster[id] = s
	}
}

// IsEmpty reports whether it has nothing.
func (a *Archive) IsEmpty() bool { return len(a.byCluster)+len(a.loose) == 0 }

// Bytes bounds its memory while it is packed, and so also what Dump writes.
func (a *Archive) Bytes() int { return 16*a.cells + 160*len(a.byCluster) + 48*len(a.loose) }

// Arrivals are some nodes of one cluster, or of none, that came between two times. Both are included.
type Arrivals struct {
	Cluster     int
	First, Last int64
	Count       int
}

// Middle returns the time at which they count.
func (a Arrivals) Middle() int64 { return a.First + (a.Last-a.First+1)/2 }

// Since yields at least the arrivals from some time on, in no order. Those of a cluster that has merged are under
// the one that has them now. exists tells the clusters that there are; arrivals of others are under 0.
func (a *Archive) Since(from int64, exists func(cluster int) bool) iter.Seq[Arrivals] {
	return func(yield func(Arrivals) bool) {
		for id, s := range a.byCluster {
			heir := a.heir(id, exists)
			for _, c := range slices.Backward(s.cells) {
				start, width := a.grainOf(c.tick)
				if start+width <= from {
					break
				}
				if !yield(Arrivals{heir, start, start + width - 1, int(c.count)}) {
					return
				}
			}
		}
		for _, d := range a.loose {
			if start := int64(d.tick) * quarter; !yield(Arrivals{a.heir(d.cluster, exists), start, start + quarter - 1, 1}) {
				return
			}
		}
	}
}

// heir returns the cluster that has the arrivals of one, which may be itself, or 0.
func (a *Archive) heir(id int, exists func(cluster int) bool) int {
	for range len(a.byCluster) + 1 { // only a damaged store has a circle
		if id == 0 || exists(id) {
			return id
		}
		id = a.byCluster[id].within
	}
	return 0
}
