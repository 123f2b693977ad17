package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/stream"
)

// small publishes one edge in each message, while a probe writes to another space and reads that back.
func (b *bench) small() {
	const subject = "embedd.events.default"
	events := newGrowth(20_000).next(20_000)
	var bare []float64
	for range b.runs {
		server := must(stream.StartServer(stream.ServerOptions{Listen: "127.0.0.1:0", Dir: must(os.MkdirTemp(b.folder, "nats-")), Log: zerolog.Nop()}))
		nc := must(nats.Connect(server.URL()))
		must(must(jetstream.New(nc)).CreateStream(b.ctx, jetstream.StreamConfig{Name: "BARE", Subjects: []string{subject}}))
		some := events[:len(events)/10]
		bare = append(bare, float64(len(some))/timed(func() { publishInFlight(nc, subject, some) }).Seconds())
		nc.Close()
		server.Stop()
	}
	table("publisher", "messages a second", "times bare JetStream", "dropped", "another space: median", "worst")
	row("256 in flight, into bare JetStream", median(bare), "", "", "", "")
	for _, publisher := range []struct {
		name    string
		publish func(*nats.Conn, string, []json.RawMessage) uint64
	}{{"256 in flight", publishInFlight}, {"plain publishes", b.publishPlainly}} {
		var rates []float64
		var waits []time.Duration
		var dropped uint64
		for range b.runs {
			d := b.serve(b.config("defaults: {resolve: {auto: false}}"))
			nc, other, started := must(nats.Connect(d.NATS)), d.startProbe(b.writeAndRead("other")), time.Now()
			after := api.Request{MinSeq: publisher.publish(nc, subject, events), TimeoutMS: time.Hour.Milliseconds()}
			dropped += must(d.client.Space(api.DefaultSpace).Status(b.ctx, api.StatusRequest{Request: after})).Dropped
			rates = append(rates, float64(len(events))/time.Since(started).Seconds())
			other.stop()
			waits = append(waits, other.during(started, time.Now())...)
			nc.Close()
			d.close()
		}
		row(publisher.name, median(rates), median(rates)/median(bare), dropped, median(waits), slices.Max(waits))
	}
}

// publishInFlight waits for an acknowledgement whenever 256 are outstanding, and returns the last position.
func publishInFlight(nc *nats.Conn, subject string, messages []json.RawMessage) uint64 {
	js := must(jetstream.New(nc, jetstream.WithPublishAsyncMaxPending(256)))
	var acks []jetstream.PubAckFuture
	for _, message := range messages {
		acks = append(acks, must(js.PublishAsync(subject, message, jetstream.WithStallWait(time.Minute))))
	}
	var last uint64
	for _, ack := range acks {
		select {
		case stored := <-ack.Ok():
			last = stored.Sequence
		case err := <-ack.Err():
			check(fmt.Errorf("a message was not stored: %w", err))
		}
	}
	return last
}

// publishPlainly waits for nothing, and returns a position after the last.
func (b *bench) publishPlainly(nc *nats.Conn, subject string, messages []json.RawMessage) uint64 {
	for _, message := range messages {
		check(nc.Publish(subject, message))
	}
	ctx, cancel := context.WithTimeout(b.ctx, time.Hour)
	defer cancel()
	return must(must(jetstream.New(nc)).Publish(ctx, subject, []byte("[]"))).Sequence
}
