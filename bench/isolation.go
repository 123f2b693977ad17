package main

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
)

// trial is one daemon with a small space and a large one, and the phases of work in the large one.
type trial struct {
	*daemon
	small, large *space
	anchor       string // a node that the large space always has
}

// stretch is a part of a phase that gets a row of its own.
type stretch struct {
	name     string
	from, to time.Time
}

func (b *bench) newTrial(settings ...any) *trial {
	t := &trial{daemon: b.serve(), anchor: "anchor"}
	t.small, t.large = t.space(manual...), t.space(append(settings, manual...)...)
	t.large.send(api.Event{Op: api.OpNode, ID: t.anchor, Pin: []float32{0, 0}, Time: longAgo})
	t.large.status()
	t.phase("idle", func() []stretch {
		time.Sleep(10 * time.Second)
		return nil
	})
	return t
}

// longAgo is the time of the events that will expire.
var longAgo = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)

func (t *trial) startProbes() [2]*probe {
	return [2]*probe{
		t.startProbe(t.b.writeAndRead(t.small.name)),
		t.startProbe(func(nc *nats.Conn, _ jetstream.JetStream, _ int) { askCoords(nc, t.large.name, t.anchor, 0) }),
	}
}

// phase runs some work under the probes, and prints a row for it and for the parts that it names.
func (t *trial) phase(name string, work func() []stretch) {
	runtime.GC() // of the benchmark's own garbage
	probes, whole := t.startProbes(), stretch{name: name, from: time.Now()}
	parts := work()
	whole.to = time.Now()
	for _, p := range probes {
		p.stop()
	}
	for _, s := range append([]stretch{whole}, parts...) {
		cells := []any{s.name, s.to.Sub(s.from)}
		for _, p := range probes {
			times := p.during(s.from, s.to)
			if len(times) == 0 { // the stretch was over between two probes
				cells = append(cells, "", "")
				continue
			}
			cells = append(cells, quantile(times, 0.99), slices.Max(times))
		}
		row(cells...)
	}
}

// publish sends messages as fast as the log takes them, and returns once they are applied.
func (s *space) publish(js jetstream.JetStream, messages [][]byte) {
	for _, message := range messages {
		s.after.MinSeq = must(js.Publish(s.b.ctx, "embedd.events."+s.name, message)).Sequence
	}
	s.status()
}

func (t *trial) load(messages [][]byte) []stretch {
	t.large.publish(t.js, messages)
	return nil
}

func (t *trial) resolve() []stretch {
	asked := time.Now()
	e := t.large.solve()
	began := e.Time.Add(-time.Duration(e.DurationMS) * time.Millisecond)
	return []stretch{{"of that, freezing", asked, began}, {"of that, storing and adopting", e.Time, time.Now()}}
}

// read has sixteen clients ask the large space for much, while it takes more events.
func (t *trial) read(messages [][]byte) []stretch {
	paths := []string{"list?limit=10000", "edges?all=true&limit=10000", "near?k=1000&id=" + t.anchor, "export?format=csv"}
	var stopped atomic.Bool
	var readers sync.WaitGroup
	for k := range 16 {
		readers.Go(func() {
			for !stopped.Load() {
				if status, body := t.drain("/v1/spaces/" + t.large.name + "/" + paths[k%len(paths)]); status != http.StatusOK {
					check(errors.New(body))
				}
			}
		})
	}
	t.load(messages)
	stopped.Store(true)
	readers.Wait()
	return nil
}

// checkpoint has a node deleted, so that the records are rewritten for the next checkpoint, and
// starts the daemon again with one that is due at once.
func (t *trial) checkpoint(id string) {
	t.large.send(api.Event{Op: api.OpDeleteNode, ID: id, Time: longAgo})
	t.large.status()
	check(t.Stop())
	t.args = []string{t.b.config("checkpoint: {every: 1s}")}
	t.start()
	started := time.Now()
	t.phase("rewriting and a checkpoint", func() []stretch {
		for t.metric("embedd_checkpoint_timestamp_seconds") < float64(started.Unix()+1) {
			time.Sleep(200 * time.Millisecond)
		}
		return nil
	})
	check(t.Stop())
	t.args = nil
	t.start()
	t.small.Space, t.large.Space = t.client.Space(t.small.name), t.client.Space(t.large.name)
}

// isolation has one probe write an event to a small space and read it back, and another read the large space without min_seq.
func (b *bench) isolation() {
	table("in the large space", "takes", "write and read in the small one: 99th percentile", "worst", "read of the large one: 99th percentile", "worst")
	for _, part := range b.wanted("graph", "vectors") {
		if part == "graph" {
			b.isolateGraph()
		} else {
			b.isolateVectors()
		}
	}
}

func (b *bench) isolateGraph() {
	const nodes = 500_000
	t, g := b.newTrial("window", "1h"), newGrowth(nodes)
	defer t.close()
	dated := func(count int) (messages [][]byte) {
		for range count / 1000 {
			for _, message := range lines(g.next(1000)) {
				messages = append(messages, bytes.ReplaceAll(message, []byte("}"), fmt.Appendf(nil, `,"time":%d}`, longAgo.Unix())))
			}
		}
		return messages
	}
	messages := dated(nodes)
	t.phase("taking 500,000 nodes and 5M edges", func() []stretch { return t.load(messages) })
	t.phase("a re-solve", t.resolve)
	messages = dated(nodes / 10)
	t.phase("sixteen readers, and a tenth more", func() []stretch { return t.read(messages) })
	t.checkpoint("n7")
	t.phase("all of it expires", func() []stretch {
		t.large.send(api.Event{Op: api.OpEdge, Source: "later", Target: "on", Time: time.Now()})
		if left := t.large.status().Edges; left != 1 {
			check(fmt.Errorf("%d edges are left", left))
		}
		return nil
	})
}

func (b *bench) isolateVectors() {
	t, messages := b.newTrial(), vectorMessages(slices.Collect(textLikeVectors(100_000)))
	defer t.close()
	t.phase("taking 100,000 vectors", func() []stretch { return t.load(messages) })
	t.phase("a re-solve", t.resolve)
	t.phase("a change of `k` and `metric`, with its re-solve", func() []stretch {
		t.large.send(api.Event{Op: api.OpConfigure, Settings: map[string]any{"k": 20, "metric": api.Cosine}})
		return t.resolve()[1:]
	})
	t.checkpoint("7")
}
