package main

import (
	"fmt"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/knn"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// novelty solves some vectors without one label. Then come ordinary ones, and then that label's
// among more ordinary ones, over two snapshots.
func (b *bench) novelty() {
	d := b.serve()
	defer d.close()
	table("held back", "novelty's AUC", "the exact distance's", "born of ordinary arrivals", "snapshots until it is born", "its share of those clusters")
	for _, name := range b.wanted("fashion", "texts") {
		if name == "texts" {
			for _, section := range []string{"fonts", "gnu-r", "php", "games", "hamradio"} {
				d.holdClassBack("the section "+section, b.texts(), section)
			}
			continue
		}
		set := must(testbed.OpenFashion())
		for label, class := range []string{1: "trousers", 3: "dresses", 5: "sandals", 6: "shirts", 8: "bags"} {
			if class != "" {
				d.holdClassBack("the "+class+" among 20,000 images", testbed.Blobs{Vectors: set.Vectors[:20_000], Labels: set.Labels[:20_000]}, fmt.Sprint(label))
			}
		}
	}
}

func (d *daemon) holdClassBack(about string, all testbed.Blobs, label string) {
	b := d.b
	all, first := all.HoldBack(label, 1)
	set, s := numbered(label, all), d.space(manual...)
	solved, ordinary := first*8/10, first*9/10
	s.send(vectorEvents(set, span(0, solved))...)
	s.solve()
	s.send(vectorEvents(set, span(solved, ordinary))...)
	spurious := len(s.solve().Clusters.Born)

	late, source := span(ordinary, len(all.Vectors)), rng.New(1)
	source.Shuffle(late)
	halves := [][]int32{late[:len(late)/2], late[len(late)/2:]}
	s.send(vectorEvents(set, halves[0])...)
	nodes, exact := s.nodes(set), b.distanceToNearest(all.Vectors[:ordinary], all.Vectors, halves[0])
	var ours, theirs [2][]float64 // for the ordinary ones, and for the class
	for k, slot := range halves[0] {
		class := min(1, int(slot)/first)
		ours[class], theirs[class] = append(ours[class], *nodes[slot].Novelty), append(theirs[class], exact[k])
	}
	best := testbed.AUC(theirs[1], theirs[0])

	births := [][]int{s.solve().Clusters.Born}
	s.send(vectorEvents(set, halves[1])...)
	births = append(births, s.solve().Clusters.Born)
	when, purity := bornAt(births, s.nodes(set), first)
	row(about, testbed.AUC(ours[1], ours[0]), best, spurious, when, purity)
}

// bornAt returns the first snapshot that announced a cluster which is now mostly of the nodes from
// first on, and their share of all such clusters.
func bornAt(births [][]int, nodes []api.Node, first int) (when string, purity share) {
	sizes, inClass := map[int]int{}, map[int]int{}
	for i, n := range nodes {
		if sizes[n.Cluster]++; i >= first {
			inClass[n.Cluster]++
		}
	}
	when = "never"
	var members, ofClass int
	for k, born := range slices.Backward(births) {
		for _, id := range born {
			if 2*inClass[id] > sizes[id] {
				when, members, ofClass = fmt.Sprint(k+1), members+sizes[id], ofClass+inClass[id]
			}
		}
	}
	return when, share(ofClass) / share(max(1, members))
}

// distanceToNearest returns, for some vectors, the mean distance to the 15 nearest of others, by a scan.
func (b *bench) distanceToNearest(others, vectors [][]float32, slots []int32) []float64 {
	points := make([]knn.Point, len(others))
	for i, v := range others {
		points[i] = knn.NewPoint(v, false)
	}
	means := make([]float64, len(slots))
	par.For(b.ctx, len(slots), func(k int) {
		p, distances := knn.NewPoint(vectors[slots[k]], false), make([]float64, len(points))
		for i := range points {
			distances[i] = float64(p.Distance(&points[i]))
		}
		slices.Sort(distances)
		means[k] = mean(distances[:15])
	})
	return means
}
