package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// cores times whole commands on one core and on all. A third run is traced, for its serial share.
func (b *bench) cores() {
	embed := func(args ...string) func() time.Duration {
		return func() time.Duration {
			_, m := execute(exec.CommandContext(b.ctx, b.binary, append([]string{"embed", "-o", filepath.Join(b.folder, "map.csv")}, args...)...))
			return m.took
		}
	}
	load := func(path string, settings ...any) func() time.Duration {
		return func() time.Duration {
			d := b.serve()
			defer d.close()
			s := d.space(append(settings, manual...)...)
			_, m := execute(exec.CommandContext(b.ctx, b.binary, "load", path, "--server", d.NATS, "--space", s.name))
			check(d.Stop()) // which ends its trace
			return m.took
		}
	}
	table("work", "one core", fmt.Sprint(runtime.GOMAXPROCS(0), " cores"), "times faster", "serial share")
	for _, work := range []struct {
		name    string
		prepare func() func() time.Duration
	}{
		{"`embed`, a million text-like vectors", func() func() time.Duration { return embed(b.textLikeFile(manyVectors), "--metric", api.Cosine) }},
		{"`embed`, a million nodes with 10 million edges", func() func() time.Duration { return embed(b.edgeFile(1_000_000)) }},
		{"`embed`, Fashion-MNIST", func() func() time.Duration { return embed(must(testbed.OpenFashion()).Path) }},
		{"`embed`, luxembourg_osm", func() func() time.Duration {
			return embed(must(testbed.Open("luxembourg_osm")).Path, "--preserve", api.Distances)
		}},
		{"`load`, 200,000 text-like vectors", func() func() time.Duration { return load(b.textLikeFile(200_000), "metric", api.Cosine) }},
		{"`load`, 2 million edges", func() func() time.Duration { return load(b.edgeFile(200_000)) }},
	} {
		if !strings.Contains(work.name, b.only) {
			continue
		}
		run, traces := work.prepare(), must(os.MkdirTemp(b.folder, "traces-"))
		one, all := withVariable("GOMAXPROCS", "1", run), run()
		withVariable("EMBEDD_TRACE", traces, run)
		serial, _, _ := readTraces(traces).serial()
		row(work.name, one, all, ratio(one, all), serial)
	}
}

// withVariable runs work with a variable in the environment of the programs that it starts.
func withVariable(key, value string, work func() time.Duration) time.Duration {
	before := os.Getenv(key)
	check(os.Setenv(key, value))
	defer os.Setenv(key, before)
	return work()
}

// edgeFile writes a made-up graph of communities, with ten edges a node.
func (b *bench) edgeFile(nodes int) (path string) {
	path = filepath.Join(b.folder, "edges.csv")
	file := must(os.Create(path))
	w, g := bufio.NewWriter(file), newGrowth(nodes)
	must(fmt.Fprintln(w, "source,target"))
	for range nodes {
		for _, event := range g.next(1) {
			var edge struct{ Source, Target string }
			check(json.Unmarshal(event, &edge))
			must(fmt.Fprintf(w, "%s,%s\n", edge.Source, edge.Target))
		}
	}
	check(w.Flush())
	check(file.Close())
	return path
}
