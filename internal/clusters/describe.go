package clusters

import (
	"cmp"
	"context"
	"slices"

	"github.com/embedd/embedd/internal/clusters/naming"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/points"
)

const (
	// mostExamples is how many a group keeps.
	mostExamples = 8
	// A cluster is described by a sample of its members. The many parts get smaller ones.
	clusterSample, partSample = 300, 60
)

// draw adds a draft for each label of a descent, and returns their ids. New ids go to the largest
// first. pull has the weight of each node's links into its group, and topic may be nil.
func (f *finder) draw(ctx context.Context, d *descent, pull []float64, topic []bool, parentOf func(member int32) int) (ids []int) {
	ids, order := make([]int, len(d.members)), make([]int, len(d.members))
	for l := range order {
		order[l] = l
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(len(d.members[b]), len(d.members[a])) })
	groups := make([]Group, len(order))
	par.For(ctx, len(order), func(k int) {
		members := d.members[order[k]]
		g := Group{Since: f.Version, Center: f.center(members), Examples: f.examples(members, pull), topic: topic != nil && topic[members[0]]}
		for _, i := range members {
			g.volume += f.g.Volume[i]
			if f.Before == nil || f.Before[i] < 0 {
				g.Added++
			}
		}
		groups[k] = g
	})
	for k, l := range order {
		g, members, from := groups[k], d.members[l], d.inherits[l]
		if from == None {
			f.LastID++
			g.ID = f.LastID
		} else {
			g.ID, g.Since, g.Name = f.earlier[from].ID, f.earlier[from].Since, f.earlier[from].Name
			if !f.due[from] {
				g.stale = f.stale[from]
			}
		}
		ids[l] = g.ID
		f.drafts = append(f.drafts, draft{Group: g, parent: parentOf(members[0]), members: members})
	}
	return ids
}

// center returns the median of the nearer half of some members, from the median of all. A group
// may be bent or in two places on the map, and its mean then lies where none of it is.
func (f *finder) center(members []int32) []float32 {
	sample := slices.Clone(spread(members, clusterSample))
	rough := f.median(sample)
	apart := func(i int32) float64 { return points.Distance(points.Row(f.x, f.Dim, i), rough) }
	slices.SortStableFunc(sample, func(a, b int32) int { return cmp.Compare(apart(a), apart(b)) })
	return f.median(sample[:(len(sample)+1)/2])
}

func (f *finder) median(nodes []int32) []float32 {
	median, values := make([]float32, f.Dim), make([]float32, len(nodes))
	for c := range median {
		for k, i := range nodes {
			values[k] = f.x[int(i)*f.Dim+c]
		}
		slices.Sort(values)
		median[c] = values[(len(values)-1)/2]/2 + values[len(values)/2]/2
	}
	return median
}

// examples returns the members that are tied most strongly to the group, and least to others.
func (f *finder) examples(members []int32, pull []float64) (best []int32) {
	score := func(i int32) float64 { return 2*pull[i] - f.g.Volume[i] }
	for _, i := range members {
		at := len(best)
		for at > 0 && score(i) > score(best[at-1]) {
			at--
		}
		if at < mostExamples && f.original(i) == i {
			best = slices.Insert(best[:min(len(best), mostExamples-1)], at, i)
		}
	}
	return best
}

// name labels the clusters against each other, and the parts of each against each other.
func (f *finder) name(ctx context.Context) {
	families, byID := map[int][]*draft{}, map[int]*draft{}
	var parents []int
	for k := range f.drafts {
		d := &f.drafts[k]
		if d.parent != 0 && families[d.parent] == nil {
			parents = append(parents, d.parent)
		}
		families[d.parent], byID[d.ID] = append(families[d.parent], d), d
	}
	keys := f.Settings.Text
	if len(keys) == 0 {
		keys = naming.Keys(f.sampleOfAll())
	}
	f.nameFamily(ctx, families[0], keys, clusterSample, nil)
	par.For(ctx, len(parents), func(k int) {
		f.nameFamily(ctx, families[parents[k]], keys, partSample, []string{byID[parents[k]].Name})
	})
}

func (f *finder) sampleOfAll() (attrs []string) {
	const sampled = 2000
	n := f.Graph.Nodes()
	for k := range min(n, sampled) {
		attrs = append(attrs, f.Attrs(int32(k*n/min(n, sampled))))
	}
	return attrs
}

func (f *finder) nameFamily(ctx context.Context, family []*draft, keys []string, sampled int, taken []string) {
	groups := make([]naming.Group, len(family))
	par.For(ctx, len(family), func(k int) {
		d := family[k]
		groups[k] = naming.Group{Size: len(d.members), Previous: d.Name}
		for _, i := range spread(d.members, sampled) {
			groups[k].Attrs = append(groups[k].Attrs, f.Attrs(i))
		}
	})
	for k, label := range naming.Name(groups, keys, taken) {
		family[k].Name, family[k].Terms = label.Name, label.Terms
	}
}
