package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/rng"
)

// sample keeps a uniform sample of a stream (Vitter, 1985).
type sample[T any] struct {
	kept   []T
	seen   int
	source rng.Source
}

func (s *sample[T]) add(v T) {
	const size = 200_000
	if s.seen++; s.seen <= size {
		s.kept = append(s.kept, v)
	} else if k := s.source.IntN(s.seen); k < size {
		s.kept[k] = v
	}
}

// describe sorts some values.
func describe(values []float64) api.Distribution {
	slices.Sort(values)
	at := func(percent int) float64 { return percentile(values, percent) }
	return api.Distribution{Min: at(0), P25: at(25), Median: at(50), P75: at(75), P95: at(95), Max: at(100)}
}

func percentile(sorted []float64, percent int) float64 {
	if len(sorted) == 0 {
		return 0
	}
	return sorted[(percent*(len(sorted)-1)+50)/100]
}

type average struct {
	sum   float64
	count int
}

func (a *average) add(value float64) { a.sum, a.count = a.sum+value, a.count+1 }
func (a *average) mean() float64     { return a.sum / float64(max(1, a.count)) }

// tally sums up distortions: of all pairs, by node and by group.
type tally struct {
	ids             []string
	all             average
	values          sample[float64]
	least, greatest float64
	byNode, byGroup []average
	group           []int // of each node; 0 is none
	groups          []api.Group
}

func newTally(s Subject) *tally {
	t := &tally{ids: s.IDs, least: math.Inf(1), greatest: math.Inf(-1), byNode: make([]average, len(s.IDs)), group: make([]int, len(s.IDs)), groups: make([]api.Group, 1)}
	numbers := map[string]int{"": 0}
	for i, value := range s.Groups {
		if _, ok := numbers[value]; !ok {
			numbers[value], t.groups = len(t.groups), append(t.groups, api.Group{Value: value[:min(len(value), api.MaxIDBytes)]})
		}
		t.group[i] = numbers[value]
		t.groups[t.group[i]].Nodes++
	}
	t.byGroup = make([]average, len(t.groups))
	return t
}

// add does nothing to a nil tally.
func (t *tally) add(a, b int32, value float64) {
	if t == nil {
		return
	}
	t.all.add(value)
	t.values.add(value)
	t.byNode[a].add(value)
	t.byNode[b].add(value)
	if t.byGroup[t.group[a]].add(value); t.group[a] != t.group[b] {
		t.byGroup[t.group[b]].add(value)
	}
	t.least, t.greatest = min(t.least, value), max(t.greatest, value)
}

func (t *tally) report(r *api.Report, limit int) {
	if t.all.count > len(t.values.kept) { // the sample may lack the extremes
		t.values.kept[0], t.values.kept[1] = t.least, t.greatest
	}
	r.Pairs, r.Distortion, r.Distribution, r.WorstNodes = t.all.count, t.all.mean(), describe(t.values.kept), []api.WorstNode{}
	for percent := range 101 {
		r.Distribution.Percentiles = append(r.Distribution.Percentiles, percentile(t.values.kept, percent))
	}
	for i, own := range t.byNode {
		if own.count > 0 {
			r.WorstNodes = append(r.WorstNodes, api.WorstNode{ID: t.ids[i], Pairs: own.count, Distortion: own.mean()})
		}
	}
	slices.SortFunc(r.WorstNodes, func(a, b api.WorstNode) int {
		return cmp.Or(cmp.Compare(b.Distortion, a.Distortion), cmp.Compare(a.ID, b.ID))
	})
	r.WorstNodes = slices.Clone(r.WorstNodes[:min(limit, len(r.WorstNodes))])
	for k, own := range t.byGroup {
		t.groups[k].Pairs, t.groups[k].Distortion = own.count, own.mean()
	}
	r.Groups = t.groups[1:]
	slices.SortFunc(r.Groups, func(a, b api.Group) int { return cmp.Or(b.Nodes-a.Nodes, cmp.Compare(a.Value, b.Value)) })
	r.Groups = r.Groups[:min(100, len(r.Groups))]
}
