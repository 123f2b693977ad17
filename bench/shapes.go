package main

import (
	"cmp"
	"slices"

	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// shapes sets the clusters of some vectors, to which random ones are added, beside those of HDBSCAN on UMAP.
func (b *bench) shapes() {
	const items, random = 10_000, 300
	d := b.serve()
	defer d.close()
	table("set", "tool", "clusters", "agreement", "real items with a cluster", "random ones")
	for _, name := range b.wanted("clinc150", "packages", "fashion") {
		all, source := b.steadyItems(name).Blobs, rng.New(1)
		all.Vectors, all.Labels = all.Vectors[:items], all.Labels[:items]
		for range random {
			v := make([]float32, len(all.Vectors[0]))
			source.Direction(v, 1)
			all.Vectors = append(all.Vectors, v)
		}
		report := func(tool string, in []float32) {
			clustered := func(in []float32) share {
				return share(len(slices.DeleteFunc(slices.Clone(in), func(c float32) bool { return c == 0 }))) / share(len(in))
			}
			ids := slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(in))), func(c float32) bool { return c == 0 })
			row(name, tool, len(ids), testbed.AdjustedMutualInformation(in[:items], all.Labels), clustered(in[:items]), clustered(in[items:]))
		}
		set, s := numbered(name, all), d.space(append(manual, "metric", "cosine")...)
		s.send(vectorEvents(set, span(0, len(all.Vectors)))...)
		s.solve()
		var ours []float32
		for _, n := range s.nodes(set) {
			ours = append(ours, float32(n.Cluster))
		}
		report("embedd", ours)
		peer, ok := b.peer("hdbscan_on_umap", job{"vectors": slices.Concat(all.Vectors...), "n": len(all.Vectors)})
		if !ok {
			row(name, peer.Missing, "", "", "", "")
			continue
		}
		agreement := func(in []float32) float64 { return testbed.AdjustedMutualInformation(in[:items], all.Labels) }
		report("HDBSCAN on UMAP", slices.MaxFunc(slices.Collect(slices.Chunk(peer.x, len(ours))), func(a, b []float32) int {
			return cmp.Compare(agreement(a), agreement(b))
		}))
	}
}
