package e2e

import (
	"fmt"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/testkit/modelserver"
	"github.com/embedd/embedd/internal/text"
)

// The space is too large for one step of the built-in encoder, and its vectors lie in segments.
func TestADaemonChangesItsModelAcrossKills(t *testing.T) {
	t.Parallel()
	const count = 2400
	server := modelserver.Start(t, modelserver.Habits{Length: 256})
	d := serve(t, config(t, fmt.Sprintf("encoders: {own: {url: %q}}\ndefaults: {text: body, clusters: {resolution: 0.01}, resolve: {auto: false}}", server.URL)))
	var events []string
	for k := range count {
		topic := []string{"card declined payment", "parcel late courier", "password reset login"}[k%3]
		events = append(events, ticketEvent(k, fmt.Sprintf("%s %s shop%d day%d hour%d", topic, topic, k/200, k/20, k/3%10)))
	}
	first := d.solve(d.send("default", events...))
	clusterOf := func() int { return must(d.Coords(t.Context(), api.CoordsRequest{IDs: []api.ID{"1"}})).Nodes[0].Cluster }
	parcels := clusterOf()
	expectSwap := func(e api.Snapshot, length int) {
		t.Helper()
		d.crash()
		found := must(d.Near(t.Context(), api.NearRequest{Text: "parcel late courier", K: 1})).Nodes[0]
		if s := d.status(api.Request{}); e.Frame != first.Frame || s.Vectors != count || s.VectorLength != length || clusterOf() != parcels || found.Cluster != parcels {
			t.Fatalf("the snapshot %+v leaves %+v, and a phrase finds %+v", e, s, found)
		}
	}

	held := make(chan struct{}, 1)
	habits := holdEvery(20, held)
	habits.Length = 256
	server.Set(habits)
	changed := d.send("default", `{"op":"configure","settings":{"encoder":"own"}}`)
	<-held
	server.Set(modelserver.Habits{Length: 256})
	if s := d.status(changed); s.Encoding == 0 || s.VectorLength != text.Length {
		t.Fatalf("half way: %+v", s)
	}
	d.crash()
	expectSwap(d.solve(changed), 256)

	d.send("default", `{"op":"configure","settings":{"encoder":null,"resolve.auto":true}}`)
	eventually(t, "the built-in encoder is back", func() bool { return d.status(api.Request{}).VectorLength == text.Length })
	kept := must(d.Snapshots(t.Context(), api.SnapshotsRequest{})).Snapshots
	if len(kept) != 3 {
		t.Errorf("got %+v", kept)
	}
	expectSwap(kept[len(kept)-1], text.Length)
}
