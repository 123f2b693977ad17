package livemap_test

import (
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/testkit/steady"
	"github.com/embedd/embedd/internal/testkit/testbed"
	"github.com/embedd/embedd/internal/text"
)

// mixedTopics returns made-up texts in random order. The same sizes give the same order of labels.
func mixedTopics(count, size int, seed uint64) testbed.Blobs {
	mixed, _ := testbed.Topics(count, size, seed).HoldBack("", 1)
	return mixed
}

func replayTopics(t *testing.T, s steady.Stream, window string) *steady.Run {
	t.Helper()
	s.Settings = map[string]any{"window": window, "metric": "cosine"}
	r, err := steady.Replay(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestTopicsAndTheirNamesOutlastTheirMembers(t *testing.T) {
	for _, window := range []string{"7d", "14d"} {
		s := steady.Stream{Blobs: mixedTopics(10, 150, 1), Batch: 300, Batches: 5, Settled: 1, Every: 7 * steady.Day}
		if sum := replayTopics(t, s, window).Summary(); sum.Names != 10 || sum.Kept != 10 || sum.Born+sum.Gone+sum.Split+sum.Merged > 0 {
			t.Errorf("under %s: %+v", window, sum)
		}
	}
}

func TestTopicsOfRealTextsOutlastTheirMembers(t *testing.T) {
	testbed.NeedData(t)
	texts, labels, err := testbed.Intents()
	if err != nil {
		t.Fatal(err)
	}
	const batch, batches = 1400, 4
	items := testbed.Blobs{Vectors: text.EncodeAll(t.Context(), texts[:batch*batches]), Labels: labels}
	sum := replayTopics(t, steady.Stream{Blobs: items, Batch: batch, Batches: batches, Settled: 1, Every: 7 * steady.Day}, "7d").Summary()
	if sum.Born > 1 || 10*sum.Kept < 8*sum.Names {
		t.Errorf("got %+v", sum)
	}
}

// No member ever stays. One topic is missing in the second week, and another comes only in the fourth.
func TestATopicRestsAndIsBackAndOnlyANewOneIsBorn(t *testing.T) {
	const batch = 240
	all, items := mixedTopics(8, 200, 2), testbed.Blobs{}
	for i, label := range all.Labels {
		if week := len(items.Labels) / batch; (label != "c0" || week != 1) && (label != "c1" || week >= 3) {
			items.Vectors, items.Labels = append(items.Vectors, all.Vectors[i]), append(items.Labels, label)
		}
	}
	r := replayTopics(t, steady.Stream{Blobs: items, Batch: batch, Batches: 4, Settled: 1, Every: 7 * steady.Day}, "7d")
	gone, back, born := r.States[1].Changes.Gone, r.States[2].Changes.Back, r.States[3].Changes.Born
	if len(gone) != 1 || !slices.Equal(gone, back) || len(born) != 1 || r.Last().Members[born[0]]["c1"] < 20 {
		t.Errorf("gone is %v, back %v, and born %v", gone, back, born)
	}
	if sum := r.Summary(); sum.Born != 1 || sum.Kept != 7 {
		t.Errorf("got %+v", sum)
	}
}

func TestNamesAreBackAfterAChangeOfModel(t *testing.T) {
	r := replayTopics(t, steady.Stream{Blobs: mixedTopics(12, 40, 1), Batch: 480, Batches: 1, Settled: 1}, "off")
	if err := r.ChangeModel(t.Context(), mixedTopics(12, 40, 2).Vectors, 10); err != nil {
		t.Fatal(err)
	}
	if sum := r.Summary(); sum.Names != 12 || sum.Kept != 12 || sum.Born > 0 {
		t.Errorf("got %+v", sum)
	}
}
