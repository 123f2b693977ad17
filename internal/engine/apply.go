package engine

import (
	"context"
	"regexp"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/event"
	"github.com/embedd/embedd/internal/jsonout"
	"github.com/embedd/embedd/internal/names"
	"github.com/embedd/embedd/internal/space"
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
	locked    []*entry
	before    [][]string // the objects of each locked space's kept snapshots
	announced []api.Snapshot
	rejected  []api.Rejection
	arrivals  []time.Time // of the users' messages
}

func (e *Engine) applyLoop(ctx context.Context, entries <-chan stream.Entry) error {
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case call := <-e.calls:
			call()
		case first := <-entries:
			if err := e.applyBatch(ctx, first, entries); err != nil {
				return err
			}
		}
	}
}

func (e *Engine) applyBatch(ctx context.Context, entry stream.Entry, more <-chan stream.Entry) error {
	b, started := &batch{}, time.Now()
	for {
		e.queued.Release(queueWeight(entry))
		if err := e.apply(ctx, b, entry); err != nil {
			e.abandon(b)
			return err
		}
		e.position.Seq, e.position.Time = entry.Seq, entry.Time
		e.backlog.Store(entry.Pending)
		if len(more) == 0 || time.Since(started) > batchTime || len(b.locked) >= batchSpaces {
			return e.commit(b)
		}
		entry = <-more
	}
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
	e.busy()
	b.arrivals = append(b.arrivals, entry.Time)
	if err := api.CheckSpace(entry.Space); err != nil {
		name := entry.Space[:min(len(entry.Space), 2*api.MaxSpaceName)]
		b.rejected = append(b.rejected, space.Reject(name, entry.Seq, 0, event.Raw{Text: string(entry.Data)}, err))
		return nil
	}
	b.rejected = append(b.rejected, e.lock(b, entry.Space).Apply(space.Message{Seq: entry.Seq, Time: entry.Time, Data: entry.Data})...)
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
	e.applied.advance(e.position.Seq)
	e.notify(changes)
	for _, en := range b.locked {
		en.Unlock()
	}
	for _, at := range b.arrivals {
		e.metrics.placement.Observe(max(0, time.Since(at).Seconds()))
	}
	for _, change := range changes {
		e.sendFeed(change.Feed)
	}
	for k, en := range b.locked {
		en.solves.cancelUnless(en.Lineage())
		kept := en.Objects()
		e.discard(slices.DeleteFunc(b.before[k], func(name string) bool { return slices.Contains(kept, name) }))
	}
	e.report(b)
	signal(e.scheduler.wake)
	return nil
}

// gather fills in the batch's commit, and returns what watchers should see after it.
func (e *Engine) gather(b *batch) (changes []Change, err error) {
	b.Position = e.position
	for _, en := range b.locked {
		effects := en.Flush()
		change := store.Change{Space: en.name, Records: slices.Values(effects.Records), Bodies: effects.Bodies, Keep: effects.Kept}
		// Rewriting once the records have outgrown the state costs a constant per event.
		if effects.Rewrite || e.store.Size(en.name) > en.DumpSize()*3/2+1<<20 {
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
