package e2e

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/parquet-go/parquet-go"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/testkit/model"
)

// persistent are the options of a connection that outlives its servers.
var persistent = []nats.Option{
	func(o *nats.Options) error { o.AllowReconnect = true; return nil }, nats.MaxReconnects(-1), nats.ReconnectWait(10 * time.Millisecond), nats.ReconnectJitter(0, 0), nats.RetryOnFailedConnect(true),
	nats.DisconnectErrHandler(func(*nats.Conn, error) {}), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}),
}

// ledger publishes seeded events to the space default whatever happens to the servers, and
// knows what the graph must then be. Each message adds to weights, and has one bad event.
type ledger struct {
	naive  *model.Graph
	seqs   []uint64 // of the messages
	events int
	last   atomic.Uint64 // that was acknowledged
	// sums has, by seq, the weight of the edge of the node "all".
	sums sync.Map
	// stop returns once the message under way is acknowledged.
	stop func()
}

func startLedger(t *testing.T, url string, seed uint64) *ledger {
	nc := must(nats.Connect(url, persistent...))
	l, js, source := &ledger{naive: model.New(0)}, must(jetstream.New(nc)), rand.New(rand.NewPCG(seed, 0))
	var stopped atomic.Bool
	var writer sync.WaitGroup
	writer.Go(func() {
		for count := 0; !stopped.Load() && t.Context().Err() == nil; count++ {
			message := l.message(source)
			for t.Context().Err() == nil {
				ctx, cancel := context.WithTimeout(t.Context(), 150*time.Millisecond)
				ack, err := js.Publish(ctx, "embedd.events.default", message, jetstream.WithMsgID(fmt.Sprint(count)), jetstream.WithRetryAttempts(0))
				if cancel(); err == nil {
					l.seqs = append(l.seqs, ack.Sequence)
					if all := l.naive.Edges[model.Pair("all", "of it")]; all != nil {
						l.sums.Store(ack.Sequence, all.Weight())
					}
					l.last.Store(ack.Sequence)
					break
				}
				time.Sleep(5 * time.Millisecond)
			}
			time.Sleep(3 * time.Millisecond)
		}
	})
	l.stop = func() { stopped.Store(true); writer.Wait(); nc.Close() }
	t.Cleanup(l.stop)
	return l
}

func (l *ledger) message(source *rand.Rand) []byte {
	message := []byte(`{"op":"bad"}` + "\n")
	for range 1 + source.IntN(20) {
		a := source.IntN(200)
		e := api.Event{Op: api.OpEdge, Source: fmt.Sprint(a), Target: fmt.Sprint(a + 1 + source.IntN(4)), Add: new(float64(1 + source.IntN(9)))}
		switch {
		case source.IntN(200) == 0:
			e = api.Event{Op: api.OpDeleteNode, ID: e.Source}
		case source.IntN(5) == 0: // nothing deletes this edge, so it shows every loss and repeat
			e.Source, e.Target = "all", "of it"
		}
		l.naive.Apply(e)
		message, l.events = append(append(message, must(e.MarshalJSON())...), '\n'), l.events+1
	}
	return message
}

// audit fails unless a deployment has the ledger's graph, and has announced each version
// and each rejection once and in order. The ledger must have stopped.
func (l *ledger) audit(d *deployment) {
	t, after := d.t, api.Request{MinSeq: l.last.Load(), TimeoutMS: 60_000}
	t.Helper()
	status := d.status(after)
	if status.Nodes != len(l.naive.Nodes) || status.Edges != len(l.naive.Edges) || int(status.Rejected) != len(l.seqs) {
		t.Fatalf("got %+v, want %d nodes, %d edges and %d rejections", status, len(l.naive.Nodes), len(l.naive.Edges), len(l.seqs))
	}
	for _, e := range must(d.Edges(t.Context(), api.EdgesRequest{Request: after, All: true, Limit: api.MaxPage})).Edges {
		if want := l.naive.Edges[model.Pair(e.Source, e.Target)]; want == nil || want.Weight() != e.Weight {
			t.Fatalf("got %+v, want %+v", e, want)
		}
	}
	count := func(name string) uint64 { return must(d.js.Stream(t.Context(), name)).CachedInfo().State.LastSeq }
	var rejected []api.Rejection
	eventually(t, "all is announced", func() bool {
		rejected = slices.DeleteFunc(stored[api.Rejection](d, "EMBEDD_REJECTED"), func(r api.Rejection) bool { return r.Source != nil })
		return count("EMBEDD_SNAPSHOTS") >= status.Version && len(rejected) >= len(l.seqs)
	})
	versions := map[string]uint64{}
	for _, e := range stored[api.Snapshot](d, "EMBEDD_SNAPSHOTS") {
		if versions[e.Space]++; e.Version != versions[e.Space] {
			t.Fatalf("announcement %d is of version %d", versions[e.Space], e.Version)
		}
	}
	for k, r := range rejected {
		if k >= len(l.seqs) || r.Seq != l.seqs[k] || string(r.Event) != `{"op":"bad"}` {
			t.Fatalf("rejection %d is %+v", k+1, r)
		}
	}
	t.Logf("%d events in %d messages, and %d snapshots: none lost or repeated", l.events, len(l.seqs), status.Version)
}

type snapshotRow struct {
	ID     string    `parquet:"id"`
	Coords []float32 `parquet:"coords,list"`
}

func snapshotRows(file []byte) []snapshotRow {
	return must(parquet.Read[snapshotRow](bytes.NewReader(file), int64(len(file))))
}

// expectWholeSnapshot fails unless the served snapshot is the one in its file.
func (d *deployment) expectWholeSnapshot() {
	d.t.Helper()
	page, err := d.List(d.t.Context(), api.ListRequest{Limit: api.MaxPage})
	if err != nil || page.Version == 0 {
		return
	}
	kept := must(d.Snapshots(d.t.Context(), api.SnapshotsRequest{})).Snapshots
	e := kept[slices.IndexFunc(kept, func(e api.Snapshot) bool { return e.Version == page.Version })]
	rows := snapshotRows(must(must(d.js.ObjectStore(d.t.Context(), e.Bucket)).GetBytes(d.t.Context(), e.Objects[0])))
	for _, n := range page.Nodes {
		same := func(r snapshotRow) bool { return r.ID == n.ID && slices.Equal(r.Coords, n.Coords) }
		if len(rows) != e.Nodes || n.State == api.StateSolved && !slices.ContainsFunc(rows, same) {
			d.t.Fatalf("version %d is torn: %d rows for %d nodes, and %+v", e.Version, len(rows), e.Nodes, n)
		}
	}
}
