package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/pull"
	"github.com/embedd/embedd/internal/source/parcel"
)

// reader goes through a user's stream by one consumer, and notes what it misses there.
type reader struct {
	*source
	*ahead
	at      parcel.Position
	created time.Time // of the stream
	all     bool      // each of its messages is for the source
	// history is where the stream ended when the source first met it. Holes up to there are no loss.
	history uint64
	overdue bool // a message waited at the last silence

	gaps     []span // positions that were passed over since the last call of loss
	replaced string // describes a change of the stream since then, if any
}

type span struct{ first, last uint64 }

// open returns a reader of what follows a position. Close it after use.
func (s *source) open(ctx context.Context, at parcel.Position) (*reader, error) {
	name, err := s.findStream(ctx)
	if err != nil {
		return nil, err
	}
	info, err := s.describe(ctx, name)
	if err != nil {
		return nil, err
	}
	if info.Config.Retention != jetstream.LimitsPolicy {
		return nil, fmt.Errorf("the stream %s deletes messages as they are read, so reading would take them from others; "+
			"let a stream with limits retention copy them, and name that as the source's stream", name)
	}
	r := &reader{source: s, at: at, created: info.Created, all: s.readsAll(info.Config)}
	if err := r.locate(ctx, info); err != nil {
		return nil, err
	}
	briefly, cancel := context.WithTimeout(ctx, 2*callTime)
	defer cancel()
	consumer, err := pull.Open(briefly, s.JetStream, name, s.Subject, r.at.Seq+1)
	if err != nil {
		return nil, fmt.Errorf("making a consumer of the stream %s: %w", name, err)
	}
	if _, err := r.look(ctx); err != nil {
		consumer.Close()
		return nil, err
	}
	r.ahead = readAhead(ctx, consumer)
	return r, nil
}

// locate starts anew unless a stream continues the position.
func (r *reader) locate(ctx context.Context, info *jetstream.StreamInfo) error {
	old, state := r.at, info.State
	if old.Stream == info.Config.Name && old.Seq <= state.LastSeq {
		// What the stream has up to the position cannot be later than that.
		m, err := r.firstFrom(ctx, old.Stream, ">", max(old.Seq, 1))
		if m.Seq != old.Seq {
			m = stored{Seq: state.FirstSeq, Time: state.FirstTime}
		}
		if err != nil || state.Msgs == 0 || m.Seq > old.Seq || m.Time.UnixNano() <= old.Time {
			return err
		}
	}
	r.at = parcel.Position{Stream: info.Config.Name, Seq: max(state.FirstSeq, 1) - 1, Time: old.Time, Rewound: old.Time != 0}
	r.history = state.LastSeq
	if r.at.Rewound {
		r.replaced = fmt.Sprintf("the source %q had read the stream %s up to %d, but that was replaced or has lost its end; what it had beyond is lost, and %s is read from %s on",
			r.Name, old.Stream, old.Seq, r.at.Stream, time.Unix(0, old.Time).UTC().Format(time.RFC3339))
	}
	return nil
}

// look returns the state of the stream, unless that is no longer the one that was opened.
func (r *reader) look(ctx context.Context) (jetstream.StreamState, error) {
	info, err := r.describe(ctx, r.at.Stream)
	if err != nil {
		return jetstream.StreamState{}, err
	}
	if !info.Created.Equal(r.created) || info.State.LastSeq < r.at.Seq {
		return jetstream.StreamState{}, fmt.Errorf("the stream %s has changed", r.at.Stream)
	}
	return info.State, nil
}

// read passes on the messages that wait, for as long as take wants more. It reports whether there were
// none for a second.
func (r *reader) read(ctx context.Context, take func(*nats.Msg, *nats.MsgMetadata) (more bool)) (idle bool, err error) {
	const gatherTime = 50 * time.Millisecond
	m, meta, err := r.next(ctx)
	if errors.Is(err, pull.ErrSilent) {
		return true, r.catchUp(ctx)
	}
	r.overdue = false
	gathering, cancel := context.WithTimeout(ctx, gatherTime)
	defer cancel()
	for ; err == nil; m, meta, err = r.next(gathering) {
		if meta.Sequence.Stream <= r.at.Seq {
			return false, errors.New("the consumer went back")
		}
		r.skipTo(meta.Sequence.Stream - 1)
		isNew := r.moveTo(meta.Sequence.Stream, meta.Timestamp)
		if isNew && !take(m, meta) || meta.NumPending == 0 && !r.hasMore() {
			return false, nil
		}
	}
	if errors.Is(err, context.DeadlineExceeded) || errors.Is(err, pull.ErrSilent) {
		return false, nil
	}
	return false, err
}

// skipTo passes over positions at which the source has no message.
func (r *reader) skipTo(seq uint64) {
	if seq > r.at.Seq {
		r.gaps = append(r.gaps, span{r.at.Seq + 1, seq})
	}
}

// moveTo reports whether the message at a position has not counted before.
func (r *reader) moveTo(seq uint64, stored time.Time) (isNew bool) {
	r.at.Seq = seq
	if stored.IsZero() || r.at.Rewound && stored.UnixNano() <= r.at.Time {
		return false
	}
	r.at.Time, r.at.Rewound = max(r.at.Time, stored.UnixNano()), false
	return true
}

// catchUp follows a silence. It moves past the messages on other subjects, which would otherwise look
// lost once the stream drops them.
func (r *reader) catchUp(ctx context.Context) error {
	state, err := r.look(ctx)
	if err != nil || state.LastSeq == r.at.Seq {
		return err
	}
	next, err := r.firstFrom(ctx, r.at.Stream, r.Subject, r.at.Seq+1)
	switch {
	case err != nil:
		return err
	case next.Seq == 0:
		r.skipTo(state.LastSeq)
		r.moveTo(state.LastSeq, state.LastTime)
	case r.overdue:
		return fmt.Errorf("%w of the stream %s after %d, although it has more", pull.ErrSilent, r.at.Stream, r.at.Seq)
	}
	r.overdue = next.Seq != 0
	return nil
}

// loss returns what was missed since the last call. In a stream with other subjects, only a gap that
// its start has passed can be told from those.
func (r *reader) loss(ctx context.Context) (loss parcel.Loss, err error) {
	gaps, replaced := r.gaps, r.replaced
	r.gaps, r.replaced = r.gaps[:0], ""
	if replaced != "" {
		return parcel.Loss{Text: replaced, Subject: r.Subject, First: r.at.Seq}, nil
	}
	if len(gaps) == 0 {
		return loss, nil
	}
	state, err := r.look(ctx)
	if err != nil {
		return loss, err
	}
	var last uint64
	for _, gap := range gaps {
		if !r.all || gap.last <= r.history {
			gap.last = min(gap.last, max(state.FirstSeq, 1)-1)
		}
		if gap.first <= gap.last {
			loss.First, last = cmp.Or(loss.First, gap.first), gap.last
			loss.Count += gap.last - gap.first + 1
		}
	}
	if loss.Count == 0 {
		return loss, nil
	}
	loss.Subject = r.Subject
	loss.Text = fmt.Sprintf("the source %q has lost messages %d to %d of the stream %s: %d of them were deleted before they were read", r.Name, loss.First, last, r.at.Stream, loss.Count)
	if !r.all {
		loss.Text += ", though not all need have been on " + r.Subject
	}
	return loss, nil
}
