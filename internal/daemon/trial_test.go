package daemon

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
)

// trial is one run of a scenario. It notes what the deployment has acknowledged, to check that at the end.
type trial struct {
	*rig  // the daemon that is used and checked
	fault *fault
	// adjust changes the options of each start.
	adjust func(*coreOptions)
	spaces map[string]*ledger
}

// ledger is what one space should have.
type ledger struct {
	seq      uint64 // of its last message
	weight   float64
	refusals []refusal
	// inherited is the last version that came with a backup, and so is not announced.
	inherited uint64
}

type refusal struct {
	seq   uint64
	index int
}

const (
	badEvent  = `{"op":"bad"}`
	dropEvent = `{"op":"drop"}`
)

// newTrial returns one whose daemon is not yet started, and whose fault is not yet armed.
func newTrial(t *testing.T, f *fault) *trial {
	tr := &trial{fault: f, adjust: func(*coreOptions) {}, spaces: map[string]*ledger{}}
	tr.deploy(t)
	return tr
}

// deploy goes on with a new NATS server and an empty data folder.
func (tr *trial) deploy(t testing.TB) {
	tr.rig = newRig(t)
	tr.prepare = func(opt *coreOptions, config *space.Config) {
		opt.Outside = tr.fault.wrap(opt.Outside)
		config.Defaults["keep"] = []byte("2")
		config.Limits.Memory = 4 << 20 // so that even a small space needs a grant
		tr.adjust(opt)
	}
	tr.setRetryWindow(10 * time.Minute)
}

func (tr *trial) setRetryWindow(window time.Duration) {
	config := must(tr.js.Stream(tr.t.Context(), "EMBEDD_EVENTS")).CachedInfo().Config
	config.Duplicates = window
	must(tr.js.UpdateStream(tr.t.Context(), config))
}

func (tr *trial) arm() { tr.fault.armed.Store(true) }

// await returns once a condition holds, or else fails with a complaint.
func (tr *trial) await(complaint string, holds func() bool) {
	tr.t.Helper()
	tr.until(func(context.Context, *core) error {
		if !holds() {
			return errors.New(complaint)
		}
		return nil
	})
}

// write puts a message in the log, past the daemon.
func (tr *trial) write(name string, events ...string) {
	tr.acknowledged(name, tr.sendTo(name, events...), events)
}

// publish sends a message through the daemon, and retries under one key.
func (tr *trial) publish(name string, events ...string) {
	key, body := rand.Text(), []byte(strings.Join(events, "\n"))
	tr.until(func(ctx context.Context, c *core) error {
		reply, err := c.queries.Publish(ctx, name, key, body, api.PublishRequest{})
		if err == nil {
			tr.acknowledged(name, reply.Seq, events)
		}
		return err
	})
}

func (tr *trial) acknowledged(name string, seq uint64, events []string) {
	if tr.spaces[name] == nil {
		tr.spaces[name] = &ledger{}
	}
	l := tr.spaces[name]
	l.seq = seq
	for index, event := range events {
		switch event {
		case addOne:
			l.weight++
		case dropEvent:
			l.weight = 0
		case badEvent:
			l.refusals = append(l.refusals, refusal{seq: seq, index: index})
		}
	}
}

// settle returns once all of a space's messages are applied.
func (tr *trial) settle(name string) *api.StatusReply {
	tr.t.Helper()
	return tr.status(name, tr.spaces[name].seq)
}

// solve makes a version, or several if an attempt fails after its effect. It returns the last.
func (tr *trial) solve(name string) uint64 {
	tr.t.Helper()
	return askOf[api.SolveReply](tr.rig, name, "solve", `{"wait":true,"min_seq":%d}`, tr.spaces[name].seq).Version
}

func (tr *trial) checkpoint() {
	tr.t.Helper()
	tr.until(func(ctx context.Context, c *core) error { return c.upkeep.Checkpoint(ctx) })
}

func (tr *trial) backup() *bytes.Buffer {
	tr.t.Helper()
	archive := new(bytes.Buffer)
	tr.until(func(ctx context.Context, c *core) error {
		archive.Reset()
		return c.upkeep.Backup(ctx, archive)
	})
	return archive
}

// check gives each space one more add, refusal and version, since anything that is repeated or
// late would come before those, and then compares it with its ledger.
func (tr *trial) check() {
	for name := range tr.spaces {
		tr.write(name, addOne, badEvent)
	}
	for name, l := range tr.spaces {
		version := tr.solve(name)
		if weight := tr.weight(name, l.seq); weight != l.weight {
			tr.t.Errorf("the space %s has counted %v adds of %v", name, weight, l.weight)
		}
		tr.checkVersions(name, version)
		tr.checkRefusals(name)
		tr.checkFiles(name)
	}
}

// checkVersions waits for the announcement of a version, and checks all of its space.
func (tr *trial) checkVersions(name string, last uint64) {
	var versions []uint64
	tr.await("a version is not announced", func() bool {
		versions = nil
		for _, s := range announced[api.Snapshot](tr.rig, "EMBEDD_SNAPSHOTS", 1) {
			if s.Space == name {
				versions = append(versions, s.Version)
			}
		}
		return slices.Contains(versions, last)
	})
	for k, version := range versions {
		if version != tr.spaces[name].inherited+uint64(k+1) {
			tr.t.Fatalf("the space %s has announced the versions %v", name, versions)
		}
	}
}

func (tr *trial) checkRefusals(name string) {
	total := 0
	for _, l := range tr.spaces {
		total += len(l.refusals)
	}
	var stream jetstream.Stream
	tr.await("a refusal is not announced", func() bool {
		stream = must(tr.js.Stream(tr.t.Context(), "EMBEDD_REJECTED"))
		return stream.CachedInfo().State.LastSeq >= uint64(total)
	})
	var got []refusal
	for k := range stream.CachedInfo().State.LastSeq {
		var r api.Rejection
		if err := json.Unmarshal(must(stream.GetMsg(tr.t.Context(), k+1)).Data, &r); err != nil {
			tr.t.Fatal(err)
		}
		if r.Space == name {
			got = append(got, refusal{seq: r.Seq, index: r.Index})
		}
	}
	if want := tr.spaces[name].refusals; !slices.Equal(got, want) {
		tr.t.Errorf("the space %s has announced the refusals %v, and not %v", name, got, want)
	}
}

func (tr *trial) checkFiles(name string) {
	tr.until(func(ctx context.Context, _ *core) (err error) {
		for _, kept := range askOf[api.SnapshotsReply](tr.rig, name, "snapshots", "").Snapshots {
			_, failure := tr.bus.Snapshots.Get(ctx, kept.Objects[0])
			err = errors.Join(err, failure)
		}
		return err
	})
}
