package main

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/api"
)

const ordersConfig = `
defaults: {resolve: {auto: false}}
sources:
  - {name: orders, subject: "shop.orders.>", events: [{op: edge, source: "{order.customer}", target: "{order.items.#.sku}"}]}
`

// source has a daemon work off the same edges as native events, and as a user's own messages.
func (b *bench) source() {
	events := newGrowth(50_000).next(50_000)
	rate := func(subject string, messages [][]byte) float64 {
		var times []time.Duration
		for range b.runs {
			times = append(times, b.workOff(subject, messages))
		}
		return float64(len(events)) / median(times).Seconds()
	}
	native := rate("embedd.events.default", lines(events))
	table("messages", "edges a second", "share")
	row("native events, 500 in each", native, "")
	for _, items := range []int{10, 1} {
		var orders [][]byte
		for some := range slices.Chunk(events, items) { // ten in a row have one source
			var list [][]byte
			for _, e := range some {
				list = append(list, fmt.Appendf(nil, `{"sku":%s,"count":1}`, gjson.GetBytes(e, "target").Raw))
			}
			orders = append(orders, fmt.Appendf(nil, `{"order":{"id":%d,"customer":%s,"items":[%s]}}`,
				len(orders), gjson.GetBytes(some[0], "source").Raw, bytes.Join(list, []byte(","))))
		}
		own := rate("shop.orders.eu", orders)
		row(fmt.Sprintf("orders with %d in each", items), own, own/native)
	}
}

// workOff stores messages while no daemon runs, and times one from its start until it has applied them.
func (b *bench) workOff(subject string, messages [][]byte) time.Duration {
	url, js, stop := b.bareServer()
	defer stop()
	args := []string{"--nats", url, b.config(ordersConfig)}
	// The user's stream need not sync each message, and is filled the sooner.
	must(js.CreateStream(b.ctx, jetstream.StreamConfig{Name: "SHOP", Subjects: []string{"shop.>"}, PersistMode: jetstream.AsyncPersistMode}))
	first := b.serve(args...) // which sets up the log
	check(first.Stop())       // and gives up the lease
	first.close()
	for _, message := range messages {
		must(js.PublishAsync(subject, message, jetstream.WithStallWait(time.Minute)))
	}
	<-js.PublishAsyncComplete()
	started := time.Now()
	d := b.serve(args...)
	defer d.close()
	for ; ; time.Sleep(20 * time.Millisecond) {
		status := must(d.client.Space(api.DefaultSpace).Status(b.ctx, api.StatusRequest{}))
		if source := status.Sources[0]; status.Lag == 0 && source.Lag == 0 && source.Error == "" {
			return time.Since(started)
		}
	}
}
