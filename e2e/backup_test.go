package e2e

import (
	"context"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

func TestABackupComesBackOnAnEmptyMachine(t *testing.T) {
	t.Parallel()
	d, file := serve(t, manual(t)), filepath.Join(t.TempDir(), "backup")
	d.solve(d.send("default", append(mesh(0, 40), `{"op":"node","id":0,"pin":[1,2],"attrs":{"a":1}}`)...))
	d.solve(d.send("default", mesh(40, 50)...))
	sent := d.send("default", mesh(50, 55)...)
	d.cli("", "backup", file).expect(t, 0)
	want, old := d.nodes(sent), d.cli("", "export", "--version", "1").stdout

	for _, args := range [][]string{{manual(t)}, {manual(t), newOutside(t).start().flag()}} {
		again := &deployment{t: t, data: t.TempDir(), args: args}
		run(t, "", "restore", file, "--data", again.data).expect(t, 0, "epoch 2")
		run(t, "", "restore", file, "--data", again.data).expect(t, 1, "in use")
		again.start()
		if again.crash(); !reflect.DeepEqual(again.nodes(sent), want) || again.cli("", "export", "--version", "1").stdout != old {
			t.Error("the restored map differs")
		}
		again.expectWholeSnapshot()
		next := again.send("default", edge(1, "new"))
		if e := again.solve(next); e.Epoch != 2 || e.Version != 3 || !e.Aligned || next.MinSeq <= sent.MinSeq {
			t.Errorf("got %+v", e)
		}
	}

	whole, data := must(os.ReadFile(file)), t.TempDir()
	flipped := slices.Clone(whole)
	flipped[len(whole)/2] ^= 1
	for _, damaged := range [][]byte{flipped, whole[:len(whole)-1], whole[:100], append(slices.Clone(whole), 0)} {
		run(t, string(damaged), "restore", "-", "--data", data).expect(t, 1, "damaged")
	}
	run(t, "source,target\n", "restore", "-", "--data", data).expect(t, 1, "no embedd backup")
	run(t, string(whole), "restore", "-", "--data", data).expect(t, 0)
}

func TestABackupUnderLoadIsOfOneMoment(t *testing.T) {
	t.Parallel()
	d := serve(t, config(t, "defaults: {resolve: {every: 20ms}}"))
	l := startLedger(t, d.NATS, 1)
	eventually(t, "there is load", func() bool { return l.last.Load() > 100 })
	acknowledged := l.last.Load()
	status, backup := d.fetch("GET", "/v1/backup", "")
	l.stop()
	again := &deployment{t: t, data: t.TempDir(), args: []string{manual(t)}}
	run(t, backup, "restore", "-", "--data", again.data).expect(t, 0)
	again.start()
	again.expectWholeSnapshot()
	// Each message has one bad event, so the count shows how many were applied.
	applied := int(again.status(api.Request{}).Rejected)
	if status != 200 || applied == 0 || l.seqs[applied-1] < acknowledged {
		t.Errorf("status %d; %d messages are in the backup", status, applied)
	}
}

func TestAWatchGoesOnAfterARestore(t *testing.T) {
	t.Parallel()
	d, file := serve(t, manual(t), "--nats-listen="+must(testbed.FreeAddress(t.Context()))), filepath.Join(t.TempDir(), "backup")
	d.solve(d.send("default", mesh(0, 20)...))
	d.solve(d.send("default", mesh(20, 30)...))
	eventually(t, "both are announced", func() bool { return len(stored[api.Snapshot](d, "EMBEDD_SNAPSHOTS")) == 2 })
	d.cli("", "backup", file).expect(t, 0)
	c := must(client.Connect(d.NATS, client.Options{NATS: []nats.Option{nats.ReconnectWait(10 * time.Millisecond)}}))
	defer c.Close()
	watcher := must(c.Space("default").WatchSnapshots(t.Context(), client.WatchOptions{}))
	defer watcher.Stop()
	d.data = t.TempDir()
	run(t, "", "restore", file, "--data", d.data).expect(t, 0)
	d.crash()
	d.solve(d.send("default", mesh(30, 40)...))
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	if e, err := watcher.Next(ctx); err != nil || e.Epoch != 2 || e.Version != 3 {
		t.Errorf("got %+v, %v", e, err)
	}
}
