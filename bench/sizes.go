package main

import (
	"encoding/json"
	"fmt"
	"os/exec"
	"slices"
	"time"

	"github.com/embedd/embedd/internal/testkit/testbed"
)

// sizes grows two graphs with the same nodes, beside a worker. Their difference gives the cost of
// an edge, and the rest that of a node.
func (b *bench) sizes() {
	const nodes, few, many = 300_000, 2, 10
	sparse, dense := b.costs(nodes, few), b.costs(nodes, many)
	table("of", "for each node", "for each edge")
	for k, name := range []string{
		"the daemon's peak memory, bytes", "the worker's, bytes", "the log, bytes", "a checkpoint or backup with two versions, bytes",
		"the first job, to the worker, bytes", "its result, to the bucket and each daemon, bytes", "loading, µs", "a solve from scratch, µs", "a re-solve after 1% more, µs",
	} {
		edge := (dense[k] - sparse[k]) / (nodes * (many - few))
		row(name, sparse[k]/nodes-few*edge, edge)
	}
}

func (b *bench) costs(nodes, degree int) []float64 {
	d := b.serve()
	defer d.close()
	worker := must(testbed.Start(exec.CommandContext(b.ctx, b.binary, "worker", "--nats", d.NATS)))
	defer worker.Kill()
	stored := func(stream string) float64 {
		return float64(must(d.js.Stream(b.ctx, stream)).CachedInfo().State.Bytes)
	}
	s, g, idle := d.space(manual...), newGrowth(nodes), [2]megabytes{d.memory("VmHWM"), memory(worker.Process.Process.Pid, "VmHWM")}
	grow := func(count int) (events []json.RawMessage) {
		for own := range slices.Chunk(g.next(count), 10) {
			events = append(events, own[:degree]...)
		}
		return events
	}
	events := grow(nodes)
	loading, log := timed(func() { s.feed(events) }), stored("EMBEDD_EVENTS")
	scratch := time.Duration(s.solve().DurationMS) * time.Millisecond
	result, job := stored("OBJ_embedd-snapshots"), d.metric("embedd_job_bytes_total")
	s.feed(grow(nodes / 100))
	again := time.Duration(s.solve().DurationMS) * time.Millisecond
	if job == 0 {
		check(fmt.Errorf("the worker got no job:\n%s", worker.Log()))
	}
	peaks := [2]megabytes{d.memory("VmHWM"), memory(worker.Process.Process.Pid, "VmHWM")}
	backup, _ := execute(exec.CommandContext(b.ctx, b.binary, "backup", "-", "--server", d.NATS))
	return []float64{
		1e6 * float64(peaks[0]-idle[0]), 1e6 * float64(peaks[1]-idle[1]), log, float64(len(backup)), job, result,
		float64(loading.Microseconds()), float64(scratch.Microseconds()), float64(again.Microseconds()),
	}
}
