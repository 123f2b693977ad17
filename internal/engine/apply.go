package engine

import (
	"context"
	"errors"
	"regexp"
	"runtime/debug"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/jsonout"
	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/space/event"
	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

// batchTime is how long messages are gathered into one commit while more wait.
// It bounds the wait of queries, which see nothing of a batch before its commit.
const batchTime = 8 * time.Millisecond

// batchSpaces keeps the heads of one commit within a transaction.
const batchSpaces = 64

// The most messages, and bytes, that wait between the log's reader and its writer.
const queueLength, queueBytes = 256, 4 << 20

func queueWeight(entry stream.Entry) int64 {
	return int64(min(max(len(entry.Data), queueBytes/queueLength), queueBytes))
}

// batch is the work between two commits.
type batch struct {
	store.Commit
	entries   []stream.Entry
	locked    []*entry
	before    [][]string // the objects of each locked space's kept snapshots
	announced []api.Snapshot
	rejected  []api.Rejection
	arrivals  []time.Time // of the users' messages
}

func (e *Engine) applyLoop(ctx context.Context, entries <-chan stream.Entry) error {
	for {
		var err error
		select {
		case <-ctx.Done():
			return ctx.Err()
		case call := <-e.calls:
			err = call()
		case first := <-entries:
			if err = e.awaitRoom(ctx, 4*int64(len(first.Data))); err == nil {
				err = e.applyBatch(ctx, first, entries)
			}
		}
		if err != nil {
			return err
		}
	}
}

// awaitRoom leaves the log waiting while the disk is full, and serves calls meanwhile.
func (e *Engine) awaitRoom(ctx context.Context, bytes int64) (err error) {
	for err == nil && !e.hasRoom(bytes) {
		select {
		case <-ctx.Done():
			err = ctx.Err()
		case call := <-e.calls:
			err = call()
		case <-time.After(100 * time.Millisecond):
		}
	}
	return err
}

func (e *Engine) applyBatch(ctx context.Context, entry stream.Entry, more <-chan stream.Entry) error {
	b, started := &batch{}, time.Now()
	defer e.demand.applied(started)
	for {
		e.queued.Release(queueWeight(entry))
		b.entries = append(b.entries, entry)
		bug, err := e.try(ctx, b, entry)
		if bug != nil {
			err = e.redo(ctx, b, bug)
		}
		if err != nil {
			e.abandon(b)
			return err
		}
		e.backlog.Store(entry.Pending)
		if len(more) == 0 || bug != nil || time.Since(started) > batchTime || len(b.locked) >= batchSpaces {
			return e.commit(b)
		}
		if entry = <-more; entry.Control { // a snapshot may have to be fetched, and no query should wait for that
			if err := e.commit(b); err != nil {
				return err
			}
			b = &batch{}
		}
	}
}

// try applies an entry, and returns a panic as a bug.
func (e *Engine) try(ctx context.Context, b *batch, entry stream.Entry) (bug, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			e.log.Error().Uint64("seq", entry.Seq).Bytes("stack", debug.Stack()).Msg("a message caused a panic, and is refused")
			bug = api.Errorf(api.Internal, "a bug in embedd refused the whole message: %v", cause)
		}
	}()
	err = e.apply(ctx, b, entry)
	e.position.Seq, e.position.Time = entry.Seq, entry.Time
	return nil, err
}

// redo takes a batch back to the last commit, and applies it again but for its last
// entry, which it refuses. The daemon would otherwise meet that at each start.
func (e *Engine) redo(ctx context.Context, b *batch, bug error) error {
	if err := e.recall(); err != nil {
		return err
	}
	last, good := b.entries[len(b.entries)-1], b.entries[:len(b.entries)-1]
	*b = batch{locked: b.locked, before: b.before}
	for _, en := range b.locked {
		s, err := e.load(en.name)
		if err != nil {
			return err
		}
		en.Space = s
		e.count(en)
	}
	for _, entry := range good {
		if bug, err := e.try(ctx, b, entry); bug != nil || err != nil {
			return errors.Join(bug, err)
		}
	}
	b.refuse(last, bug)
	e.position.Seq, e.position.Time = last.Seq, last.Time
	return nil
}

// refuse rejects a whole message.
func (b *batch) refuse(entry stream.Entry, cause error) {
	name, text := entry.Space[:min(len(entry.Space), 2*api.MaxSpaceName)], entry.Data[:min(len(entry.Data), 8<<10)]
	b.rejected = append(b.rejected, space.Reject(name, entry.Seq, 0, event.Raw{Text: string(text)}, cause))
}

// abandon hides the spaces of a batch that will not be committed, since they are
// ahead of the store. The engine stops after it.
func (e *Engine) abandon(b *batch) {
	for _, en := range b.locked {
		en.Space = nil
		en.Unlock()
	}
}

// lock returns a space, made if need be, that the batch may change.
func (e *Engine) lock(b *batch, name string) *entry {
	en := e.entry(name)
	if en == nil {
		en = newEntry(name, space.New(name, e.config))
		e.mu.Lock()
		e.spaces[name] = en
		e.mu.Unlock()
	}
	if !slices.Contains(b.locked, en) {
		en.Lock()
		b.locked, b.before = append(b.locked, en), append(b.before, en.Objects())
	}
	return en
}

var unfitForSubject = regexp.MustCompile(`[^A-Za-z0-9_-]`)

func (e *Engine) apply(ctx context.Context, b *batch, entry stream.Entry) error {
	if entry.Control {
		return e.applyControl(ctx, b, entry)
	}
	e.demand.used.note()
	b.arrivals = append(b.arrivals, entry.Time)
	if err := e.admit(entry.Space); err != nil {
		b.refuse(entry, err)
		return nil
	}
	en := e.lock(b, entry.Space)
	b.rejected = append(b.rejected, e.step(en.Space, space.Message{Seq: entry.Seq, Time: entry.Time, Data: entry.Data, Elsewhere: e.census.memory - en.counted.memory})...)
	e.count(en)
	return nil
}

// post puts a message in the batch's outbox.
func (b *batch) post(topic, space string, seq uint64, index int, v any) error {
	data, err := jsonout.Marshal(v)
	subject := unfitForSubject.ReplaceAllString(space[:min(len(space), api.MaxSpaceName)], "_")
	b.Letters = append(b.Letters, store.Letter{Topic: topic, Seq: seq, Index: uint64(index), Subject: subject, Data: data})
	return err
}

func (e *Engine) commit(b *batch) error {
	changes, err := e.gather(b)
	if err == nil {
		err = e.store.Commit(b.Commit)
	}
	if err != nil {
		e.abandon(b)
		return err
	}
	e.advance()
	e.notify(changes)
	for _, en := range b.locked {
		en.Unlock()
	}
	for _, at := range b.arrivals {
		e.metrics.placement.Observe(max(0, time.Since(at).Seconds()))
	}
	for _, change := range changes {
		if e.term.Load() != nil {
			e.sendFeed(change.Feed)
		}
	}
	for k, en := range b.locked {
		en.solves.cancelUnless(en.Lineage())
		kept := en.Objects()
		e.discard(slices.DeleteFunc(b.before[k], func(name string) bool { return slices.Contains(kept, name) }))
	}
	e.report(b)
	signal(e.scheduler.wake)
	for _, en := range b.locked {
		// Rewriting once the records have outgrown the state costs a constant per event.
		if err == nil && e.store.Size(en.name) > en.DumpSize()*3/2+1<<20 {
			err = e.rewrite(en)
		}
	}
	return err
}

// rewrite replaces a space's records by its state, if there is room. Queries go on meanwhile.
func (e *Engine) rewrite(en *entry) error {
	if !e.hasRoom(int64(min(e.store.Size(en.name), en.DumpSize()))) {
		return nil
	}
	change := store.Change{Space: en.name, Records: en.Dump(), Replace: true, Keep: en.Kept()}
	return e.store.Commit(store.Commit{Position: e.position, Changes: []store.Change{change}})
}

// gather fills in the batch's commit, and returns what watchers should see after it.
func (e *Engine) gather(b *batch) (changes []Change, err error) {
	b.Position = e.position
	for _, en := range b.locked {
		effects := en.Flush()
		change := store.Change{Space: en.name, Records: slices.Values(effects.Records), Bodies: effects.Bodies, Keep: en.Kept()}
		if effects.Rewrite {
			change.Records, change.Replace = en.Dump(), true
		}
		b.Changes = append(b.Changes, change)
		if effects.Feed != nil {
			announced := slices.DeleteFunc(slices.Clone(b.announced), func(s api.Snapshot) bool { return s.Space != en.name })
			changes = append(changes, Change{effects.Feed, effects.Slots, effects.Emptied, announced})
		}
		e.metrics.events.WithLabelValues(en.name).Add(float64(effects.Applied))
		e.metrics.rejected.WithLabelValues(en.name).Add(float64(effects.Refused))
	}
	for _, s := range b.announced {
		if err := b.post(names.Snapshots, s.Space, s.AppliedSeq, 0, s); err != nil {
			return nil, err
		}
	}
	for _, r := range b.rejected {
		if err := b.post(names.Rejected, r.Space, r.Seq, r.Index, r); err != nil {
			return nil, err
		}
	}
	return changes, nil
}

// report logs a committed batch and has its letters sent.
func (e *Engine) report(b *batch) {
	for _, s := range b.announced {
		signal(e.outboxes[names.Snapshots].wake)
		e.log.Info().Str("space", s.Space).Uint64("version", s.Version).Int("nodes", s.Nodes).Int("edges", s.Edges).
			Str("effort", s.Effort).Float32("moved", float32(s.Moved.Median)).Int64("ms", s.DurationMS).Msg("snapshot")
	}
	if len(b.rejected) > 0 {
		signal(e.outboxes[names.Rejected].wake)
		first := b.rejected[0]
		e.refusals.Warn().Str("space", first.Space).Uint64("seq", first.Seq).Int("count", len(b.rejected)).
			Str("first", first.Message).Msg("refused events")
	}
}

// sendFeed publishes a feed in as many messages as the payload limit needs. All
// but the first have their own seq as prev_seq.
func (e *Engine) sendFeed(feed *api.Placed) {
	rest := *feed
	for first := true; first || len(rest.Nodes)+len(rest.Deleted) > 0; first = false {
		part, budget, deleted, nodes := rest, min(e.bus.MaxPayload(), 1<<20)-512, 0, 0
		for ; deleted < len(rest.Deleted) && budget > 8+6*api.MaxIDBytes; deleted++ {
			budget -= 8 + 6*len(rest.Deleted[deleted])
		}
		for ; nodes < len(rest.Nodes) && (budget >= space.NodeBytes(rest.Nodes[nodes]) || deleted+nodes == 0); nodes++ {
			budget -= space.NodeBytes(rest.Nodes[nodes])
		}
		part.Deleted, part.Nodes = rest.Deleted[:deleted], rest.Nodes[:nodes]
		rest.Deleted, rest.Nodes, rest.PrevSeq, rest.Reset = rest.Deleted[deleted:], rest.Nodes[nodes:], rest.Seq, false
		data, err := jsonout.Marshal(part)
		if err == nil {
			err = e.bus.PublishPlaced(feed.Space, data)
		}
		if err != nil {
			e.log.Debug().Err(err).Str("space", feed.Space).Msg("placements were not sent")
			return
		}
	}
}
