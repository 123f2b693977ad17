package main

import (
	"fmt"
	"time"

	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/steady"
	"github.com/embedd/embedd/internal/testkit/testbed"
	builtin "github.com/embedd/embedd/internal/text"
)

// steadyItems returns a stream of a set's items in a fixed random order, with nothing else set.
func (b *bench) steadyItems(name string) (s steady.Stream) {
	switch name {
	case "clinc150":
		var err error
		s.Texts, s.Labels, err = testbed.Intents()
		check(err)
		s.Vectors = builtin.EncodeAll(b.ctx, s.Texts)
		return s
	case "packages":
		s.Blobs, s.Texts = b.textsWithLines()
	default:
		images := must(testbed.OpenFashion())
		s.Vectors, s.Labels = images.Vectors[:20_000], images.Labels[:20_000]
	}
	source := rng.New(1)
	for i := range s.Vectors {
		j := source.IntN(i + 1)
		s.Vectors[i], s.Vectors[j], s.Labels[i], s.Labels[j] = s.Vectors[j], s.Vectors[i], s.Labels[j], s.Labels[i]
		if s.Texts != nil {
			s.Texts[i], s.Texts[j] = s.Texts[j], s.Texts[i]
		}
	}
	return s
}

// pace is how a steady stream arrives.
type pace struct {
	name                    string
	batch, batches, settled int
	every                   time.Duration
	window                  string
}

var (
	daily         = pace{"daily, 14d", 250, 44, 14, steady.Day, "14d"}
	weekly        = pace{"weekly, 14d", 1400, 6, 2, 7 * steady.Day, "14d"}
	weeklyAndGone = pace{"weekly, 7d", 1400, 6, 2, 7 * steady.Day, "7d"}
)

func (b *bench) replayAt(s steady.Stream, p pace) *steady.Run {
	s.Batch, s.Batches, s.Settled, s.Every = p.batch, p.batches, p.settled, p.every
	s.Settings = map[string]any{"window": p.window, "metric": "cosine"}
	return must(steady.Replay(b.ctx, s))
}

// steady replays streams whose topics never change, and reports on the month after the first two weeks.
func (b *bench) steady() {
	table("set", "batches, window", "worst move: nodes", "labels", "new frames", "accuracy", "from scratch", "clusters", "agreement", "from scratch",
		"born", "gone", "split", "merged", "names kept", "slid")
	for _, name := range b.wanted("clinc150", "packages", "fashion") {
		items := b.steadyItems(name)
		for _, p := range []pace{daily, weekly, weeklyAndGone} {
			r := b.replayAt(items, p)
			sum, last, scratch := r.Summary(), r.Last(), must(r.FromScratch(b.ctx))
			row(name, p.name, share(sum.Moved), share(sum.LabelsMoved), sum.Frames, last.Accuracy(b.ctx), scratch.Accuracy(b.ctx),
				len(last.Clusters), last.Agreement(), scratch.Agreement(), sum.Born, sum.Gone, sum.Split, sum.Merged, fmt.Sprint(sum.Kept, " of ", sum.Names), sum.Slid)
		}
	}
}

// model replaces all vectors of some texts by another model's, in ten parts.
func (b *bench) model() {
	table("set", "names", "back on their topics", "slid", "without a cluster")
	for _, name := range b.wanted("clinc150", "packages") {
		items := b.steadyItems(name)
		r := b.replayAt(items, pace{batch: 3500, batches: 1, settled: 1, window: "off"})
		var other [][]float32
		for _, v := range builtin.EncodeAll(b.ctx, testbed.Enciphered(items.Texts)) {
			other = append(other, foldTo(v, len(items.Vectors[0])))
		}
		check(r.ChangeModel(b.ctx, other, 10))
		sum := r.Summary()
		row(name, sum.Names, sum.Kept, sum.Slid, sum.Resting)
	}
}

// foldTo returns a vector of hashed values at a length that is no greater.
func foldTo(v []float32, length int) []float32 {
	folded := make([]float32, length)
	for c, value := range v {
		folded[c%length] += value
	}
	return folded
}

// year solves daily for a year.
func (b *bench) year() {
	p := daily
	p.batches = 365
	table("set", "day", "accuracy", "radius", "clusters", "agreement", "with a cluster", "frame", "labels moved since day 14")
	for _, name := range b.wanted("clinc150") {
		r := b.replayAt(b.steadyItems(name), p)
		for _, day := range []int{14, 30, 90, 180, 270, 365} {
			s := r.States[day-1]
			row(name, day, s.Accuracy(b.ctx), s.Radius(), len(s.Clusters), s.Agreement(), share(s.Clustered()), s.Frame, share(s.LabelsMoved(r.States[13])))
		}
		fmt.Printf("\nAfter day 14: %+v\n", r.Summary())
	}
}
