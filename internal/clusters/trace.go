package clusters

import (
	"math"
	"slices"

	"github.com/embedd/embedd/internal/base/wire"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
)

const (
	// A mean is of leastInMean to mostInMean vectors, and there is one for about every nodesPerMean members.
	leastInMean, mostInMean, nodesPerMean = 4, 16, 6
	// A cluster that turns over keeps this many earlier means for each new one.
	earlierMeans = 2
	// The clusters of a set have about this room for traces, and so have those that are gone.
	mostMeans, mostValues, mostMarks = 1024, 1 << 20, 1 << 14
)

// trace is a little of a cluster's content, by which it is recognised without its members: the mean of
// some neighbouring vectors or, for a member without a vector, a hash of its id, which is called a mark.
type trace struct {
	part int // the id of the part that it lies in, or 0
	mark uint32
	row  int32 // of a mark's node, while its cluster lasts
	// mean has a signed byte for each value, in units of step. spread is how far other vectors of its kind are expected to lie.
	mean         []byte
	step, spread float32
}

func markOf(id string) uint32 {
	key := rng.Key(id)
	return uint32(key ^ key>>32)
}

// traceClusters gives each cluster of the set its size and its traces, at least one.
func (f *finder) traceClusters() {
	n := len(f.set.Finest)
	covered := make([]bool, n)
	for place, d := range f.drafts {
		if d.parent != 0 {
			continue
		}
		g := &f.set.Groups[place]
		g.size = len(d.members)
		shareOf := func(room int) int { return max(1, room*g.size/n) }
		means := 0
		for _, i := range spread(d.members, 4*shareOf(mostMeans)) {
			v := f.vector(i)
			if v == nil || covered[i] || means >= min(shareOf(meansOf(len(v))), 1+g.size/nodesPerMean) {
				continue
			}
			if patch := f.patch(i); len(patch) >= leastInMean {
				g.traces, means = append(g.traces, f.meanTrace(patch)), means+1
				for _, j := range patch[:leastInMean] {
					covered[j] = true
				}
			}
		}
		// One batch may lack a side of the topic, or bring a stray one. So its first means stay while most of them
		// find nodes, also if it shrinks.
		if place, ok := f.places[g.ID]; ok && f.found[place] > 0.5 {
			first := withoutMarks(f.keptTraces(place))
			g.traces = append(first[:min(len(first), max(earlierMeans*means, len(first)-means))], g.traces...)
		}
		// The members with the most links are the likeliest to come again.
		plain := slices.DeleteFunc(slices.Clone(spread(d.members, 4*shareOf(mostMarks))), func(i int32) bool { return f.vector(i) != nil })
		for _, i := range greatest(plain, shareOf(mostMarks), func(i int32) float64 { return f.g.Volume[i] }) {
			g.traces = append(g.traces, trace{part: f.partOf(i), mark: markOf(f.ID(i)), row: i})
		}
	}
}

// meansOf returns how many means of some length there is room for.
func meansOf(length int) int { return min(mostMeans, mostValues/length) }

func (f *finder) partOf(i int32) int {
	_, part := f.set.IDs(f.set.Finest[i])
	return part
}

// vector returns nil for a node without one.
func (in *Input) vector(i int32) []float32 {
	if in.Vectors == nil || len(in.Vectors[i]) == 0 {
		return nil
	}
	return in.Vectors[i]
}

// compared returns a node's vector as the metric sees it.
func (in *Input) compared(i int32) []float32 {
	if in.Cosine {
		return points.Direction(in.Vectors[i])
	}
	return in.Vectors[i]
}

// patch returns a node's original, and the neighbours of that in its cluster which have vectors, the closest first.
func (f *finder) patch(i int32) []int32 {
	i = f.original(i)
	cluster := f.set.Top(f.set.Finest[i])
	var links []int
	for k := f.g.Start[i]; k < f.g.Start[i+1]; k++ {
		if to := f.g.To[k]; f.g.WeightAt(k) > 0 && f.vector(to) != nil && f.set.Top(f.set.Finest[to]) == cluster {
			links = append(links, k)
		}
	}
	patch := []int32{i}
	for _, k := range greatest(links, mostInMean-1, func(k int) float64 { return float64(f.g.WeightAt(k)) }) {
		patch = append(patch, f.g.To[k])
	}
	return patch
}

func (f *finder) meanTrace(patch []int32) trace {
	var vectors [][]float32
	for _, i := range patch {
		vectors = append(vectors, f.compared(i))
	}
	mean, largest := points.Centroid(vectors), math.SmallestNonzeroFloat32*float64(math.MaxInt8)
	for _, value := range mean {
		largest = max(largest, math.Abs(value))
	}
	t := trace{part: f.partOf(patch[0]), mean: make([]byte, len(mean)), step: float32(largest / math.MaxInt8)}
	for c, value := range mean {
		t.mean[c] = byte(int8(math.Round(value / largest * math.MaxInt8)))
	}
	centre, squares := t.centre(), 0.0
	for _, v := range vectors {
		squares += kernel.Apart(v, centre, 1, 1)
	}
	// The mean lies closer to its own vectors than to others of their kind, and the more so the fewer they are.
	count := float64(len(vectors))
	t.spread = float32(math.Sqrt(squares / (count - 1) * (1 + 1/count)))
	return t
}

func (t *trace) centre() []float32 {
	centre := make([]float32, len(t.mean))
	for c, value := range t.mean {
		centre[c] = float32(int8(value)) * t.step
	}
	return centre
}

// traceRoom counts the traces of the clusters that are gone.
type traceRoom struct{ means, marks int }

// take reports whether some more fit.
func (r *traceRoom) take(traces []trace) bool {
	next := *r
	for _, t := range traces {
		if t.mean == nil {
			next.marks++
		} else {
			next.means++
		}
		if next.marks > mostMarks || t.mean != nil && next.means > meansOf(len(t.mean)) {
			return false
		}
	}
	*r = next
	return true
}

func (t *trace) write(w *wire.Writer) {
	w.Uint(uint64(t.part))
	if w.Text(string(t.mean)); t.mean == nil {
		w.Uint(uint64(t.mark))
		w.Slot(t.row)
		return
	}
	w.Float32(t.step)
	w.Float32(t.spread)
}

func readTrace(in *wire.Reader) trace {
	part, mean := in.Int(), in.Text()
	if mean == "" {
		return trace{part: part, mark: uint32(in.Uint()), row: in.Slot()}
	}
	return trace{part: part, mean: []byte(mean), step: in.Float32(), spread: in.Float32()}
}
