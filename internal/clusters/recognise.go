package clusters

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/louvain"
	"github.com/embedd/embedd/internal/num/par"
)

const (
	// reach is how far from a mean it finds nodes, in units of its spread.
	reach = 1.12
	// A mean finds up to foundPerMean nodes. Its search begins among searchStarts of them.
	foundPerMean, searchStarts = 10, 2048
	// A cluster is looked for once it has lost this share of its members. One that is gone is looked for if that share of the graph is new.
	turnover = 0.25
	// A cluster is there if this share of its traces finds nodes.
	leastFound = 0.3
)

// recognise gives new nodes the earlier cluster and part whose content they have, where members alone
// would not carry that on. From then on they count as its members.
func (f *finder) recognise(ctx context.Context) {
	remaining, arrived := make([]int, len(f.earlier)), 0
	for i, cluster := range f.oldCluster {
		if cluster != None {
			remaining[cluster]++
		} else if f.isNew(int32(i)) {
			arrived++
		}
	}
	var wanted []int32
	for place, g := range f.earlier {
		lost := float64(g.size-remaining[place]) >= turnover*float64(g.size)
		if lost && arrived > 0 && (place < f.living || float64(arrived) >= turnover*float64(len(f.oldCluster))) {
			wanted = append(wanted, int32(place))
		}
	}
	for _, s := range f.sightings(ctx, wanted) {
		if f.isNew(s.node) && f.oldCluster[s.node] == None {
			f.oldCluster[s.node], f.oldPart[s.node], f.recognised[s.cluster] = s.cluster, f.placeOfPart(s.part, s.cluster), true
		}
	}
	findable, size := 0, 0
	for place, g := range f.earlier {
		if f.recognised[place] {
			findable, size = findable+g.findable(), size+g.size
		}
	}
	if findable < size {
		f.spreadRecognised(ctx)
	}
}

// spreadRecognised lets the nodes that were found draw other new ones after them. In a large graph the
// traces find only a sample, so that a node is not of a new topic merely because none has found it.
func (f *finder) spreadRecognised(ctx context.Context) {
	label, count := louvain.Extend(ctx, f.g, scaleOf(f.g, f.Settings.Resolution), f.oldCluster)
	clusters := slices.Repeat([]int32{None}, count)
	for i, cluster := range f.oldCluster {
		if cluster != None && f.recognised[cluster] {
			clusters[label[i]] = cluster
		}
	}
	for i, l := range label {
		if f.isNew(int32(i)) && f.oldCluster[i] == None {
			f.oldCluster[i] = clusters[l]
		}
	}
}

func (f *finder) isNew(i int32) bool { return f.Before == nil || f.Before[i] < 0 }

// placeOfPart returns None unless the snapshot before has that part in that cluster.
func (f *finder) placeOfPart(id int, cluster int32) int32 {
	if place, ok := f.places[id]; ok && f.earlier[place].Parent == cluster {
		return place
	}
	return None
}

// sighting is a node that a trace has found.
type sighting struct {
	node, cluster int32
	part          int
	apart         float64 // in units of the trace's spread
}

// sightings returns the nodes that the traces of some earlier clusters find, the best fits first.
func (f *finder) sightings(ctx context.Context, clusters []int32) []sighting {
	means, marked := false, map[uint32]int32{}
	for _, cluster := range clusters {
		for _, t := range f.earlier[cluster].traces {
			if means = means || t.mean != nil; t.mean == nil {
				marked[t.mark] = None
			}
		}
	}
	var starts []int32
	for i := int32(0); int(i) < len(f.oldCluster) && (means || len(marked) > 0); i++ {
		switch {
		case f.g.Volume[i] == 0:
		case f.vector(i) != nil:
			starts = append(starts, i)
		case marked[markOf(f.ID(i))] == None:
			marked[markOf(f.ID(i))] = i
		}
	}
	search := f.newSearch(spread(starts, searchStarts))
	found := make([][]sighting, len(clusters))
	par.For(ctx, len(clusters), func(k int) {
		traces, finding := f.earlier[clusters[k]].traces, 0
		for _, t := range traces {
			before := len(found[k])
			if t.mean != nil {
				for _, s := range search.near(&t) {
					found[k] = append(found[k], sighting{s.node, clusters[k], t.part, s.apart})
				}
			} else if i := marked[t.mark]; i != None {
				found[k] = append(found[k], sighting{i, clusters[k], t.part, 0})
			}
			finding += min(1, len(found[k])-before)
		}
		if f.found[clusters[k]] = float64(finding) / float64(max(1, len(traces))); f.found[clusters[k]] < leastFound {
			found[k] = nil
		}
	})
	all := slices.Concat(found...)
	slices.SortStableFunc(all, func(a, b sighting) int { return cmp.Compare(a.apart, b.apart) })
	return all
}

// search finds the vectors near a mean: first among a sample, and from there along the links.
type search struct {
	*finder
	starts []int32
	scales []float64 // of the starts
}

func (f *finder) newSearch(starts []int32) *search {
	s := &search{finder: f, starts: starts}
	for _, i := range starts {
		s.scales = append(s.scales, s.scaleOf(i))
	}
	return s
}

// scaleOf returns the factor that the metric gives a node's vector.
func (s *search) scaleOf(i int32) float64 {
	if !s.Cosine {
		return 1
	}
	return 1 / math.Sqrt(max(kernel.Apart(s.Vectors[i], s.Vectors[i], 1, 0), math.SmallestNonzeroFloat32))
}

// near returns the nearest nodes within a mean's reach.
func (s *search) near(t *trace) (best []sighting) {
	if len(s.starts) == 0 || len(s.Vectors[s.starts[0]]) != len(t.mean) {
		return nil
	}
	centre, seen, followed := t.centre(), map[int32]bool{}, map[int32]bool{}
	offer := func(i int32, scale float64) {
		apart := math.Sqrt(kernel.Apart(s.Vectors[i], centre, scale, 1)) / float64(t.spread)
		if len(best) == foundPerMean && apart >= best[foundPerMean-1].apart {
			return
		}
		at, _ := slices.BinarySearchFunc(best, apart, func(b sighting, apart float64) int { return cmp.Compare(b.apart, apart) })
		best, seen[i] = slices.Insert(best, at, sighting{node: i, apart: apart}), true
		best = best[:min(len(best), foundPerMean)]
	}
	for k, i := range s.starts {
		offer(i, s.scales[k])
	}
	for {
		next := slices.IndexFunc(best, func(b sighting) bool { return !followed[b.node] })
		if next < 0 {
			return slices.DeleteFunc(best, func(b sighting) bool { return !(b.apart <= reach) })
		}
		i := best[next].node
		followed[i] = true
		for _, to := range s.g.To[s.g.Start[i]:s.g.Start[i+1]] {
			if !seen[to] && s.g.Volume[to] > 0 && s.vector(to) != nil {
				seen[to] = true
				offer(to, s.scaleOf(to))
			}
		}
	}
}

// bringBack gives each label that has inherited no id that of a gone cluster, if the traces of that
// lie mostly there, and fill a good part of it.
func (f *finder) bringBack(ctx context.Context, d *descent, label []int32) {
	if !slices.Contains(d.inherits, None) {
		return
	}
	var wanted []int32
	for place := int32(f.living); int(place) < len(f.earlier); place++ {
		if !slices.Contains(d.inherits, place) {
			wanted = append(wanted, place)
		}
	}
	found := map[int32][]int32{}
	for _, s := range f.sightings(ctx, wanted) {
		found[s.cluster] = append(found[s.cluster], s.node)
	}
	most, labels := make([]float64, len(d.inherits)), louvain.NewTally(len(d.inherits))
	for _, cluster := range wanted {
		nodes := slices.Compact(slices.Sorted(slices.Values(found[cluster])))
		for _, i := range nodes {
			if label[i] != None {
				labels.Add(label[i], 1)
			}
		}
		l, there := labels.Most()
		labels.Reset()
		if l == None || d.inherits[l] != None && most[l] == 0 || 2*there < float64(len(nodes)) {
			continue
		}
		// In a large cluster the traces find only a sample.
		stands := there * max(1, float64(f.earlier[cluster].size)/float64(f.earlier[cluster].findable()))
		if stands >= leastFound*float64(len(d.members[l])) && stands > most[l] {
			d.inherits[l], most[l] = cluster, stands
		}
	}
}

// findable returns how many nodes a group's traces can find.
func (g *Group) findable() (nodes int) {
	for _, t := range g.traces {
		if nodes++; t.mean != nil {
			nodes += foundPerMean - 1
		}
	}
	return nodes
}

// greatest sorts some elements by falling score, and returns up to count of them.
func greatest[T any](elements []T, count int, score func(T) float64) []T {
	slices.SortStableFunc(elements, func(a, b T) int { return cmp.Compare(score(b), score(a)) })
	return elements[:min(len(elements), count)]
}
