package livemap_test

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/livemap"
)

// There are too many texts for one step of the encoder.
func TestASavedMapSwapsInOtherTexts(t *testing.T) {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	m, err := livemap.New(map[string]any{"text": "title"})
	check(err)
	var events []api.Event
	for k := range 2100 {
		events = append(events, api.Event{Op: api.OpNode, ID: fmt.Sprint(k), Attrs: map[string]any{"title": fmt.Sprint("title ", k), "body": fmt.Sprint("body ", 2099-k)}})
	}
	check(m.Apply(events...))
	check(m.Apply(api.Event{Op: api.OpConfigure, Settings: map[string]any{"text": "body"}}))
	var saved bytes.Buffer
	check(m.Save(&saved))
	m, err = livemap.Load(&saved)
	check(err)
	for _, want := range []string{"2092", "7"} {
		near, err := m.Near(t.Context(), api.NearRequest{Text: "title body 2092", K: 1})
		if check(err); near.Nodes[0].ID != want {
			t.Errorf("the phrase finds %s, not %s", near.Nodes[0].ID, want)
		}
		_, err = m.SolveIfDue(t.Context())
		check(err)
	}
}
