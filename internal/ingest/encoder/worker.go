package encoder

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/text"
)

const (
	// roundTexts is how many texts are encoded before the space must have taken their vectors.
	roundTexts = 8 * batchTexts
	// slowBatch is the time from which status tells of a batch that the server has not answered.
	slowBatch = 15 * time.Second
	// lastBatch is how long a batch may go on once the daemon stops leading, so that it is not paid for twice.
	lastBatch = time.Second
)

// worker encodes the texts that wait in one space for one encoder.
type worker struct {
	*Loop
	pair
	pauses *pauses
	// stored is the first text of the last round, if its result was put in the log.
	stored space.Waiting
}

// run returns once no text waits, or ctx ends.
func (w *worker) run(ctx context.Context) {
	defer w.Health.Report(w.task(), nil)
	w.pauses = newPauses()
	done := func(r engine.Reading) bool { return !slices.Contains(encodersOf(r), w.encoder) }
	for most := roundTexts; ctx.Err() == nil && !done(w.Engine.Read(w.space)); {
		err := w.round(ctx, most)
		if most = roundTexts; err == nil || ctx.Err() != nil {
			continue
		}
		if !errors.As(err, new(*failure)) { // the server's work may be in vain again
			most = 1
		}
		w.Health.Report(w.task(), err)
		pause, cancel := context.WithTimeout(ctx, w.pauses.after(err))
		_ = w.Engine.AwaitReading(pause, w.space, done) // it is only a pause
		cancel()
	}
}

// round encodes the oldest texts, and puts the results in the log batch by batch.
func (w *worker) round(ctx context.Context, most int) error {
	if w.encoder == api.Builtin {
		return w.step(ctx)
	}
	client, err := w.Clients.Find(w.encoder)
	if err != nil {
		return err
	}
	view, err := w.latest(ctx)
	if err != nil {
		return err
	}
	waiting := w.oldest(view, most)
	if len(waiting) == 0 {
		return nil
	}
	if err := client.checkModel(view); err != nil {
		return err
	}
	if first := w.stored; first == waiting[0] {
		w.stored = space.Waiting{}
		return fmt.Errorf("the space has not taken the vector of the node %q; see `embedd rejected`", first.ID)
	}
	lingering, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(lastBatch, cancel) })()
	length := waiting[0].Length
	for batch := range slices.Chunk(waiting, batchTexts) {
		if err := cmp.Or(ctx.Err(), w.CheckRoom(0)); err != nil {
			return err
		}
		results, failed := w.encode(lingering, client, batch)
		results, mismatch := ofLength(results, &length)
		if len(results) > 0 {
			if err := w.store(lingering, client, w.recordOf(batch, results)); err != nil {
				return err
			}
			w.stored = waiting[0]
			w.pauses.Reset()
			w.Health.Report(w.task(), nil)
		}
		if err := cmp.Or(mismatch, failed); err != nil {
			return err
		}
	}
	return nil
}

// step has the lane encode some more texts with the built-in encoder, and waits for that.
func (w *worker) step(ctx context.Context) error {
	before := w.oldest(w.Engine.Read(w.space).View, 1)
	seq, err := w.Bus.Append(ctx, w.space, "", space.Encoded{Encoder: api.Builtin}.Message())
	if err == nil {
		err = w.Engine.Await(ctx, w.space, seq)
	}
	if err != nil {
		return err
	} else if len(before) > 0 && slices.Equal(before, w.oldest(w.Engine.Read(w.space).View, 1)) {
		return fmt.Errorf("the space has not encoded the text of the node %q; see `embedd rejected`", before[0].ID)
	}
	w.pauses.Reset()
	w.Health.Report(w.task(), nil)
	return nil
}

// latest returns the space once it has applied the whole log, which may hold vectors from the last round, from
// before a restart, or from another leader. It is nil if there is none.
func (w *worker) latest(ctx context.Context) (*space.View, error) {
	log, err := w.Bus.Log(ctx)
	if err == nil {
		err = w.Engine.Await(ctx, w.space, log.Last)
	}
	return w.Engine.Read(w.space).View, err
}

// oldest returns some texts that wait for vectors of one length.
func (w *worker) oldest(view *space.View, most int) (waiting []space.Waiting) {
	if view == nil {
		return nil
	}
	for each := range view.Waiting(w.encoder) {
		if len(waiting) == most || len(waiting) > 0 && each.Length != waiting[0].Length {
			break
		}
		waiting = append(waiting, each)
	}
	return waiting
}

func (w *worker) encode(ctx context.Context, client *Client, batch []space.Waiting) ([]text.Result, error) {
	defer w.Health.Watch(w.request(), slowBatch)()
	select {
	case w.turns[w.encoder] <- struct{}{}:
		defer func() { <-w.turns[w.encoder] }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	texts := make([]string, len(batch))
	for k, each := range batch {
		texts[k] = each.Text
	}
	return client.Encode(ctx, texts)
}

// recordOf joins some results to the first texts of a batch, and counts them.
func (w *worker) recordOf(batch []space.Waiting, results []text.Result) (record []space.EncodedText) {
	for k, r := range results {
		record = append(record, space.EncodedText{ID: batch[k].ID, Hash: text.Hash(batch[k].Text), Result: r})
		if r.Vector != nil {
			w.texts.WithLabelValues(w.encoder, "vector").Inc()
		} else {
			w.texts.WithLabelValues(w.encoder, "refused").Inc()
		}
	}
	return record
}

// store puts results in the log, in as many messages as they need. It waits out a log that is closed or
// away, since the results have been paid for.
func (w *worker) store(ctx context.Context, client *Client, record []space.EncodedText) error {
	message := space.Encoded{Encoder: w.encoder, Model: client.model(), Texts: record}.Message()
	if half := len(record) / 2; half > 0 && len(message) > w.Bus.MaxPayload() {
		return errors.Join(w.store(ctx, client, record[:half]), w.store(ctx, client, record[half:]))
	}
	return w.Health.Retry(ctx, w.task(), func() error {
		_, err := w.Bus.Append(ctx, w.space, "", message)
		return err
	})
}
