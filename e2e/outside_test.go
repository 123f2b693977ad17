package e2e

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/testkit/testbed"
	"github.com/embedd/embedd/stream"
)

// outside is a NATS server that the daemon does not own.
type outside struct {
	*stream.Server
	address, folder string
}

func newOutside(t *testing.T) *outside {
	o := &outside{address: must(testbed.FreeAddress(t.Context())), folder: t.TempDir()}
	t.Cleanup(func() {
		if o.Server != nil {
			o.Stop()
		}
	})
	return o
}

func (o *outside) start() *outside {
	o.Server = must(stream.StartServer(stream.ServerOptions{Listen: o.address, Dir: o.folder, Log: zerolog.Nop()}))
	return o
}

func (o *outside) flag() string { return "--nats=nats://" + o.address }

// refusesToStart runs the daemon again, and expects it to exit with some texts.
func (d *deployment) refusesToStart(texts ...string) {
	d.t.Helper()
	run(d.t, "", append([]string{"serve", "--data", d.data, "--http", "off"}, d.args...)...).expect(d.t, 1, texts...)
}

func TestDeploymentsShareAnOutsideServer(t *testing.T) {
	t.Parallel()
	server := newOutside(t).start()
	d, other := serve(t, server.flag(), manual(t)), serve(t, server.flag(), "--prefix", "other")
	d.solve(d.send("default", mesh(0, 40)...))
	other.cli("x,y\ny,z\n", "load", "-", "--prefix", "other").expect(t, 0, "3 nodes")
	check(t, d.Stop())
	sent := d.send("default", mesh(40, 50)...) // while no daemon runs
	d.start()
	before := d.nodes(sent)
	check(t, d.Stop())

	// An empty folder is rebuilt from the log, and announces nothing again.
	d.data = t.TempDir()
	if d.start(); !reflect.DeepEqual(d.nodes(sent), before) || len(before) != 50 || len(stored[api.Snapshot](d, "EMBEDD_SNAPSHOTS")) != 1 {
		t.Error("replaying the log gave another state")
	}
}

func TestAnOutsideServerComesLateAndGoesAway(t *testing.T) {
	t.Parallel()
	server, up := newOutside(t), make(chan struct{})
	time.AfterFunc(time.Second, func() { server.start(); close(up) })
	d := &deployment{t: t, data: t.TempDir(), args: []string{server.flag(), config(t, "defaults: {resolve: {every: 100ms}}")}}
	d.start()
	<-up
	l := startLedger(t, server.address, 1)
	for _, away := range []time.Duration{0, 2 * time.Second, 0} {
		from := l.last.Load()
		eventually(t, "more is applied", func() bool {
			_, body := d.fetch("GET", "/v1/spaces", "")
			return decode[api.SpacesReply](body).Seq > from+50
		})
		server.Stop()
		if status, body := d.fetch("GET", "/v1/spaces/default/coords?id=all", ""); status != 200 {
			t.Errorf("without NATS, HTTP answers %s", body)
		}
		time.Sleep(away)
		server.start()
	}
	l.stop()
	eventually(t, "the daemon is back", func() bool { return d.cli("", "status").status == 0 })
	d.nc, d.js, d.Space = connect(t, server.address)
	l.audit(d)
}

func TestABrokenLogStopsTheDaemonAndNamesTheWayOut(t *testing.T) {
	t.Parallel()
	type rig struct {
		*deployment
		server *outside
		log    jetstream.Stream
		copied string // the server's folder, before the last event
	}
	for cause, breakLog := range map[string]func(context.Context, rig){
		"deleted and created again": func(ctx context.Context, r rig) {
			check(r.t, r.js.DeleteStream(ctx, "EMBEDD_EVENTS"))
			must(r.js.CreateStream(ctx, jetstream.StreamConfig{Name: "EMBEDD_EVENTS", Subjects: r.log.CachedInfo().Config.Subjects}))
			for range 8 { // beyond the daemon's position, so that numbers alone show nothing
				r.send("other", "[]")
			}
			if r.Wait(time.Minute) == nil || !strings.Contains(r.Log(), "--accept-loss") {
				r.t.Error("the running daemon went on")
			}
		},
		"has lost messages": func(ctx context.Context, r rig) {
			check(r.t, r.Stop())
			r.send("default", edge("lost", "too"))
			check(r.t, r.log.Purge(ctx))
		},
		"has lost its end": func(_ context.Context, r rig) {
			check(r.t, r.Stop())
			r.server.Stop()
			r.server.folder = r.copied
			r.server.start()
		},
	} {
		t.Run(cause, func(t *testing.T) {
			t.Parallel()
			r := rig{server: newOutside(t).start(), copied: filepath.Join(t.TempDir(), "nats")}
			r.deployment = serve(t, r.server.flag(), manual(t))
			r.solve(r.send("default", mesh(0, 20)...))
			check(t, os.CopyFS(r.copied, os.DirFS(r.server.folder)))
			before := r.nodes(r.send("default", edge(0, "last")))
			r.log = must(r.js.Stream(t.Context(), "EMBEDD_EVENTS"))
			breakLog(t.Context(), r)
			r.refusesToStart(cause, "--accept-loss")

			r.args = append(r.args, "--accept-loss")
			if r.start(); !reflect.DeepEqual(r.nodes(api.Request{}), before) {
				t.Error("the data folder's map is gone")
			}
			e := r.solve(r.send("default", edge(0, "new")))
			r.args = r.args[:len(r.args)-1]
			if r.crash(); e.Version != 2 || r.status(api.Request{}).Nodes != 22 {
				t.Errorf("got %+v", e)
			}
		})
	}
}

func TestTheLogIsTrimmedBelowACheckpoint(t *testing.T) {
	t.Parallel()
	server := newOutside(t).start()
	d := serve(t, server.flag(), config(t, "defaults: {keep: 2, resolve: {auto: false}}\ncheckpoint: {every: 100ms}\nretry_window: 200ms"))
	d.solve(d.send("default", append(mesh(0, 30), edge(0, "forget-me"))...))
	check(t, d.Stop())
	behind := filepath.Join(t.TempDir(), "behind")
	check(t, os.CopyFS(behind, os.DirFS(d.data)))
	d.start()
	bucket := must(d.js.ObjectStore(t.Context(), "embedd-snapshots"))
	must(bucket.PutString(t.Context(), "default/2-orphan/0.parquet", "of an attempt that was cut short"))
	for k := range 3 {
		d.solve(d.send("default", edge(k, fmt.Sprint("new", k)), `{"op":"delete_node","id":"forget-me"}`))
	}
	sent := d.send("default", edge(5, "placed"))
	before := d.nodes(sent)
	eventually(t, "only a checkpoint and the kept snapshots are left", func() bool {
		return must(d.js.Stream(t.Context(), "EMBEDD_EVENTS")).CachedInfo().State.Msgs == 0 && len(must(bucket.List(t.Context()))) == 2 &&
			len(must(must(d.js.ObjectStore(t.Context(), "embedd-work")).List(t.Context()))) == 2
	})
	if backup := d.cli("", "backup", "-").expect(t, 0).stdout; strings.Contains(backup, "forget-me") || !strings.Contains(backup, "new2") {
		t.Error("the deleted id is still stored")
	}
	for _, data := range []string{t.TempDir(), behind} {
		check(t, d.Stop())
		d.data = data
		if d.start(); !reflect.DeepEqual(d.nodes(sent), before) || !strings.Contains(d.Log(), "from a checkpoint") {
			t.Error("the checkpoint gave another state")
		}
	}
	if e := d.solve(sent); e.Version != 5 {
		t.Errorf("got %+v", e)
	}
}
