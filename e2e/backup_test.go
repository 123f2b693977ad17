package e2e

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/embedd/embedd/api"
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
