package main

import (
	"fmt"
	"os/exec"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/testkit/model"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// replay loads two real histories row by row, while the daemon re-solves as it sees fit.
func (b *bench) replay() {
	d := b.serve()
	defer d.close()
	table("history", "window", "rows", "snapshots", "nodes and edges", "in a naive model")
	for _, name := range b.wanted("CollegeMsg", "bitcoin") {
		set, window := must(testbed.Open(name)), map[string]time.Duration{"CollegeMsg": 14 * 24 * time.Hour}[name]
		naive := model.New(window)
		for k, r := range set.Rows {
			naive.Apply(api.Event{Op: api.OpEdge, Source: r.Source, Target: r.Target, Time: r.Time})
			if k%100 == 0 { // only to keep it small
				naive.Expire()
			}
		}
		naive.Expire()
		s := d.space("window", api.Duration(window))
		execute(exec.CommandContext(b.ctx, b.binary, "load", set.Path, "--columns", set.Columns, "--add", "--rate", "5000", "--server", d.NATS, "--space", s.name))
		last, x := s.solve(), s.coords(set)
		if !points.Finite(x) {
			check(fmt.Errorf("the map of %s is not finite", name))
		}
		b.save("replayed", set, x)
		have, want := fmt.Sprint(last.Nodes, ", ", last.Edges), fmt.Sprint(len(naive.Nodes), ", ", len(naive.Edges))
		row(name, api.Duration(window), len(set.Rows), last.Version, have, want)
	}
}
