package livemap_test

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/steady"
	"github.com/embedd/embedd/internal/testkit/testbed"
	"github.com/embedd/embedd/livemap"
)

// blurredTopics returns 20 topics in random order, with so much noise that they overlap.
func blurredTopics(size int, seed uint64) testbed.Blobs {
	b, _ := testbed.Topics(20, size, seed).HoldBack("", seed)
	source := rng.New(seed)
	for _, v := range b.Vectors {
		for c := range v {
			v[c] += float32(0.8 * source.Normal())
		}
	}
	return b
}

func replayed(t *testing.T, s steady.Stream, window string) *steady.Run {
	t.Helper()
	s.Blobs = blurredTopics(s.Batch*s.Batches/20, 1)
	s.Settings = map[string]any{"window": window, "metric": "cosine"}
	r, err := steady.Replay(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// checkLasts fails unless the map of a run has stayed in its frame, within some movement, and is as good as a new one.
func checkLasts(t *testing.T, r *steady.Run, nodes, labels float64) {
	t.Helper()
	if sum := r.Summary(); sum.Frames > 0 || sum.Moved > nodes || sum.LabelsMoved > labels {
		t.Errorf("%d new frames; nodes moved by %.3f, and topics by %.3f", sum.Frames, sum.Moved, sum.LabelsMoved)
	}
	scratch, err := r.FromScratch(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if got, want := r.Last().Accuracy(t.Context()), scratch.Accuracy(t.Context()); got < want-0.02 {
		t.Errorf("the accuracy is %.3f, and %.3f from scratch", got, want)
	}
}

func TestAMapLastsOnASteadyStream(t *testing.T) {
	for name, c := range map[string]struct {
		stream steady.Stream
		window string
		moved  float64
	}{
		"daily":                {steady.Stream{Batch: 150, Batches: 20, Settled: 7, Every: steady.Day}, "7d", 0.05},
		"weekly":               {steady.Stream{Batch: 600, Batches: 5, Settled: 1, Every: 7 * steady.Day}, "14d", 0.1},
		"weekly, and all gone": {steady.Stream{Batch: 1000, Batches: 4, Settled: 1, Every: 7 * steady.Day}, "7d", 0},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			checkLasts(t, replayed(t, c.stream, c.window), c.moved, 0.1)
		})
	}
}

func TestAMapLastsThroughAChangeOfModel(t *testing.T) {
	t.Parallel()
	r := replayed(t, steady.Stream{Batch: 1000, Batches: 1, Settled: 1}, "off")
	for i, v := range r.Vectors {
		r.Vectors[i] = slices.Clone(v)
		slices.Reverse(r.Vectors[i])
	}
	if err := r.ChangeModel(t.Context(), r.Vectors, 10); err != nil {
		t.Fatal(err)
	}
	checkLasts(t, r, 0.05, 0.05)
	if moved := r.Last().LabelsMoved(r.States[0]); moved > 0.1 {
		t.Errorf("the topics have moved by %.3f in all", moved)
	}
}

// batchOf returns events for some vectors, in a week of their own.
func batchOf(vectors [][]float32, week int) (events []api.Event) {
	at := time.Date(2020, 1, 1+7*week, 0, 0, 0, 0, time.UTC)
	for i, v := range vectors {
		events = append(events, api.Event{Op: api.OpNode, ID: fmt.Sprint(week, "-", i), Vector: v, Time: at})
	}
	return events
}

func TestABatchFindsItsPlacesAfterAnEmptyMapARestartAndInParts(t *testing.T) {
	t.Parallel()
	const size = 1000
	b, _ := testbed.Topics(10, size/5, 1).HoldBack("", 1)
	m := mapWith(t, map[string]any{"window": "7d"})
	centres := func(week int) (x []float32) {
		places, byLabel := placesOf(t, m), map[string][]float32{}
		for i, label := range b.Labels[week*size:][:size] {
			byLabel[label] = append(byLabel[label], places[fmt.Sprint(week, "-", i)]...)
		}
		for c := range 10 {
			x = append(x, points.Mean(byLabel[fmt.Sprint("c", c)], 2)...)
		}
		return x
	}
	send(t, m, batchOf(b.Vectors[:size], 0), 500)
	first, before, next := solved(t, m), centres(0), batchOf(b.Vectors[size:], 1)

	send(t, m, []api.Event{{Op: api.OpNode, ID: "tick", Time: next[0].Time}, {Op: api.OpDeleteNode, ID: "tick"}}, 1)
	if empty := solved(t, m); empty.Nodes > 0 {
		t.Fatalf("%d nodes have stayed", empty.Nodes)
	}
	var saved bytes.Buffer
	if err := m.Save(&saved); err != nil {
		t.Fatal(err)
	}
	restarted, err := livemap.Load(&saved)
	if err != nil {
		t.Fatal(err)
	}
	send(t, m, next[:5], 500)
	send(t, restarted, next[:5], 500)
	if !reflect.DeepEqual(placesOf(t, m), placesOf(t, restarted)) {
		t.Error("a restart changes the placement")
	}
	solved(t, m)
	send(t, m, next[5:100], 500)
	solved(t, m)
	send(t, m, next[100:], 500)
	placed := testbed.MedianMove(before, centres(1))
	last := solved(t, m)
	if moved := testbed.MedianMove(before, centres(1)); placed > 0.1 || moved > 0.1 || last.Frame != first.Frame {
		t.Errorf("the topics are placed %.2f and solved %.2f away, in frame %d after %d", placed, moved, last.Frame, first.Frame)
	}

	send(t, m, batchOf(testbed.Topics(10, size/10, 2).Vectors, 2), 500)
	if other := solved(t, m); other.Effort != "fresh" || other.Frame == last.Frame {
		t.Errorf("other topics give a %s map in frame %d", other.Effort, other.Frame)
	}
}
