package e2e

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// perSegment is how many long vectors are worth a segment.
const perSegment = 8

// longVectors returns the events that give the nodes from lo up to hi their long vectors.
func longVectors(lo, hi int) (events []string) {
	for i := lo; i < hi; i++ {
		events = append(events, string(must(api.Event{Op: api.OpNode, ID: fmt.Sprint(i), Vector: testbed.LongVector(i)}.MarshalJSON())))
	}
	return events
}

// expectLongVectors fails unless the space has just those of the nodes from lo up to hi, to the bit.
func (d *deployment) expectLongVectors(after api.Request, lo, hi int) {
	d.t.Helper()
	if got := d.status(after).Vectors; got != hi-lo {
		d.t.Fatalf("there are %d vectors, want %d", got, hi-lo)
	}
	for i := lo; i < hi; i++ {
		if n := must(d.Near(d.t.Context(), api.NearRequest{Vector: testbed.LongVector(i), K: 1})).Nodes[0]; n.ID != fmt.Sprint(i) || n.Distance != 0 {
			d.t.Fatalf("the nearest to vector %d is %s at %v", i, n.ID, n.Distance)
		}
	}
}

func (d *deployment) segments() []string {
	return must(filepath.Glob(filepath.Join(d.data, "store", "vectors", "*")))
}

// TestKillsWhileSegmentsAreWrittenAndMerged watches the folder, and kills the daemon as soon as it
// sees a step. Each message adds vectors and deletes half of the last one's, which makes a merge due.
func TestKillsWhileSegmentsAreWrittenAndMerged(t *testing.T) {
	t.Parallel()
	d, next := serve(t, manual(t)), 2*perSegment
	d.status(d.send("default", longVectors(0, next)...))
	size := func(path string) int64 {
		if info, err := os.Stat(path); err == nil {
			return info.Size()
		}
		return -1
	}
	steps := []func(old, added []string) bool{
		func(_, added []string) bool { return len(added) > 0 },
		func(_, added []string) bool { return len(added) > 0 && size(added[0]) > 0 },
		func(_, added []string) bool { return len(added) > 0 && size(added[0]) > 2*perSegment*4*api.MaxVector },
		func(old, _ []string) bool { return size(old[0]) < 0 },
	}
	for _, reached := range slices.Repeat(steps, 2) {
		old, events := d.segments(), longVectors(next, next+perSegment)
		for i := next - 2*perSegment; i < next-perSegment; i++ {
			events = append(events, deleteNode(fmt.Sprint(i)))
		}
		sent := d.send("default", events...)
		next += perSegment
		for deadline := time.Now().Add(time.Minute); !reached(old, slices.DeleteFunc(d.segments(), func(path string) bool { return slices.Contains(old, path) })); {
			if time.Now().After(deadline) {
				t.Fatalf("the folder stays at %v", d.segments())
			}
		}
		d.crash()
		if d.expectLongVectors(sent, next-2*perSegment, next); len(d.segments()) != 1 || strings.Contains(d.Log(), "damaged") {
			t.Fatalf("the folder has %v, and the log %s", d.segments(), d.Log())
		}
	}
}

func TestADamagedSegmentIsNamedAndRebuilt(t *testing.T) {
	t.Parallel()
	alter := func(path string) error {
		file := must(os.OpenFile(path, os.O_WRONLY, 0))
		must(file.WriteAt([]byte("other"), 5000))
		return file.Close()
	}
	damages := map[string]func(path string) error{
		"is missing":              os.Remove,
		"is cut short or altered": alter,
		"is cut short":            func(path string) error { return os.Truncate(path, 0) },
	}
	for _, every := range []string{"1h", "100ms"} {
		t.Run("checkpoints every "+every, func(t *testing.T) {
			t.Parallel()
			address := must(testbed.FreeAddress(t.Context()))
			d := serve(t, "--nats-listen", address, config(t, "defaults: {resolve: {auto: false}}\nretry_window: 100ms\ncheckpoint: {every: "+every+"}"))
			d.status(d.send("default", longVectors(0, perSegment)...))
			d.solve(api.Request{})
			if every != "1h" {
				eventually(t, "the log is trimmed", func() bool { return must(d.js.Stream(t.Context(), "EMBEDD_EVENTS")).CachedInfo().State.FirstSeq > 3 })
			}
			sent := d.send("default", longVectors(perSegment, 2*perSegment)...)
			want := d.nodes(sent)
			expectRebuilt := func(path, cause string) {
				t.Helper()
				if named := fmt.Sprintf(`the space \"default\" has damaged vectors: the file %s %s`, path, cause); !strings.Contains(d.Log(), named) {
					t.Fatalf("the log lacks %s", named)
				}
				if d.expectLongVectors(sent, 0, 2*perSegment); !reflect.DeepEqual(d.nodes(sent), want) {
					t.Fatal("the map has changed")
				}
			}
			for cause, damage := range damages {
				d.Kill()
				path := d.segments()[0]
				check(t, damage(path))
				d.start()
				expectRebuilt(path, cause)
			}
			path := d.segments()[0]
			check(t, alter(path))
			eventually(t, "the running daemon has started anew", func() bool { return strings.Count(d.Log(), `"message":"ready"`) == 2 })
			d.nc, d.js, d.Space = connect(t, d.NATS)
			expectRebuilt(path, "is cut short or altered")
		})
	}
}

func TestABackupHoldsTheSegmentsAndAStoreThatCannotBeRebuiltIsLeftAlone(t *testing.T) {
	t.Parallel()
	d, file := serve(t, manual(t)), filepath.Join(t.TempDir(), "backup")
	sent := d.send("default", longVectors(0, perSegment)...)
	d.cli("", "backup", file).expect(t, 0)
	again := &deployment{t: t, data: t.TempDir(), args: d.args}
	run(t, "", "restore", file, "--data", again.data).expect(t, 0)
	path := again.segments()[0]
	check(t, os.Rename(path, file))
	_, err := testbed.Serve(context.WithoutCancel(t.Context()), binary, again.data, d.args...)
	if want := path + " is missing; no checkpoint and log can rebuild"; err == nil || !strings.Contains(err.Error(), want) {
		t.Fatalf("got %v, want %s", err, want)
	}
	check(t, os.Rename(file, path))
	again.start()
	again.expectLongVectors(sent, 0, perSegment)
}

func TestADiskFullOfVectorsTakesDeletionsAndResumes(t *testing.T) {
	t.Parallel()
	outside := configuredServer(t, `jetstream {store_dir: %q}`, t.TempDir()).ClientURL()
	d := &deployment{t: t, data: filepath.Join(smallDisk(t, "100m"), "data"), args: []string{manual(t), "--nats=" + outside}}
	d.start()
	count, deletions := 0, []string{}
	eventually(t, "the disk is full", func() bool {
		var events []api.Event
		for i := count; i < count+2*perSegment; i++ {
			events = append(events, api.Event{Op: api.OpNode, ID: fmt.Sprint(i), Vector: testbed.LongVector(i)})
		}
		_, err := d.Publish(t.Context(), events...) // it may store some of its messages, and fail at the next
		eventually(t, "all is applied", func() bool {
			status, err := d.Status(t.Context(), api.StatusRequest{})
			if err == nil {
				count = status.Vectors
			}
			return err == nil && status.Lag == 0
		})
		return err != nil && strings.Contains(err.Error(), "disk")
	})
	for i := range count - perSegment {
		deletions = append(deletions, deleteNode(fmt.Sprint(i)))
	}
	d.deleteOnce("default", strings.Join(deletions, "\n"))
	_, _ = d.sendUntil(false)
	d.expectLongVectors(d.send("default", "[]"), count-perSegment, count)
}
