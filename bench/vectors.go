package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os/exec"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/kernel"
	"github.com/embedd/embedd/internal/num/par"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/testbed"
	"github.com/embedd/embedd/solver/quality"
)

// trainingImages is how many of Fashion-MNIST come before its test images.
const trainingImages = 60_000

func vectorEvents(set *testbed.Set, slots []int32) (events []api.Event) {
	for _, slot := range slots {
		events = append(events, api.Event{Op: api.OpNode, ID: set.Graph.ID(slot), Vector: set.Vectors[slot]})
	}
	return events
}

func span(from, to int) (slots []int32) {
	for slot := from; slot < to; slot++ {
		slots = append(slots, int32(slot))
	}
	return slots
}

// recall compares the neighbours that the daemon keeps, for 500 of some nodes, with a scan of those.
func (s *space) recall(set *testbed.Set, alive []int32) float64 {
	const sample, k = 500, 15
	return par.Sum(s.b.ctx, sample, 1, func(i, _ int) (found float64) {
		slot, all := alive[i*len(alive)/sample], make([]float64, len(alive))
		for j, other := range alive {
			all[j] = kernel.Apart(set.Vectors[slot], set.Vectors[other], 1, 1)
		}
		slices.Sort(all)
		for _, n := range must(s.Near(s.b.ctx, api.NearRequest{Request: s.after, ID: api.ID(set.Graph.ID(slot)), Original: true, K: k})).Nodes {
			if other, _ := set.Graph.Find(n.ID); kernel.Apart(set.Vectors[slot], set.Vectors[other], 1, 1) <= all[k] {
				found++
			}
		}
		return found
	}) / (sample * k)
}

// vectors maps the 60,000 training images at once, and then sends the 10,000 test images through the daemon, beside umap-learn's transform.
func (b *bench) vectors() {
	set, train := must(testbed.OpenFashion()), span(0, trainingImages)
	test := span(trainingImages, len(set.Vectors))
	accuracy := func(x []float32, judged ...int32) float64 {
		return quality.LabelAccuracy(b.ctx, x, 2, set.Labels[:len(x)/2], judged...)
	}
	ours := b.repeat(func() measured {
		output, m := execute(exec.CommandContext(b.ctx, b.binary, "embed", set.Path))
		m.x = must(set.ReadPart(output, trainingImages))
		return m
	})
	b.save("one-shot", set, ours.x)
	peer, ok := b.timedPeer("umap", job{"vectors": slices.Concat(set.Vectors...), "n": len(set.Vectors), "train": trainingImages})
	theirs := func(figure func() any) any {
		if !ok {
			return peer.Missing
		}
		return figure()
	}
	faster := func(their, our time.Duration) any {
		return theirs(func() any { return ratio(their, our) })
	}
	table("work", "embedd", cmp.Or(peer.Name, "umap-learn"), "times faster")
	row("embed 60,000 images", ours.took, theirs(func() any { return peer.took }), faster(peer.took, ours.took))
	row("their label accuracy", accuracy(ours.x), theirs(func() any { return accuracy(peer.x[:2*trainingImages]) }), "")
	images := testbed.Blobs{Vectors: set.Vectors[:trainingImages]}
	row("rank correlation of pair distances", images.PairOrder(ours.x), theirs(func() any { return images.PairOrder(peer.x) }), "")
	row("peak memory", ours.peak, theirs(func() any { return peer.peak }), "")

	d := b.serve()
	defer d.close()
	s := d.space(manual...)
	row("publish them to the daemon", timed(func() { s.send(vectorEvents(set, train)...); s.status() }), "", "")
	row("recall of the 15 true neighbours", s.recall(set, train), "", "")
	s.solve()
	one := time.Duration(peer.Figures["one"] * float64(time.Second))
	var projecting, publishing []time.Duration
	for _, slot := range test[:1000] {
		projecting = append(projecting, timed(func() { must(s.Project(b.ctx, api.ProjectRequest{Vector: set.Vectors[slot]})) }))
	}
	within := time.Duration(d.metric(`embedd_query_seconds_sum{verb="project"}`) * float64(time.Second) / float64(len(projecting)))
	row("`project` one image, within the daemon", within, theirs(func() any { return one }), faster(one, within))
	row("the same over NATS", median(projecting), "", faster(one, median(projecting)))
	for _, e := range vectorEvents(set, test[:1000]) {
		publishing = append(publishing, timed(func() {
			s.send(e)
			must(s.Coords(b.ctx, api.CoordsRequest{Request: s.after, IDs: []api.ID{api.ID(e.ID)}}))
		}))
	}
	row("publish one, with two disk syncs, and read its place", median(publishing), "", theirs(func() any { return ratio(one, median(publishing)) }))
	each := timed(func() { s.send(vectorEvents(set, test[1000:])...); s.status() }) / time.Duration(len(test)-1000)
	many := time.Duration(peer.Figures["each"] * float64(time.Second))
	row("publish many, for each", each, theirs(func() any { return many }), theirs(func() any { return ratio(many, each) }))
	placed := s.coords(set)
	b.save("placed", set, placed)
	row("label accuracy of 10,000 more, as placed", accuracy(placed, test...), theirs(func() any { return accuracy(peer.x, test...) }), "")
	row("recall after half were deleted and replaced", s.replaceHalf(set), "", "")
	row("the daemon's peak memory", d.memory("VmHWM"), "", "")
	d.Kill()
	row("its restart", timed(d.start), "", "")

	streamed := b.byClass(set)
	b.save("streamed", set, streamed)
	row("label accuracy, streamed class by class", accuracy(streamed), "", "")
}

// replaceHalf deletes a random half, and adds it again in another order.
func (s *space) replaceHalf(set *testbed.Set) (recall float64) {
	source := rng.New(1)
	half := source.Perm(len(set.Vectors))[:len(set.Vectors)/2]
	var deletions []json.RawMessage
	for _, slot := range half {
		deletions = append(deletions, fmt.Appendf(nil, `{"op":"delete_node","id":%q}`, set.Graph.ID(slot)))
	}
	s.feed(deletions)
	source.Shuffle(half)
	s.send(vectorEvents(set, half)...)
	return s.recall(set, span(0, len(set.Vectors)))
}

// byClass streams the training images over a minute, and leaves re-solves to the defaults.
func (b *bench) byClass(set *testbed.Set) []float32 {
	d := b.serve()
	defer d.close()
	s, order := d.space(), span(0, trainingImages)
	slices.SortStableFunc(order, func(i, j int32) int { return cmp.Compare(set.Labels[i], set.Labels[j]) })
	for part := range slices.Chunk(order, 100) {
		time.Sleep(100*time.Millisecond - timed(func() { s.send(vectorEvents(set, part)...) }))
	}
	s.solve()
	return s.coords(set)[:2*trainingImages]
}
