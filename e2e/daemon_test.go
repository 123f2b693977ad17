package e2e

import (
	"errors"
	"fmt"
	"math"
	"os/exec"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

func TestARealStreamEndToEnd(t *testing.T) {
	t.Parallel()
	file, d := dataSet(t, "streams/CollegeMsg.txt.gz"), serve(t, config(t, "defaults: {resolve: {every: 100ms}}"))
	watcher := must(d.WatchSnapshots(t.Context(), client.WatchOptions{}))
	defer watcher.Stop()
	d.cli("", "load", file, "--rate", "30000").expect(t, 0, "1899 nodes and 13838 edges", "summed", "time = column 3")
	last := d.solve(api.Request{})
	for version := uint64(1); version <= last.Version; version++ {
		if e := must(watcher.Next(t.Context())); e.Version != version {
			t.Fatalf("got version %d, want %d", e.Version, version)
		}
	}
	before := d.nodes(api.Request{})
	if last.Version < 2 || len(before) != 1899 || slices.ContainsFunc(before, func(n api.Node) bool {
		return len(n.Coords) != 2 || math.IsNaN(float64(n.Coords[0]*0+n.Coords[1]*0)) || n.State != api.StateSolved
	}) {
		t.Fatalf("%d nodes at version %d", len(before), last.Version)
	}
	answer := d.cli("", "coords", "1", "1899", "--json").expect(t, 0).stdout
	d.crash()
	if d.cli("", "coords", "1", "1899", "--json").stdout != answer || !reflect.DeepEqual(d.nodes(api.Request{}), before) {
		t.Error("the restart changed the answers")
	}
	if d.cli("", "load", file).expect(t, 0); d.status(api.Request{}).Changed != 0 {
		t.Error("loading the same file again changed the graph")
	}
}

func TestARestartChangesNoCoordinate(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	d.solve(d.send("default", mesh(0, 60)...))
	sent := d.send("default", mesh(60, 80)...)
	before := d.nodes(sent)
	if d.crash(); !reflect.DeepEqual(d.nodes(sent), before) || d.status(sent).Placed != 20 || d.status(sent).Version != 1 {
		t.Errorf("the space changed: %+v", d.status(sent))
	}
}

func TestARetryCountsOnce(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	for range 2 {
		must(d.js.Publish(t.Context(), "embedd.events.default", []byte(edge("a", "b", `,"add":1`)), jetstream.WithMsgID("once")))
		d.crash()
	}
	reply := must(d.Edges(t.Context(), api.EdgesRequest{Request: d.send("default", edge("b", "a", `,"add":2`)), All: true}))
	if len(reply.Edges) != 1 || reply.Edges[0].Weight != 3 {
		t.Errorf("got %+v", reply.Edges)
	}
}

func TestSnapshotsAreStoredAnnouncedAndKept(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	d.send("default", `{"op":"configure","settings":{"keep":2}}`)
	first := d.solve(d.send("default", mesh(0, 50)...))
	second := d.solve(d.send("default", mesh(50, 60)...))
	want := d.nodes(api.Request{})
	third := d.solve(d.send("default", `{"op":"delete_node","id":0}`, edge(59, "new")))
	d.crash()

	c := must(client.New(d.nc, client.Options{}))
	rows := snapshotRows(must(c.Object(t.Context(), second.Objects[0])))
	for k, n := range want {
		if len(rows) != len(want) || rows[k].ID != n.ID || !slices.Equal(rows[k].Coords, n.Coords) {
			t.Fatalf("row %d of %d is %v, want %v", k, len(rows), rows[k], n)
		}
	}
	old := must(d.Coords(t.Context(), api.CoordsRequest{IDs: []api.ID{"1", "0", "new"}, Version: 2}))
	if old.Version != 2 || !slices.Equal(old.Nodes[0].Coords, want[0].Coords) || !slices.Equal(old.Missing, []string{"0", "new"}) {
		t.Errorf("version 2 gives %+v", old)
	}
	if diff := must(d.Diff(t.Context(), api.DiffRequest{Limit: 3})); diff.Added != 1 || diff.Removed != 1 || diff.Moved != third.Moved || len(diff.Nodes) != 3 {
		t.Errorf("got %+v for %+v", diff, third)
	}
	if _, err := d.List(t.Context(), api.ListRequest{Version: 1}); !errors.Is(err, api.UnknownVersion) {
		t.Errorf("version 1 gives %v", err)
	}
	eventually(t, "all are announced", func() bool { return len(stored[api.Snapshot](d, "EMBEDD_SNAPSHOTS")) >= 3 })
	if got := stored[api.Snapshot](d, "EMBEDD_SNAPSHOTS"); !reflect.DeepEqual(got, []api.Snapshot{first, second, third}) {
		t.Errorf("announced %+v", got)
	}
	if _, err := d.Status(t.Context(), api.StatusRequest{Request: d.send("default", `{"op":"drop"}`)}); !errors.Is(err, api.UnknownSpace) {
		t.Errorf("after a drop: %v", err)
	}
	eventually(t, "the files are gone", func() bool {
		_, err := c.Object(t.Context(), third.Objects[0])
		return errors.Is(err, api.UnknownVersion)
	})
	if e := d.solve(d.send("default", edge("a", "b"))); e.Version != 4 || e.Nodes != 2 || e.Aligned {
		t.Errorf("after a drop: %+v", e)
	}
}

func TestWhatTriggersAResolve(t *testing.T) {
	t.Parallel()
	d := serve(t)
	watcher := must(d.WatchSnapshots(t.Context(), client.WatchOptions{}))
	defer watcher.Stop()
	for _, step := range []struct {
		trigger string
		events  []string
	}{
		{"changed", append(mesh(0, 300), `{"op":"configure","settings":{"preserve":"distances"}}`)},
		{"drift", []string{edge(0, 299)}},
		{"settings", []string{`{"op":"configure","settings":{"dim":3}}`}},
		{"timer", []string{edge(5, "leaf"), `{"op":"configure","settings":{"resolve":{"every":"50ms"}}}`}},
	} {
		sent := d.send("default", step.events...)
		if e := must(watcher.Next(t.Context())); e.Trigger != step.trigger || e.Seq < sent.MinSeq {
			t.Fatalf("got %+v, want the trigger %s", e, step.trigger)
		}
	}
	sent := d.send("default", `{"op":"node","id":5,"attrs":{"no":"change to the graph"}}`)
	for version := range uint64(2) { // the same timer runs out in another space, twice
		changed := d.send("witness", append(mesh(0, 300), edge(5, fmt.Sprint("leaf", version)), `{"op":"configure","settings":{"resolve":{"every":"50ms"}}}`)...)
		eventually(t, "the other space is solved", func() bool {
			return decode[api.StatusReply](d.ask("GET", fmt.Sprint("witness/status?min_seq=", changed.MinSeq))).Version > version
		})
	}
	if s := d.status(sent); s.Version != 4 || s.Solving != nil {
		t.Error("a map that did not change was solved again")
	}
}

func TestIntakeAndQueriesGoOnDuringAResolveAndADropEndsIt(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	sent := d.send("default", append(mesh(0, 40_000), `{"op":"configure","settings":{"dim":8}}`)...)
	sent.TimeoutMS = 120_000
	failure := make(chan error)
	go func() {
		_, err := d.Solve(t.Context(), api.SolveRequest{Request: sent, Wait: true})
		failure <- err
	}()
	eventually(t, "it solves", func() bool { s := d.status(sent); return s.Solving != nil && s.Solving.Done > 0 })
	if reply := must(d.Coords(t.Context(), api.CoordsRequest{Request: d.send("default", edge(1, "late")), IDs: []api.ID{"late"}})); len(reply.Nodes) != 1 || reply.Version != 0 {
		t.Errorf("got %+v", reply)
	}
	if d.send("default", `{"op":"drop"}`); !errors.Is(<-failure, api.UnknownSpace) {
		t.Error("the solve outlived its space")
	}
}

func TestFlagsBeatVariablesBeatTheFile(t *testing.T) {
	t.Parallel()
	file := tempFile(t, "c.yaml", "prefix: file\nhttp: nowhere\nnats_listen: 127.0.0.1:0\nspaces: {fixed: {dim: 3}}")
	command := exec.CommandContext(t.Context(), binary, "serve", "--config", file, "--http", "127.0.0.1:0")
	command.Env = append(command.Environ(), "EMBEDD_PREFIX=variable", "EMBEDD_HTTP=nowhere", "EMBEDD_DATA="+t.TempDir())
	d := must(testbed.Start(command))
	defer d.Kill()
	run(t, "", "configure", "dim=4", "--space", "fixed", "--prefix", "variable", "--server", d.NATS).expect(t, 1, "config file")
	run(t, "", "status", "--space", "fixed", "--prefix", "variable", "--server", d.NATS).expect(t, 0, "dim=3")
	run(t, "", "serve", "--data", t.TempDir(), "--http", "off", "--nats-listen", strings.TrimPrefix(d.NATS, "nats://")).expect(t, 1, "address already in use")
	run(t, "", "serve", "--config", tempFile(t, "c.yaml", "\ndta: x")).expect(t, 1, "line 2", `"data"`)
}

func TestTheDemoRunsFromAnyFolder(t *testing.T) {
	t.Parallel()
	command := exec.CommandContext(t.Context(), binary, "demo", "--http", "127.0.0.1:0", "--nats-listen", "127.0.0.1:0")
	command.Dir = t.TempDir()
	d := must(testbed.Start(command))
	defer d.Kill()
	eventually(t, "there are two snapshots", func() bool {
		o := run(t, "", "status", "--json", "--server", d.NATS)
		return o.status == 0 && decode[api.StatusReply](o.stdout).Version >= 2
	})
	run(t, "", "near", "member-1", "--server", d.NATS).expect(t, 0, `"community"`)
	run(t, "", "status", "--json", "--server", d.NATS).expect(t, 0, `"rejected":0`)
	check(t, d.Stop())
}
