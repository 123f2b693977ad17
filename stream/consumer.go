package stream

import (
	"context"
	"fmt"

	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/base/pull"
)

// consume makes a consumer of the event log that starts at a position. An empty filter takes all
// subjects. The caller must check the log's identity afterwards, and close the consumer.
func (b *Bus) consume(ctx context.Context, filter string, from uint64) (consumer *pull.Consumer, err error) {
	name := b.prefix.Stream(names.Events)
	err = b.persist(ctx, 0, func(ctx context.Context) (err error) {
		consumer, err = pull.Open(ctx, b.js, name, filter, from)
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("making a consumer of the stream %s: %w", name, err)
	}
	return consumer, nil
}

// next is the consumer's Next, for entries.
func (b *Bus) next(ctx context.Context, consumer *pull.Consumer) (Entry, error) {
	m, meta, err := consumer.Next(ctx)
	if err != nil {
		return Entry{}, err
	}
	entry := b.entry(m.Subject, meta.Sequence.Stream, meta.Timestamp, m.Data)
	entry.Pending = meta.NumPending
	return entry, nil
}
