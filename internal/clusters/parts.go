package clusters

import (
	"context"
	"slices"

	"github.com/embedd/embedd/internal/num/louvain"
	"github.com/embedd/embedd/internal/num/par"
)

// largeCluster is the size from which a cluster is divided into parts. It keeps them down to half of that.
const largeCluster = 100

// findParts divides each large cluster as if it were the whole graph. It returns a label for each
// node, or None, which no two clusters share.
func (f *finder) findParts(ctx context.Context, label []int32, count int) (parts []int32, partCount int) {
	members := louvain.Members(label, count)
	places, found, counts := louvain.Places(members, len(label)), make([][]int32, count), make([]int, count)
	template := *f.newDivision(louvain.Graph{}, nil)
	template.due = func(int32) bool { return f.Changed > 0 }
	par.For(ctx, count, func(l int) {
		old := slices.Repeat([]int32{None}, len(members[l]))
		for place, i := range members[l] {
			if !f.startsOver() {
				old[place] = f.oldPart[i]
			}
		}
		hadParts := slices.ContainsFunc(old, func(part int32) bool { return part != None })
		if len(old) < largeCluster && (!hadParts || len(old) < largeCluster/2) {
			return
		}
		if cluster := f.settledAs(members[l]); cluster != None && hadParts {
			found[l] = f.keepParts(cluster, members[l], old)
			counts[l] = louvain.Compact(found[l])
			return
		}
		d := template
		d.g, d.old = louvain.NewGraph(ctx, f.g.Within(members[l], label, places).Frozen), old
		d.scale = scaleOf(d.g, f.Settings.Resolution)
		d.run(ctx)
		found[l], counts[l] = d.label, d.count
	})
	parts = slices.Repeat([]int32{None}, len(label))
	for l, labels := range found {
		if counts[l] < 2 {
			continue
		}
		for place, part := range labels {
			if part != None {
				parts[members[l][place]] = int32(partCount) + part
			}
		}
		partCount += counts[l]
	}
	return parts, partCount
}

// settledAs returns the earlier cluster that some members are nearly all of, unless it is due. Otherwise it returns None.
func (f *finder) settledAs(members []int32) int32 {
	cluster, others := f.oldCluster[members[0]], 0
	for _, i := range members {
		if f.oldCluster[i] != cluster {
			others++
		}
	}
	if cluster == None || f.due[cluster] || others > len(members)/4 {
		return None
	}
	return cluster
}

// keepParts leaves the members of an earlier cluster in their parts, and gives each of the others
// the part that it is linked to most. It changes parts, which has their earlier ones.
func (f *finder) keepParts(cluster int32, members, parts []int32) []int32 {
	for place, i := range members {
		if f.oldCluster[i] == cluster {
			continue
		}
		pull := map[int32]float64{}
		parts[place] = None
		for k := f.g.Start[i]; k < f.g.Start[i+1]; k++ {
			if to := f.g.To[k]; f.oldCluster[to] == cluster && f.oldPart[to] != None {
				part := f.oldPart[to]
				if pull[part] += float64(f.g.WeightAt(k)); pull[part] > pull[parts[place]] {
					parts[place] = part
				}
			}
		}
	}
	return parts
}
