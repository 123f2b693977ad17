package e2e

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/disk"
)

// fill takes all of a folder's file system but some bytes, and returns what gives it back.
func fill(t *testing.T, folder string, leave int64) (undo func()) {
	free, _ := disk.Volume{Folder: folder}.Room()
	path := filepath.Join(folder, "filler")
	_ = os.WriteFile(path, make([]byte, free-leave), 0o600) // it may not all fit
	return func() { check(t, os.Remove(path)) }
}

// sendUntil adds to one edge until the log refuses, or accepts, and returns how many it took.
func (d *deployment) sendUntil(refused bool) (taken int, last error) {
	eventually(d.t, fmt.Sprint("refusing is ", refused), func() bool {
		if _, last = d.Publish(d.t.Context(), api.Event{Op: api.OpEdge, Source: "a", Target: "b", Add: new(1.0)}); last == nil {
			taken++
		}
		return (last != nil) == refused
	})
	return taken, last
}

// smallDisk returns a folder on a file system of some size.
func smallDisk(t *testing.T, size string) string {
	folder := t.TempDir()
	if output, err := exec.CommandContext(t.Context(), "mount", "-t", "tmpfs", "-o", "size="+size, "tmpfs", folder).CombinedOutput(); err != nil {
		t.Skipf("a small tmpfs cannot be mounted here: %v: %s", err, output)
	}
	t.Cleanup(func() { check(t, exec.Command("umount", "-l", folder).Run()) }) //nolint:noctx // the test's has ended
	return folder
}

func TestAFullDiskRefusesEventsAndResumes(t *testing.T) {
	t.Parallel()
	folder := smallDisk(t, "100m")
	d := &deployment{t: t, data: filepath.Join(folder, "data"), args: []string{config(t, "defaults: {resolve: {auto: false}}\nretry_window: 1s")}}
	d.start()
	d.solve(d.send("default", append(mesh(0, 30), edge("a", "b", `,"weight":0`))...))
	total := 0
	for _, leave := range []int64{30 << 20, 1 << 20} {
		undo := fill(t, folder, leave)
		taken, err := d.sendUntil(true)
		status, body := d.fetch("POST", "/v1/spaces/default/events", edge(1, 2))
		if !errors.Is(err, api.Unavailable) || !strings.Contains(err.Error(), "disk") || status != 503 || !strings.Contains(body, "disk") {
			t.Fatalf("got %v, and %s", err, body)
		}
		if leave > 1<<20 {
			d.crash()
			more, _ := d.sendUntil(true)
			taken += more
		}
		d.cli("", "status").expect(t, 0, "disk")
		d.cli("", "coords", "1").expect(t, 0, "solved")
		undo()
		more, _ := d.sendUntil(false)
		total += taken + more
	}

	// The daemon's own log fills the disk, and it makes room by itself.
	padding := fmt.Sprintf(`{"op":"node","id":"a"%s}`, strings.Repeat(" ", 400<<10))
	for sent := 0; sent < 300; {
		if _, err := d.PublishJSON(t.Context(), []byte(padding)); err == nil {
			sent++
		} else {
			more, _ := d.sendUntil(false)
			total += more
		}
	}
	if got := must(d.Edges(t.Context(), api.EdgesRequest{Request: d.send("default", "[]"), ID: "a"})).Edges; got[0].Weight != float64(total) {
		t.Errorf("%d additions were acknowledged, and gave %+v", total, got)
	}
}

func TestADiskFullOfLiveDataTakesADropAndResumes(t *testing.T) {
	t.Parallel()
	for _, server := range []string{"embedded", "outside"} {
		t.Run(server, func(t *testing.T) {
			t.Parallel()
			d := &deployment{t: t, data: filepath.Join(smallDisk(t, "130m"), "data"), args: []string{config(t, "defaults: {resolve: {auto: false}}\nretry_window: 1s")}}
			if server == "outside" {
				d.args = append(d.args, "--nats="+configuredServer(t, `jetstream {store_dir: %q}`, t.TempDir()).ClientURL())
			}
			d.start()
			c := &tally{deployment: d}
			c.addAll(1, 0)
			// The pause lets the daemon make what room it can. If that takes longer, the drop only comes early.
			taken := time.Now()
			eventually(t, "the disk stays full, and status says so", func() bool {
				err := d.sendBulk()
				for ; err == nil; err = d.sendBulk() {
					taken = time.Now()
				}
				if !strings.Contains(err.Error(), "disk") { // one that meets the log as it opens times out
					taken = time.Now()
				}
				reply, err := d.Status(t.Context(), api.StatusRequest{})
				return time.Since(taken) > 4*time.Second && err == nil && strings.Contains(reply.Notice, "disk")
			})
			d.deleteOnce("bulk", `{"op":"drop"}`)
			c.check()
			d.awaitNotice("")
		})
	}
}

func TestADropBehindMoreThanTheDiskHoldsIsApplied(t *testing.T) {
	t.Parallel()
	folder, url := smallDisk(t, "130m"), configuredServer(t, `jetstream {store_dir: %q}`, t.TempDir()).ClientURL()
	d := &deployment{t: t, data: filepath.Join(folder, "data"), args: []string{"--nats=" + url, config(t, quickRoom)}}
	d.start()
	c := &tally{deployment: d}
	c.addAll(1, 0)
	check(t, d.Stop())
	for range 50 {
		check(t, d.sendBulk())
	}
	c.addAll(1, 0)
	undo := fill(t, folder, 20<<20) // with the reserve, some 8 MB of these 20 MB can be stored
	d.start()
	d.awaitNotice("or drop a space")
	d.deleteOnce("bulk", `{"op":"drop"}`)
	eventually(t, "the space is gone", func() bool {
		_, spaces := d.fetch("GET", "/v1/spaces", "")
		ready, _ := d.fetch("GET", "/readyz", "")
		return !strings.Contains(spaces, `"bulk"`) && ready == 200
	})
	undo()
	c.check()
	d.awaitNotice("")
}
