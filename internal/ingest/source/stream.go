package source

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/pull"
	"github.com/embedd/embedd/internal/space/parcel"
)

// callTime bounds one call to NATS. In a cluster, one that is made during an election is never answered.
const callTime = 2 * time.Second

// holder is the stream that a source reads.
type holder struct {
	*jetstream.StreamInfo
	stores subjects
}

var errNoStream = errors.New("no stream holds it")

// streamName returns the stream that the config names, or else the one that has any of the subject.
func (s *source) streamName(ctx context.Context) (string, error) {
	if s.Stream != "" {
		return s.Stream, nil
	}
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	var found []string
	holders := s.JetStream.StreamNames(ctx, jetstream.WithStreamListSubject(s.Subject))
	for name := range holders.Name() {
		found = append(found, name)
	}
	switch {
	case holders.Err() != nil:
		return "", fmt.Errorf("looking for the stream of %s: %w", s.Subject, holders.Err())
	case len(found) > 1:
		return "", fmt.Errorf("the streams %s each hold a part of %s; make a source for each, and name its stream", strings.Join(found, " and "), s.Subject)
	case len(found) == 0:
		return "", fmt.Errorf("it waits for a stream on %s, since %w; make one, or give the source `create: true`", s.Subject, errNoStream)
	}
	return found[0], nil
}

// findStream returns the stream to read, unless reading it would miss messages or take them from others.
// Only a stream that the config names may hold just a part of the subject.
func (s *source) findStream(ctx context.Context) (holder, error) {
	name, err := s.streamName(ctx)
	if err != nil {
		return holder{}, err
	}
	info, err := s.describe(ctx, name)
	if err != nil {
		return holder{}, err
	}
	const mostCopies = 3
	intake := s.intake(ctx, info.Config, mostCopies)
	h := holder{StreamInfo: info, stores: intake.storedAs(info.Config)}
	switch renamed := intake.matching(s.Subject).storedAs(info.Config).outside(s.Subject); {
	case info.Config.Retention != jetstream.LimitsPolicy:
		err = errors.New("deletes messages as they are read, so reading or copying it would take them from others; " +
			"let it republish them on another subject, which a stream with limits retention holds, and read that")
	case len(renamed) > 0:
		err = fmt.Errorf("has a subject_transform, and stores messages of %s as %s; give the source the subject as it is stored, and `stream: %s`", s.Subject, renamed, name)
	case len(h.stores.matching(s.Subject)) == 0:
		err = fmt.Errorf("does not hold %s; it holds %s", s.Subject, h.stores)
	case s.Stream == "" && !intake.cover(s.Subject):
		err = fmt.Errorf("holds only a part of %s, which is %s; add the rest to its subjects, or read just that part with `stream: %s`", s.Subject, intake.matching(s.Subject), name)
	}
	if err != nil {
		return holder{}, fmt.Errorf("the stream %s %w", name, err)
	}
	return h, nil
}

// readsAll reports whether each position of a stream is for the source.
func (s *source) readsAll(h holder) bool {
	return len(h.stores.outside(s.Subject)) == 0 && !skipsPositions(h.Config)
}

// skipsPositions reports whether a stream mirrors only some subjects of another.
func skipsPositions(c jetstream.StreamConfig) bool {
	return c.Mirror != nil && (c.Mirror.FilterSubject != "" || len(c.Mirror.SubjectTransforms) > 0)
}

// continues reports whether a position is one of a stream, and not of another that had its name.
func (s *source) continues(ctx context.Context, info *jetstream.StreamInfo, at parcel.Position) (bool, error) {
	state := info.State
	if at.Stream != info.Config.Name || at.Seq > state.LastSeq {
		return false, nil
	}
	// What the stream has up to the position cannot be later than that.
	m, err := s.firstFrom(ctx, at.Stream, ">", max(at.Seq, 1))
	if m.Seq != at.Seq {
		m = stored{Seq: state.FirstSeq, Time: state.FirstTime}
	}
	return err == nil && (state.Msgs == 0 || m.Seq > at.Seq || m.Time.UnixNano() <= at.Time), err
}

// describe returns a stream as its leader knows it.
func (s *source) describe(ctx context.Context, name string) (*jetstream.StreamInfo, error) {
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	stream, err := s.JetStream.Stream(ctx, name)
	if err != nil {
		return nil, fmt.Errorf("the stream %s: %w", name, err)
	}
	info := stream.CachedInfo()
	if c := info.Cluster; c != nil && len(c.Replicas) > 0 && c.Leader == "" {
		return nil, fmt.Errorf("the stream %s has no leader", name)
	}
	return info, nil
}

// stored is where and when a stream has stored a message. The zero value is none.
type stored struct {
	Seq  uint64    `json:"seq"`
	Time time.Time `json:"time"`
}

// firstFrom returns a stream's first message on a subject from a position on. It asks the stream's
// leader, where the client's GetMsg may ask a replica that is behind.
func (s *source) firstFrom(ctx context.Context, stream, subject string, seq uint64) (stored, error) {
	ctx, cancel := context.WithTimeout(ctx, callTime)
	defer cancel()
	var reply struct {
		Error   *jetstream.APIError `json:"error"`
		Message stored              `json:"message"`
	}
	request, _ := json.Marshal(map[string]any{"seq": seq, "next_by_subj": subject}) // these always encode
	m, err := s.JetStream.Conn().RequestWithContext(ctx, pull.Subject(s.JetStream, "STREAM.MSG.GET", stream), request)
	if err == nil {
		err = json.Unmarshal(m.Data, &reply)
	}
	if err == nil && reply.Error != nil && !errors.Is(reply.Error, jetstream.ErrMsgNotFound) {
		err = reply.Error
	}
	if err != nil {
		return stored{}, fmt.Errorf("reading from the stream %s: %w", stream, err)
	}
	return reply.Message, nil
}
