package daemon

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rs/zerolog"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/engine/checkpoint"
	"github.com/embedd/embedd/internal/resolve"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// perSegment is how many long vectors are worth a segment.
const perSegment = 8

// addVectors gives the nodes from lo up to hi of the space s their long vectors.
func (tr *trial) addVectors(lo, hi int) {
	events := []string{addOne}
	for i := lo; i < hi; i++ {
		events = append(events, string(must(api.Event{Op: api.OpNode, ID: fmt.Sprint(i), Vector: testbed.LongVector(i)}.MarshalJSON())))
	}
	tr.write("s", events...)
	tr.settle("s")
}

func (tr *trial) deleteVectors(lo, hi int) {
	var events []string
	for i := lo; i < hi; i++ {
		events = append(events, fmt.Sprintf(`{"op":"delete_node","id":%d}`, i))
	}
	tr.write("s", events...)
	tr.settle("s")
}

// expectVectors fails unless the space s has just those of the nodes from lo up to hi, to the bit.
func (tr *trial) expectVectors(lo, hi int) {
	tr.t.Helper()
	if got := tr.settle("s").Vectors; got != hi-lo {
		tr.t.Fatalf("there are %d vectors, want %d", got, hi-lo)
	}
	for i := lo; i < hi; i++ {
		near := ask[api.NearReply](tr.rig, "near", `{"k":1,"vector":%s,"min_seq":%d}`, must(json.Marshal(testbed.LongVector(i))), tr.spaces["s"].seq)
		if n := near.Nodes[0]; n.ID != fmt.Sprint(i) || n.Distance != 0 {
			tr.t.Fatalf("the nearest to vector %d is %s at %v", i, n.ID, n.Distance)
		}
	}
}

func (tr *trial) segmentFiles() []string {
	return must(filepath.Glob(filepath.Join(tr.data, "vectors", "*")))
}

func (tr *trial) segmentObjects() []string {
	return slices.DeleteFunc(must(tr.bus.Work.List(tr.t.Context())), func(name string) bool { return !strings.HasPrefix(name, checkpoint.SegmentFolder) })
}

// playSegments has a segment written, merged into the next, and purged for a checkpoint.
func playSegments(tr *trial) {
	tr.start()
	tr.arm()
	tr.addVectors(0, perSegment)
	tr.deleteVectors(0, 5)
	tr.addVectors(perSegment, 2*perSegment)
	tr.deleteVectors(5, 6)
	tr.checkpoint()
	tr.stop()
	tr.start().status("s", tr.spaces["s"].seq)
	tr.expectVectors(6, 2*perSegment)
}

// playDamage has a lost segment rebuilt from the log, and then another from a checkpoint.
func playDamage(tr *trial) {
	tr.start()
	tr.addVectors(0, perSegment)
	for range 2 {
		tr.stop()
		if err := os.Remove(tr.segmentFiles()[0]); err != nil {
			tr.t.Fatal(err)
		}
		tr.arm()
		tr.start()
		tr.expectVectors(0, perSegment)
		tr.checkpoint()
	}
}

func TestADeletedVectorLeavesSegmentsCheckpointsAndBackups(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, &fault{})
	tr.adjust = func(opt *coreOptions) { opt.CheckpointEvery = 100 * time.Millisecond }
	tr.start()
	tr.addVectors(0, perSegment)
	tr.addVectors(perSegment, 2*perSegment)
	secret := must(binary.Append(nil, binary.LittleEndian, []float32(testbed.LongVector(0))))
	holders := func() (count int) {
		all := [][]byte{tr.backup().Bytes()}
		for _, path := range tr.segmentFiles() {
			data, _ := os.ReadFile(path) // it may be gone
			all = append(all, data)
		}
		for _, name := range tr.segmentObjects() {
			data, _ := tr.bus.Work.Get(t.Context(), name) // likewise
			all = append(all, data)
		}
		return len(slices.DeleteFunc(all, func(data []byte) bool { return !bytes.Contains(data, secret) }))
	}
	tr.await("the vector is not in a file, the bucket and a backup", func() bool { return holders() == 3 && len(tr.segmentObjects()) == 2 })
	before := tr.segmentFiles()
	tr.deleteVectors(0, 1)
	tr.await("the vector stays", func() bool { return holders() == 0 })
	if after := tr.segmentFiles(); len(after) != 2 || slices.Contains(before, after[0]) == slices.Contains(before, after[1]) {
		t.Errorf("the segments %v have become %v, and not just one of them another", before, after)
	}
	tr.expectVectors(1, 2*perSegment)
}

// A file that is deleted takes its disk for as long as it is mapped.
func TestADroppedSpaceUnmapsItsSegments(t *testing.T) {
	t.Parallel()
	if runtime.GOOS != "linux" {
		t.Skip("only Linux lists the mappings")
	}
	tr := newTrial(t, &fault{})
	tr.start()
	tr.addVectors(0, perSegment)
	tr.solve("s")
	tr.expectVectors(0, perSegment)
	tr.checkpoint()
	path := tr.segmentFiles()[0]
	mapped := func() bool {
		runtime.GC()
		return bytes.Contains(must(os.ReadFile("/proc/self/maps")), []byte(path))
	}
	if !mapped() {
		t.Fatal("the segment is not mapped")
	}
	tr.write("s", dropEvent)
	tr.await("the segment stays", func() bool { return !mapped() && len(tr.segmentFiles()) == 0 })
}

func TestASegmentTravelsOnce(t *testing.T) {
	t.Parallel()
	tr := newTrial(t, &fault{})
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { resolve.Worker{Bus: tr.bus, Name: "worker", Jobs: 1, Log: zerolog.Nop()}.Run(ctx) })
	t.Cleanup(running.Wait)
	t.Cleanup(stop)
	var log bytes.Buffer
	tr.adjust = func(opt *coreOptions) { opt.Log = zerolog.New(zerolog.SyncWriter(&log)).Level(zerolog.WarnLevel) }
	tr.start()
	tr.await("the worker is not seen", func() bool { return tr.core.Load().team.HasWorkers() })
	tr.addVectors(0, perSegment)
	tr.solve("s")
	// Whoever read that object again would refuse it, and whoever wrote it again would replace it.
	first := tr.segmentObjects()[0]
	if err := tr.bus.Work.Put(ctx, first, []byte("spoilt")); err != nil {
		t.Fatal(err)
	}
	tr.addVectors(perSegment, 2*perSegment+3)
	tr.addVectors(2*perSegment+3, 2*perSegment+5) // too few for a segment
	tr.solve("s")
	tr.checkpoint()
	if got := must(tr.bus.Work.Get(ctx, first)); string(got) != "spoilt" || len(tr.segmentObjects()) != 2 {
		t.Errorf("the first of %v has %d bytes", tr.segmentObjects(), len(got))
	}
	tr.stop()
	for _, path := range tr.segmentFiles() {
		if filepath.Base(path) != filepath.Base(first) && os.Remove(path) != nil {
			t.Fatal(path)
		}
	}
	if strings.Contains(log.String(), "could not read") {
		t.Error(log.String())
	}
	tr.start()
	tr.expectVectors(0, 2*perSegment+5)
}
