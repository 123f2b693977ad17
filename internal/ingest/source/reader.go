package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/pull"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/space/parcel"
)

// reader goes through a user's stream by one consumer, and notes what it misses there.
type reader struct {
	*source
	*ahead
	stream holder // as it was opened
	at     parcel.Position
	memory parcel.Memory
	// unfiltered says that the consumer delivers every subject. In a stream with holes, only that tells
	// them from the messages on other subjects.
	unfiltered bool
	overdue    bool // a message waited at the last silence

	// These are since the last parcel.
	gaps    []span // positions that were passed over
	ignored bool   // a message on the subject did not count
	start   string // what may be missing where the source has started in this stream
}

type span struct{ first, last uint64 }

// holes returns how many messages were deleted between a stream's first and last.
// A mirror with a filter has holes by design, which count only if its limits make some too.
func holes(info *jetstream.StreamInfo) uint64 {
	state, c := info.State, info.Config
	if state.Msgs == 0 || skipsPositions(c) && c.MaxMsgsPerSubject <= 0 && !c.AllowMsgTTL {
		return 0
	}
	return max(state.LastSeq-state.FirstSeq+1, state.Msgs) - state.Msgs
}

// open returns a reader of what follows that which a space has taken. Close it after use.
func (s *source) open(ctx context.Context, taken space.Source) (*reader, error) {
	if err := s.provide(ctx); err != nil {
		return nil, err
	}
	stream, err := s.findStream(ctx)
	if err != nil {
		return nil, err
	}
	r := &reader{source: s, stream: stream, at: taken.At, memory: taken.Memory.Clone(), unfiltered: holes(stream.StreamInfo) > 0}
	goesOn, err := s.continues(ctx, stream.StreamInfo, r.at)
	if err == nil && !goesOn {
		err = r.startAnew(ctx)
	}
	if err != nil {
		return nil, err
	}
	if mirror := stream.Config.Mirror; mirror != nil {
		r.memory.Mirrors = mirror.Name
	}
	briefly, cancel := context.WithTimeout(ctx, 2*callTime)
	defer cancel()
	consumer, err := pull.Open(briefly, s.JetStream, r.at.Stream, r.filter(), r.at.Seq+1)
	if err != nil {
		return nil, fmt.Errorf("making a consumer of the stream %s: %w", r.at.Stream, err)
	}
	if _, err := r.look(ctx); err != nil {
		consumer.Close()
		return nil, err
	}
	r.ahead = readAhead(ctx, consumer)
	return r, nil
}

func (r *reader) filter() string {
	if r.unfiltered {
		return ">"
	}
	return r.Subject
}

// startAnew moves to the beginning of a stream that does not continue the position.
func (r *reader) startAnew(ctx context.Context) error {
	old, state := r.at, r.stream.State
	counted, err := r.countedBefore(ctx)
	if err != nil {
		return err
	}
	r.at = parcel.Position{Stream: r.stream.Config.Name, Seq: max(state.FirstSeq, 1) - 1, Time: old.Time, Rewound: old.Time != 0}
	r.memory = parcel.Memory{Counted: counted, History: state.LastSeq, Holes: holes(r.stream.StreamInfo)}
	if r.at.Rewound {
		r.start = fmt.Sprintf("the source %q had read the stream %s up to %d, but that was replaced or has lost its end; it goes on in %s with what has not counted, and later messages that are not there are lost",
			r.Name, old.Stream, old.Seq, r.at.Stream)
	} else if r.owns(r.at.Stream) && r.at.Seq > 0 {
		r.start = fmt.Sprintf("the source %q starts at message %d of the stream %s, which no longer has the earlier ones", r.Name, r.at.Seq+1, r.at.Stream)
	}
	return nil
}

// look returns the state of the stream, unless that must be opened again.
func (r *reader) look(ctx context.Context) (jetstream.StreamState, error) {
	info, err := r.describe(ctx, r.at.Stream)
	if err != nil {
		return jetstream.StreamState{}, err
	}
	replaced := !info.Created.Equal(r.stream.Created) || info.State.LastSeq < r.at.Seq
	if replaced || !reflect.DeepEqual(info.Config, r.stream.Config) || !r.unfiltered && holes(info) > 0 {
		return jetstream.StreamState{}, fmt.Errorf("the stream %s has changed", r.at.Stream)
	}
	return info.State, nil
}

// read passes on the messages that wait and count, for as long as take wants more. It returns after a
// second at the latest.
func (r *reader) read(ctx context.Context, take func(*nats.Msg, *nats.MsgMetadata) (more bool)) error {
	const gatherTime = 50 * time.Millisecond
	m, meta, err := r.next(ctx)
	if errors.Is(err, pull.ErrSilent) {
		return r.catchUp(ctx)
	}
	r.overdue = false
	gathering, cancel := context.WithTimeout(ctx, gatherTime)
	defer cancel()
	for ; err == nil; m, meta, err = r.next(gathering) {
		if meta.Sequence.Stream <= r.at.Seq {
			return errors.New("the consumer went back")
		}
		r.skipTo(meta.Sequence.Stream - 1)
		r.moveTo(meta.Sequence.Stream, meta.Timestamp)
		if r.counts(m) && !take(m, meta) || meta.NumPending == 0 && !r.hasMore() {
			return nil
		}
	}
	if errors.Is(err, context.DeadlineExceeded) || errors.Is(err, pull.ErrSilent) {
		return nil
	}
	return err
}

// counts reports whether the message at the reader's position is to give events. The server's marker
// of an expired subject is not, nor is a schedule, whose message the server stores again when it is due.
func (r *reader) counts(m *nats.Msg) bool {
	if r.unfiltered && !server.SubjectMatchesFilter(m.Subject, r.Subject) {
		return false
	}
	ignored := r.hasCounted(m) || m.Header.Get(server.JSMarkerReason) != "" || m.Header.Get(server.JSSchedulePattern) != ""
	r.ignored = r.ignored || ignored
	return !ignored
}

// skipTo passes over positions at which the source has no message.
func (r *reader) skipTo(seq uint64) {
	if seq > r.at.Seq {
		r.gaps = append(r.gaps, span{r.at.Seq + 1, seq})
	}
}

// moveTo moves to a message. The position stays rewound until one is later than all that have counted.
func (r *reader) moveTo(seq uint64, stored time.Time) {
	r.at.Seq = seq
	if !stored.IsZero() && stored.UnixNano() > r.at.Time {
		r.at.Time, r.at.Rewound = stored.UnixNano(), false
	}
}

// catchUp follows a silence. It moves past the messages on other subjects, which would otherwise look
// lost once the stream drops them.
func (r *reader) catchUp(ctx context.Context) error {
	state, err := r.look(ctx)
	if err != nil || state.LastSeq == r.at.Seq {
		return err
	}
	next, err := r.firstFrom(ctx, r.at.Stream, r.filter(), r.at.Seq+1)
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

// loss returns what was missed since the last call.
func (r *reader) loss(ctx context.Context) (loss parcel.Loss, err error) {
	gaps, start := r.gaps, r.start
	r.gaps, r.start = r.gaps[:0], ""
	if start != "" {
		return parcel.Loss{Text: start, Subject: r.Subject, First: r.at.Seq}, nil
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
		if !r.unfiltered { // there are no holes, so what the stream's start has not passed is on other subjects
			gap.last = min(gap.last, max(state.FirstSeq, 1)-1)
		}
		if end := min(gap.last, r.memory.History); gap.first <= end {
			old := min(end-gap.first+1, r.memory.Holes)
			gap.first, r.memory.Holes = gap.first+old, r.memory.Holes-old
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
	if !r.readsAll(r.stream) {
		loss.Text += ", though not all need have been on " + r.Subject
	}
	return loss, nil
}
