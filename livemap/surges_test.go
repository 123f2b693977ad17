package livemap_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/embedd/embedd/internal/testkit/testbed"
	"github.com/embedd/embedd/internal/testkit/tickets"
)

// The benchmark surges has a whole month, and more topics.
func TestSeventyMoreTextsOfOneTopicAreAnnouncedOnce(t *testing.T) {
	t.Parallel()
	texts, labels, err := testbed.Intents()
	if err != nil {
		t.Skip("it needs the texts of clinc150: ", err)
	}
	const days = 8
	stream := tickets.Stream{PerDay: 300, SolvesPerDay: 1, Settings: map[string]any{"text": "text", "window": "7d"}}
	for i, text := range texts {
		stream.Items = append(stream.Items, tickets.Item{Text: text, Label: labels[i]})
	}
	steady := must(tickets.Start(stream))
	for err == nil && steady.Days < days {
		err = steady.Day(t.Context())
	}
	if err != nil || len(steady.Announced) > 0 {
		t.Fatalf("a steady stream has the surges %+v, %v", steady.Announced, err)
	}
	for _, label := range []string{"card_declined", "lost_luggage"} {
		r := must(steady.Fork())
		r.SolvesPerDay = 2
		err := errors.Join(r.Day(t.Context(), r.Spare(label, 70)...), r.Day(t.Context()))
		// The texts of one intent may lie in two clusters.
		wrong := func(a tickets.Announcement) bool {
			return a.Day != days || a.Label != label || a.Name == "" || a.Repeated
		}
		if err != nil || len(r.Announced) == 0 || slices.ContainsFunc(r.Announced, wrong) {
			t.Errorf("for %s the surges are %+v, %v", label, r.Announced, err)
		}
	}
}
