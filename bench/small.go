package main

import (
	"context"
	"encoding/json"
	"log"
	"slices"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
)

// small publishes one edge in each message, while a probe writes to another space and reads that back.
func (b *bench) small() {
	const subject = "embedd.events.default"
	events := newGrowth(20_000).next(20_000)
	var bare []float64
	for range b.runs {
		_, js, stop := b.bareServer()
		must(js.CreateStream(b.ctx, jetstream.StreamConfig{Name: "BARE", Subjects: []string{subject}}))
		some := events[:len(events)/10]
		bare = append(bare, float64(len(some))/timed(func() { inFlight(false)(js.Conn(), subject, some) }).Seconds())
		stop()
	}
	table("publisher", "messages a second", "times bare JetStream", "dropped", "another space: median", "worst")
	row("256 in flight, into bare JetStream", median(bare), "", "", "", "")
	for _, p := range []struct {
		name    string
		publish publisher
	}{{"256 in flight", inFlight(false)}, {"256 in flight, each with an id", inFlight(true)}, {"plain publishes", b.publishPlainly}} {
		var rates []float64
		var waits []time.Duration
		var dropped uint64
		for range b.runs {
			d := b.serve(b.config("defaults: {resolve: {auto: false}}"))
			other, started := d.startProbe(b.writeAndRead("other")), time.Now()
			after := api.Request{MinSeq: p.publish(d.nc, subject, events), TimeoutMS: time.Hour.Milliseconds()}
			dropped += must(d.client.Space(api.DefaultSpace).Status(b.ctx, api.StatusRequest{Request: after})).Dropped
			rates = append(rates, float64(len(events))/time.Since(started).Seconds())
			other.stop()
			waits = append(waits, other.during(started, time.Now())...)
			d.close()
		}
		row(p.name, median(rates), median(rates)/median(bare), dropped, median(waits), slices.Max(waits))
	}
}

// publisher sends messages, and returns a position at or after the last.
type publisher func(nc *nats.Conn, subject string, messages []json.RawMessage) uint64

// inFlight returns one that waits for an acknowledgement whenever 256 are outstanding.
func inFlight(withIDs bool) publisher {
	return func(nc *nats.Conn, subject string, messages []json.RawMessage) uint64 {
		js := must(jetstream.New(nc, jetstream.WithPublishAsyncMaxPending(256), jetstream.WithPublishAsyncErrHandler(
			func(_ jetstream.JetStream, _ *nats.Msg, err error) { log.Fatal("a message was not stored: ", err) })))
		var last jetstream.PubAckFuture
		for k, message := range messages {
			options := []jetstream.PublishOpt{jetstream.WithStallWait(time.Minute)}
			if withIDs {
				options = append(options, jetstream.WithMsgID(strconv.Itoa(k)))
			}
			last = must(js.PublishAsync(subject, message, options...))
		}
		<-js.PublishAsyncComplete()
		return (<-last.Ok()).Sequence
	}
}

// publishPlainly is the publisher that waits for nothing.
func (b *bench) publishPlainly(nc *nats.Conn, subject string, messages []json.RawMessage) uint64 {
	for _, message := range messages {
		check(nc.Publish(subject, message))
	}
	ctx, cancel := context.WithTimeout(b.ctx, time.Hour)
	defer cancel()
	return must(must(jetstream.New(nc)).Publish(ctx, subject, []byte("[]"))).Sequence
}
