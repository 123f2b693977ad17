package engine

import (
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/store"
)

// commit stores a batch that was flushed, shows it to readers, and tells the other parts. The
// lane may be applying the next one meanwhile.
func (l *lane) commit(b *batch) error {
	if len(b.items) == 0 && !b.packed && len(b.records) == 0 {
		if b.mapped { // so that no view keeps the copy on the heap
			l.progress.show(l, b.effects.View, l.Store.Applied(l.name), 0)
		}
		l.rewriter.follow(b)
		return nil
	}
	letters, err := l.letters(b)
	if err != nil {
		return err
	}
	view, last := b.effects.View, l.Store.Applied(l.name)
	if len(b.items) > 0 {
		last = markOf(b.last().Entry)
	}
	change := &store.Change{
		Space: l.name, Records: slices.Values(b.records), Replace: b.effects.Dump != nil,
		Bodies: b.effects.Bodies, Keep: view.Stored(), Segments: view.Vectors.Segments(),
	}
	done := l.Health.Watch(health.Task{Name: "writing the space " + l.name + " to the store", Space: l.name, Vital: true}, time.Minute)
	err = l.group.write(func() error { return l.Store.Update(store.Update{Change: change, Applied: last, Letters: letters}) })
	done()
	if err != nil {
		return err
	}
	l.metrics.count(l.name, b)
	if !view.Exists() {
		l.metrics.forget(l.name)
	}
	before := l.progress.show(l, view, last, b.messages())
	if b.forward != nil {
		b.forward.passed.discard()
	}
	l.quotas.forgetGrants(l.name, b.grant)
	l.rewriter.follow(b)
	if len(b.items) == 0 {
		return nil
	}
	l.logBatch(b)
	l.hooks.Committed(&Commit{
		Before: before, After: view, Feed: b.feed, Slots: b.effects.Slots,
		BodyBytes: b.bodyBytes, Snapshots: b.snapshots, Rejected: len(b.rejected),
		Messages: b.messages(), Events: b.effects.Applied + b.effects.Refused, Bytes: b.bytes,
	})
	l.retireIfDropped(view, b.last().config)
	return nil
}

// letters returns those of a batch, and the earlier ones that its deletions change.
func (l *lane) letters(b *batch) (letters []store.Letter, err error) {
	var kept []api.Rejection
	var redacted []store.Letter
	err = l.group.write(func() (err error) { // so that the store is still open
		kept, redacted, err = l.redactor.Redact(l.Store, l.name, b.effects.Deletions, b.rejected)
		return err
	})
	if err == nil {
		letters, err = lettersOf(b.snapshots, b.rejected, kept)
	}
	return append(redacted, letters...), err // those of the batch replace any that a crash has left at their places
}

func (l *lane) logBatch(b *batch) {
	for _, s := range b.snapshots {
		l.Log.Info().Str("space", s.Space).Uint64("version", s.Version).Int("nodes", s.Nodes).Int("edges", s.Edges).
			Str("effort", s.Effort).Str("device", s.Device).Float32("moved", float32(s.Moved.Median)).Int64("ms", s.DurationMS).Msg("snapshot")
	}
	l.logRefusals(b.rejected)
	if notice := b.effects.View.ExpiryNotice(); b.effects.MostExpired && notice != "" {
		l.refusals.Warn().Str("space", l.name).Msg(notice)
	}
	if b.effects.Late > 0 {
		l.refusals.Warn().Str("space", l.name).Int("count", b.effects.Late).Msg("events had expired when they arrived; see the clock in status")
	}
}
