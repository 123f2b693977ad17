package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// probe does one small thing again and again, on a connection of its own, and notes how long each takes.
type probe struct {
	samples []sample
	failure any
	stop    func()
}

type sample struct {
	started time.Time
	took    time.Duration
}

// probePause lies between two attempts of a probe.
const probePause = 2 * time.Millisecond

func (d *daemon) startProbe(attempt func(nc *nats.Conn, js jetstream.JetStream, count int)) *probe {
	p, nc := new(probe), must(nats.Connect(d.NATS))
	js := must(jetstream.New(nc))
	var stopped atomic.Bool
	var running sync.WaitGroup
	running.Go(func() {
		defer func() { p.failure = recover() }()
		for count := 0; !stopped.Load(); count++ {
			s := sample{started: time.Now()}
			attempt(nc, js, count)
			s.took = time.Since(s.started)
			p.samples = append(p.samples, s)
			time.Sleep(probePause)
		}
	})
	p.stop = func() {
		stopped.Store(true)
		running.Wait()
		nc.Close()
		if p.failure != nil {
			panic(p.failure)
		}
	}
	return p
}

// during returns the times of the attempts that overlap a stretch of time. The probe must have stopped.
func (p *probe) during(from, to time.Time) (times []time.Duration) {
	for _, s := range p.samples {
		if s.started.Before(to) && s.started.Add(s.took).After(from) {
			times = append(times, s.took)
		}
	}
	return times
}

// askCoords asks for one node, and fails unless it is there.
func askCoords(nc *nats.Conn, name, id string, seq uint64) {
	request := fmt.Appendf(nil, `{"ids":[%q],"min_seq":%d,"timeout_ms":600000}`, id, seq)
	if reply := must(nc.Request("embedd.query."+name+".coords", request, time.Hour)); !bytes.Contains(reply.Data, []byte(`"coords"`)) {
		check(errors.New(string(reply.Data)))
	}
}

// writeAndRead returns the attempt that publishes one event to a space, and reads its node back.
func (b *bench) writeAndRead(name string) func(*nats.Conn, jetstream.JetStream, int) {
	return func(nc *nats.Conn, js jetstream.JetStream, count int) {
		ctx, cancel := context.WithTimeout(b.ctx, time.Hour)
		defer cancel()
		id := fmt.Sprint("p", count%100)
		event := fmt.Appendf(nil, `{"op":"edge","source":%q,"target":"p%d","add":1}`, id, (count+1)%100)
		askCoords(nc, name, id, must(js.Publish(ctx, "embedd.events."+name, event)).Sequence)
	}
}
