package daemon

import (
	"bytes"
	"context"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/engine/refusals"
	"github.com/embedd/embedd/internal/resolve"
)

// scenario is something that happens to a deployment. It arms the fault where it becomes of interest.
type scenario struct {
	name  string
	play  func(*trial)
	fails []string // the methods whose calls fail in turn
	// costly keeps it to the first call of each.
	costly bool
}

var scenarios = []scenario{
	{name: "flood", play: playFlood, fails: []string{"Store.TrimLetters"}, costly: true},
	{name: "backlog", play: playBacklog, fails: []string{"SpaceReader.Read"}},
	{name: "worker", play: playWorker, fails: []string{"Bus.Post"}},
	{name: "replica", play: playReplica, fails: []string{"Store.Import", "Bucket.Get", "Bus.AskLeader", "Bus.ServeAsLeader"}},
	{name: "accept-loss", play: playAcceptLoss, fails: []string{"Store.Rebase", "Bus.Rename", "Bus.After", "Bus.CheckLog"}},
	{name: "restore", play: playRestore, fails: []string{"Store.Detach", "Store.Rebase", "Bus.Trim"}},
	{name: "short-disk", play: playShortDisk, fails: []string{"Store.Collect", "Bus.CloseLog", "Bus.OpenLog", "Bus.AnswerPublishers"}},
	{name: "tight-log", play: playTightLog, fails: []string{"Bus.Room", "Bus.SetBallast", "Bus.RollCall", "Bus.AnswerRollCalls"}},
	{name: "restart", play: playRestart, fails: []string{"Store.Records", "Store.Body", "Store.Note", "Team.Resign", "Team.Leave"}},
	{name: "upkeep", play: playUpkeep, fails: []string{
		"Store.Export", "Store.ExportBackup", "Store.BeginRewrite.finish", "Store.Commit", "Bus.Trim",
		"Bucket.Put", "Bucket.Delete", "Bucket.List", "Bucket.Stored", "Bucket.Sweep",
	}},
	{name: "segments", play: playSegments, fails: []string{"Store.Update", "Store.CheckSegments", "Bucket.Stored", "Bucket.Put"}},
	{name: "damage", play: playDamage, fails: []string{"Store.Clear", "Store.Import", "Bucket.Get"}},
	{name: "solves", play: playSolves, fails: []string{"Store.Update", "Bus.AppendControl", "Bucket.Put", "Announcer.Send"}},
	{name: "intake", play: playIntake, fails: []string{
		"Store.Update", "Store.Letters", "Bus.Log", "Bus.Follow", "Bus.LastControl", "Bus.Append", "Bus.AppendControl", "Bus.PublishPlaced",
		"Bus.Announcer", "Announcer.LastOf", "Announcer.Send", "Team.Lead", "Team.Report", "Team.Others",
	}},
}

// playIntake is a first start, and two spaces that take events, need memory grants, and are dropped.
func playIntake(tr *trial) {
	tr.arm()
	tr.start()
	tr.publish("s", addOne, badEvent, addOne)
	tr.publish("t", addOne, badEvent)
	tr.settle("s")
	record, _, err := tr.bus.LastControl(tr.t.Context(), "s")
	if err != nil || !bytes.Contains(record.Data, []byte("grant")) {
		tr.t.Errorf("the space has no grant, but %q and %v", record.Data, err)
	}
	tr.publish("t", dropEvent)
	tr.publish("t", addOne)
}

// playSolves makes more versions than are kept, and drops a space that has one.
func playSolves(tr *trial) {
	tr.start()
	tr.write("s", addOne)
	tr.write("t", addOne)
	tr.settle("s")
	tr.settle("t")
	tr.arm()
	tr.solve("t")
	tr.solve("s")
	tr.write("t", dropEvent)
	tr.solve("s")
}

// playRestart loads two spaces from the store, and reads an older version.
func playRestart(tr *trial) {
	tr.start()
	tr.write("t", addOne, badEvent)
	tr.write("s", addOne)
	tr.solve("s")
	tr.solve("s")
	tr.arm()
	tr.stop()
	tr.write("s", addOne)
	tr.start()
	older := tr.settle("s").Version - 1
	if listed := ask[api.ListReply](tr.rig, "list", `{"version":%d}`, older); len(listed.Nodes) != 2 {
		tr.t.Errorf("version %d has the nodes %v", older, listed.Nodes)
	}
}

// playUpkeep has deleted nodes erased, checkpoints written, the log trimmed, the buckets swept and a backup made.
func playUpkeep(tr *trial) {
	tr.setRetryWindow(100 * time.Millisecond)
	tr.adjust = func(opt *coreOptions) { opt.CheckpointEvery = 200 * time.Millisecond }
	if err := tr.bus.Work.Put(tr.t.Context(), "jobs/left/0", []byte("of another leader")); err != nil {
		tr.t.Fatal(err)
	}
	tr.start()
	tr.write("s", addOne, badEvent)
	tr.solve("s")
	tr.arm()
	for range 2 {
		tr.write("s", addOne, `{"op":"node","id":"x"}`, `{"op":"delete_node","id":"x"}`)
		tr.settle("s")
		tr.backup()
		tr.awaitTrimmed(tr.spaces["s"].seq)
	}
}

func (tr *trial) awaitTrimmed(seq uint64) {
	tr.await("the log is not trimmed", func() bool {
		time.Sleep(50 * time.Millisecond)
		return must(tr.bus.Log(tr.t.Context())).First > seq
	})
}

// playFlood has so many events refused that the store trims those it keeps.
func playFlood(tr *trial) {
	inMemory := must(tr.js.Stream(tr.t.Context(), "EMBEDD_REJECTED")).CachedInfo().Config
	inMemory.Storage = jetstream.MemoryStorage // which spares a sync for each refusal
	if err := tr.js.DeleteStream(tr.t.Context(), inMemory.Name); err != nil {
		tr.t.Fatal(err)
	}
	must(tr.js.CreateStream(tr.t.Context(), inMemory))
	tr.arm()
	tr.start()
	for range 25 {
		tr.write("s", slices.Repeat([]string{badEvent}, refusals.Kept/100)...)
	}
}

// playBacklog holds a space up until its messages no longer fit in memory.
func playBacklog(tr *trial) {
	hold := newBarrier()
	defer hold.lift()
	tr.adjust = func(opt *coreOptions) { opt.Probe = hold.probe }
	tr.arm()
	tr.start()
	tr.write("s", addOne, barrierEvent)
	tr.await("the space is not held up", hold.reached.Load)
	padding := strings.Repeat(" ", 1_000_000)
	for range 17 {
		tr.write("s", addOne, padding)
	}
	tr.write("s", addOne, badEvent)
	tr.write("s", addOne)
	tr.write("t", addOne)
	tr.settle("t")
}

// playReplica starts a second daemon from a checkpoint. It passes a solve on, and is the one that is checked.
func playReplica(tr *trial) {
	if tr.fault.method == "Bus.ServeAsLeader" { // the leader calls it once, as it starts
		tr.arm()
	}
	tr.start()
	tr.write("s", addOne, badEvent)
	tr.solve("s")
	tr.checkpoint()
	tr.write("s", addOne, badEvent)
	tr.solve("s")
	tr.arm()
	tr.rig = tr.replica("second").start()
	tr.solve("s")
}

// playWorker has a worker solve a space.
func playWorker(tr *trial) {
	ctx, stop := context.WithCancel(tr.t.Context())
	var running sync.WaitGroup
	worker := resolve.Worker{Bus: tr.bus, Name: "worker", Jobs: 1, Log: zerolog.Nop()}
	running.Go(func() { worker.Run(ctx) })
	tr.t.Cleanup(running.Wait)
	tr.t.Cleanup(stop)
	tr.arm()
	tr.start()
	tr.await("the worker is not seen", func() bool { return tr.core.Load().team.HasWorkers() })
	tr.write("s", addOne)
	tr.solve("s")
}

// playRestore goes on from a backup, on another NATS server.
func playRestore(tr *trial) {
	tr.start()
	tr.write("s", addOne, addOne)
	tr.solve("s")
	archive := tr.backup()
	tr.stop()
	tr.deploy(tr.t)
	must(Restore(tr.data, archive, 0))
	tr.data = filepath.Join(tr.data, storeFolder)
	tr.arm()
	tr.start()
	if _, found, err := tr.bus.LastControl(tr.t.Context(), "@daemon"); !found {
		tr.t.Errorf("the new log has no config: %v", err)
	}
	tr.spaces["s"].inherited = tr.settle("s").Version
}

// playAcceptLoss goes on in a log that has all messages under another identity, while two spaces
// are ahead of a third.
func playAcceptLoss(tr *trial) {
	hold := newBarrier()
	defer hold.lift()
	tr.adjust = func(opt *coreOptions) { opt.Probe = hold.probe }
	tr.start()
	tr.write("behind", addOne)
	tr.settle("behind")
	tr.write("behind", addOne, barrierEvent)
	for _, name := range []string{"s", "t"} {
		tr.write(name, addOne)
		tr.settle(name)
	}
	tr.stop()
	hold.lift()
	must(tr.bus.Rename(tr.t.Context()))
	tr.adjust = func(opt *coreOptions) { opt.AcceptLoss = true }
	tr.arm()
	tr.start()
}

// playTightLog has a log trimmed early, since it nears its limit.
func playTightLog(tr *trial) {
	tr.setRetryWindow(100 * time.Millisecond)
	config := must(tr.js.Stream(tr.t.Context(), "EMBEDD_EVENTS")).CachedInfo().Config
	config.MaxMsgs = 64
	must(tr.js.UpdateStream(tr.t.Context(), config))
	tr.arm()
	tr.start()
	for range 40 {
		tr.write("s", addOne)
	}
	tr.awaitTrimmed(1)
}

// settableDisk is a capacity.Volume that is short on demand, with enough left for the store.
type settableDisk struct{ short atomic.Bool }

func (*settableDisk) Reserve(bool) {}

func (d *settableDisk) Room() (free, floor int64) {
	if d.short.Load() {
		return 900 << 20, 1 << 30
	}
	return 10 << 30, 1 << 30
}

// playShortDisk has the log closed to events, and opened again.
func playShortDisk(tr *trial) {
	disk := new(settableDisk)
	tr.adjust = func(opt *coreOptions) {
		opt.Disk = disk
		opt.Embedded = true
	}
	tr.arm()
	tr.start()
	tr.write("s", addOne, badEvent)
	tr.settle("s")
	short := func() bool { return tr.core.Load().capacity.Closed() }
	disk.short.Store(true)
	tr.await("the disk is not found short", short)
	if _, err := tr.bus.Append(tr.t.Context(), "s", "", []byte(addOne)); err == nil {
		tr.t.Error("the log took an event")
	}
	tr.publish("s", `{"op":"delete_node","id":"nobody"}`)
	if tr.fault.method == "Store.Collect" && tr.fault.nth == 1 {
		tr.await("the store is not collected", tr.fault.struck)
	}
	disk.short.Store(false)
	tr.await("the disk is not found to have room", func() bool { return !short() })
}
