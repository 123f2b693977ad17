package e2e

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const euSource = `  - {name: eu, subject: shop.orders.eu, space: eu, events: [{op: edge, source: all, target: "{order.items.#.sku}", add: 1}]}
`

func TestTheDaemonsOwnStreamKeepsWhatItHasAcknowledged(t *testing.T) {
	t.Parallel()
	s, _ := newShop(t, jetstream.StreamConfig{Subjects: []string{"other"}})
	// An earlier release has created the stream, which therefore drops its oldest messages.
	own := must(s.js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "EMBEDD_SOURCE_orders", Subjects: []string{"shop.orders.>"}, MaxBytes: 8000}))
	d := serve(t, s.flag(), config(t, shopSource+euSource))
	d.drained("shop")
	d.drained("eu")
	check(t, d.Stop())
	sent := 0.0
	offer := func() error {
		_, err := s.js.Publish(t.Context(), "shop.orders.eu", []byte(order("tea")), jetstream.WithMsgID(fmt.Sprint(sent)))
		if err == nil {
			sent++
		}
		return err
	}
	for offer() == nil {
		if sent > 100 {
			t.Fatal("a full stream takes more messages")
		}
	}

	// One source that cannot go on keeps the messages for itself.
	stuck := euSource + `  - {name: late, subject: shop.orders.eu, space: late, events: [{op: node, id: "{order.customer}"}]}` + "\n"
	d.args = []string{s.flag(), config(t, shopSource+stuck+"limits: {spaces: 2}")}
	d.start()
	d.drained("shop")
	d.drained("eu")
	d.awaitStatus("nearly full of messages that are not applied", `reading the source \"late\" fails`)
	if first := must(own.Info(t.Context())).State.FirstSeq; first != 1 {
		t.Fatalf("the stream starts at %d", first)
	}

	s.restartWith(d, shopSource+euSource)
	for sent < 150 {
		eventually(t, "there is room", func() bool { return offer() == nil })
	}
	d.drained("shop")
	check(t, d.Stop())
	d.data = t.TempDir() // a lost store is rebuilt without the trimmed messages
	d.start()
	for space, id := range map[string]string{"shop": "customer:1", "eu": "all"} {
		if got := d.drained(space); got.Lost != 0 || got.Messages != 150 {
			t.Errorf("got %+v", got)
		}
		d.expectWeights(space, id, map[string]float64{map[string]string{"shop": "sku:tea", "eu": "tea"}[space]: sent})
	}

	// A new name reads what is left, and says that this is not all.
	s.restartWith(d, strings.Replace(shopSource, "name: orders", "name: again", 1))
	d.awaitStatus("which no longer has the earlier ones")
	if got := d.drained("shop"); got.Messages < 10 {
		t.Errorf("applied messages do not stay: %+v", got)
	}
}

func TestTheEmbeddedServersSourceStreamRefusesWhenFullAndIsTrimmed(t *testing.T) {
	t.Parallel()
	d := serve(t, config(t, shopSource))
	limits := must(d.js.Stream(t.Context(), "EMBEDD_SOURCE_orders")).CachedInfo().Config
	if limits.Discard != jetstream.DiscardNew {
		t.Fatal("the stream drops its oldest messages")
	}
	limits.MaxMsgs = 20
	must(d.js.UpdateStream(t.Context(), limits))
	for range 70 {
		eventually(t, "there is room", func() bool {
			_, err := d.js.Publish(t.Context(), "shop.orders.eu", []byte(order("tea")))
			return err == nil
		})
	}
	if got := d.drained("shop"); got.Messages != 70 || got.Lost != 0 {
		t.Errorf("got %+v", got)
	}
}

func TestTheDaemonsOwnStreamGetsTheDeploymentsReplicas(t *testing.T) {
	t.Parallel()
	c := newCluster(t)
	_, js, _ := connect(t, c.url, persistent...)
	eventually(t, "there is a stream from before the replicas were raised", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		_, err := js.CreateStream(ctx, jetstream.StreamConfig{Name: "EMBEDD_SOURCE_orders", Subjects: []string{"shop.orders.>"}})
		return err == nil
	})
	serve(t, "--nats", c.url, "--replicas", "3", config(t, shopSource))
	eventually(t, "it has three", func() bool {
		stream, err := js.Stream(t.Context(), "EMBEDD_SOURCE_orders")
		return err == nil && stream.CachedInfo().Config.Replicas == 3
	})
}
