package main

import (
	"fmt"
	"slices"

	"github.com/embedd/embedd/internal/testkit/testbed"
)

// topic solves some vectors without one label, and then streams that label's in, one to a message.
func (b *bench) topic() {
	d := b.serve()
	defer d.close()
	table("held back", "its nodes", "map", "their neighbour recall", "against one solve", "median movement of the others")
	for _, name := range b.wanted("texts", "made-up", "fashion") {
		switch name {
		case "texts":
			d.streamTopic(name, "the section `fonts` of the texts", b.texts(), "fonts")
		case "made-up":
			d.streamTopic(name, "one of 12 made-up topics", testbed.Topics(12, 400, 1), "c0")
		default:
			set := must(testbed.OpenFashion())
			d.streamTopic(name, "the bags among 4,000 images", testbed.Blobs{Vectors: set.Vectors[:4000], Labels: set.Labels[:4000]}, "8")
		}
	}
}

func (d *daemon) streamTopic(name, about string, all testbed.Blobs, label string) {
	b := d.b
	all, first := all.HoldBack(label, 1)
	n, recall := len(all.Vectors), all.RecallFrom(first)
	set := numbered("topic-"+name, all)
	var oneSolve, placed []float64
	var streamed, moved [2][]float64
	for seed := range b.runs { // a recall varies by about 0.01 with the seed
		s := d.space(append(manual, "seed", seed)...)
		s.send(vectorEvents(set, span(0, n))...)
		s.solve()
		b.save("one-shot", set, s.coords(set))
		oneSolve = append(oneSolve, recall(s.coords(set)))
		for k, steps := range []int{1, 5} {
			s = d.space(append(manual, "seed", seed)...)
			s.send(vectorEvents(set, span(0, first))...)
			s.solve()
			before := s.coords(set)[:2*first]
			for step := range steps {
				for _, e := range vectorEvents(set, span(first+step*(n-first)/steps, first+(step+1)*(n-first)/steps)) {
					s.send(e)
				}
				if steps == 1 {
					placed = append(placed, recall(s.coords(set)))
				}
				s.solve()
			}
			x := s.coords(set)
			b.save(fmt.Sprint("streamed-", steps), set, x)
			streamed[k], moved[k] = append(streamed[k], recall(x)), append(moved[k], testbed.MedianMove(before, x))
		}
	}
	once := mean(oneSolve)
	row(about, n-first, "one solve", once, "", "")
	row("", "", "as placed", mean(placed), mean(placed)/once, share(0))
	for k, how := range []string{"the next snapshot", "arriving over 5 snapshots"} {
		row("", "", how, mean(streamed[k]), mean(streamed[k])/once, share(mean(moved[k])))
	}

	if name != "texts" { // the peer compiles itself for a minute on every call
		return
	}
	peer, ok := b.peer("umap", job{"vectors": slices.Concat(all.Vectors...), "n": n, "train": first})
	if !ok {
		row("", "", peer.Missing)
		return
	}
	b.save("umap", set, peer.x)
	row("", "", peer.Name+" `transform`", recall(peer.x), recall(peer.x)/once, share(0))
}
