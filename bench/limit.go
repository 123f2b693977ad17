package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/embedd/embedd/api"
)

// limit does what takes most memory beside the spaces, under a low limits.memory.
func (b *bench) limit() {
	cases := map[string]func(*daemon, *space) string{
		"16 `near?k=1000` on nodes with 64 kB attributes": nearLargeNodes,
		"128 watchers that do not read, on 200,000 nodes": stalledWatchers,
		"a Parquet export with 10,000 attribute keys":     wideExport,
		"repeated `add` over all buckets of a window":     repeatedAdds,
	}
	table("work", "outcome", "peak memory")
	for _, name := range b.wanted(slices.Sorted(maps.Keys(cases))...) {
		d := b.serve(b.config("limits: {memory: 300MB}"))
		outcome := cases[name](d, d.space(manual...))
		row(name, outcome, d.memory("VmHWM"))
		d.close()
	}
}

func nearLargeNodes(d *daemon, s *space) string {
	text := strings.Repeat("x", 64_000)
	for i := range 2000 {
		s.send(api.Event{Op: api.OpNode, ID: fmt.Sprint(i), Attrs: map[string]any{"text": text}})
	}
	s.status()
	var askers sync.WaitGroup
	var answered atomic.Int32
	for range 16 {
		askers.Go(func() {
			if status, _ := d.drain("/v1/spaces/" + s.name + "/near?k=1000&id=0"); status == http.StatusOK {
				answered.Add(1)
			}
			_, _ = s.Near(d.b.ctx, api.NearRequest{ID: "0", K: 1000}) // too large for NATS, but only once it is encoded
		})
	}
	askers.Wait()
	return fmt.Sprint(answered.Load(), " answered")
}

// stalledWatchers connects them while the map changes, so that each sees another.
func stalledWatchers(d *daemon, s *space) string {
	var events []json.RawMessage
	for i := range 200_000 {
		events = append(events, fmt.Appendf(nil, `{"op":"edge","source":"node-%d","target":"node-%d"}`, i, i/2))
	}
	s.feed(events)
	for k := range 128 {
		defer d.get("/v1/spaces/" + s.name + "/watch").Body.Close()
		s.send(edge(fmt.Sprint("late-", k), fmt.Sprint("node-", 1000*k)))
	}
	s.solve()
	return fmt.Sprint(d.metric("embedd_watchers"), " connected")
}

func wideExport(d *daemon, s *space) string {
	var events []json.RawMessage
	for i := range 20_000 {
		events = append(events, fmt.Appendf(nil, `{"op":"node","id":%d,"attrs":{"key-%d":1}}`, i, i%10_000))
	}
	s.feed(events)
	status, body := d.drain("/v1/spaces/" + s.name + "/export?format=parquet")
	if status == http.StatusOK {
		return "written"
	}
	var failure api.Failure
	check(json.Unmarshal([]byte(body), &failure))
	return fmt.Sprint("refused as ", failure.Error.Code)
}

func repeatedAdds(_ *daemon, s *space) string {
	const edges, buckets = 150_000, 64
	s.send(api.Event{Op: api.OpConfigure, Settings: map[string]any{"window": "64m"}})
	for bucket := 0; bucket < buckets && s.status().Rejected == 0; bucket++ {
		var events []json.RawMessage
		for i := range edges {
			events = append(events, fmt.Appendf(nil, `{"op":"edge","source":%d,"target":%d,"add":1,"time":%d}`, i/10, i/10+1+i%10, longAgo.Unix()+60*int64(bucket)))
		}
		s.feed(events)
	}
	for _, r := range must(s.Rejected(s.b.ctx, api.RejectedRequest{Limit: 1})).Rejected {
		if strings.Contains(r.Message, "limits.memory") {
			return "refused, naming `limits.memory`"
		}
	}
	return "applied"
}
