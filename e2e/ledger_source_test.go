package e2e

import (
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

	"github.com/embedd/embedd/api"
)

// ledgerSource is the config that reads a sourceLedger's messages into the space sourced.
const ledgerSource = `
sources:
  - {name: till, subject: 'till.sales.>', space: sourced, events: [{op: edge, source: all, target: '{items.#.sku}', add: '{items.#.n}'}]}
`

// sourceLedger publishes seeded messages on a subject of its own whatever happens to the servers, and
// knows what a source must make of them. One in ten does not fit.
type sourceLedger struct {
	sums     map[string]float64 // by sku
	messages uint64
	unfit    []uint64 // their positions
	stop     func()
}

// startSourceLedger also publishes on the other subjects, which the same stream must hold.
func startSourceLedger(t *testing.T, url string, seed uint64, others ...string) *sourceLedger {
	nc := must(nats.Connect(url, persistent...))
	l, js, random := &sourceLedger{sums: map[string]float64{}}, must(jetstream.New(nc)), rand.New(rand.NewPCG(seed, 2))
	publish := func(subject, message string) uint64 {
		for id := fmt.Sprint(subject, " ", l.messages); t.Context().Err() == nil; time.Sleep(5 * time.Millisecond) {
			ctx, cancel := context.WithTimeout(t.Context(), 150*time.Millisecond)
			ack, err := js.Publish(ctx, subject, []byte(message), jetstream.WithMsgID(id), jetstream.WithRetryAttempts(0))
			if cancel(); err == nil {
				return ack.Sequence
			}
		}
		return 0
	}
	var stopped atomic.Bool
	var writer sync.WaitGroup
	writer.Go(func() {
		for ; !stopped.Load() && t.Context().Err() == nil; l.messages++ {
			for _, subject := range others {
				publish(subject, "{}")
			}
			sku, count := fmt.Sprint(random.IntN(20)), 1+random.IntN(9)
			if random.IntN(10) == 0 {
				l.unfit = append(l.unfit, publish("till.sales.bad", `{"items":[{"sku":"any","n":1},{"n":1}]}`))
			} else {
				publish("till.sales."+sku, fmt.Sprintf(`{"items":[{"sku":%s,"n":%d},{"sku":"any","n":1}]}`, sku, count))
				l.sums[sku] += float64(count)
				l.sums["any"]++
			}
			time.Sleep(25 * time.Millisecond)
		}
	})
	l.stop = func() { stopped.Store(true); writer.Wait(); nc.Close() }
	t.Cleanup(l.stop)
	return l
}

// audit stops the ledger, and fails unless each of its messages then counts once.
func (l *sourceLedger) audit(d *deployment) {
	t := d.t
	t.Helper()
	l.stop()
	if got := d.drained("sourced"); got.Messages != l.messages || int(got.Rejected) != len(l.unfit) || got.Lost != 0 {
		t.Fatalf("got %+v, want %d messages, of which %d do not fit", got, l.messages, len(l.unfit))
	}
	d.expectWeights("sourced", "all", l.sums)
	var refused []uint64
	for _, r := range decode[api.RejectedReply](d.ask("GET", "sourced/rejected?limit=10000")).Rejected {
		refused = append(refused, r.Source.Seq)
	}
	if len(refused) == 0 || !slices.Equal(refused, l.unfit[len(l.unfit)-len(refused):]) { // only the last are kept
		t.Fatalf("the messages %v were refused, want %v", refused, l.unfit)
	}
	t.Logf("%d messages of a source: none lost or repeated", l.messages)
}
