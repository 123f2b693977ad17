package main

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/embedd/embedd/graph"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/testbed"
	"github.com/embedd/embedd/solver"
	"github.com/embedd/embedd/solver/pairs"
)

// eigen compares maps up to rotation and scale. The digits' values are whole numbers, so many
// neighbours tie. Both tools get them with the same slight noise, which decides that.
func (b *bench) eigen() {
	const k = 15
	set := must(testbed.Open("optdigits"))
	n, source, file := len(set.Vectors), rng.New(1), []byte(nil)
	for _, v := range set.Vectors {
		for c := range v {
			v[c] += float32(0.01 * source.Normal())
		}
		file = append(append(file, must(json.Marshal(v))...), '\n')
	}
	set.Path, set.Columns = filepath.Join(b.folder, "digits.jsonl"), ""
	check(os.WriteFile(set.Path, file, 0o600))
	edges := pairs.Edges(must(knn.Build(b.ctx, set.Vectors, k, false, func(float64) {})).Lists(nil).Join(b.ctx, &graph.Frozen{Start: make([]int, n+1)}))
	input := job{"n": n, "k": k, "vectors": slices.Concat(set.Vectors...), "i": edges.I, "j": edges.J, "weight": edges.Weight}
	table("method", "embedd", "peer", "its time", "difference, of the radius")
	for _, name := range b.wanted("pca", "kernel-pca", "classical-mds", "isomap", "lle", "spectral", "spectral, normalized") {
		method, _, normalized := strings.Cut(name, ",")
		ours := b.repeat(func() measured { return b.embed(set, "--method", method, "--set", "normalized="+text(normalized)) })
		input["method"] = name
		if peer, ok := b.timedPeer("scikit", input); !ok {
			row(name, ours.took, peer.Missing)
		} else {
			points.Scale(peer.x, float32(points.Radius(ours.x, 2)/points.Radius(peer.x, 2)))
			solver.Align(b.ctx, peer.x, ours.x, 2)
			row(name, ours.took, peer.Name, peer.took, share(points.Distance(peer.x, ours.x)/math.Sqrt(float64(n))/points.Radius(ours.x, 2)))
		}
	}
}
