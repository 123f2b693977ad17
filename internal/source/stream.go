package source

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/pull"
)

const (
	// callTime bounds one call to NATS. In a cluster, one that is made during an election is never answered.
	callTime = 2 * time.Second
	// ownStreamBytes bounds a stream that the daemon creates, which then drops its oldest messages. It is
	// half of the usual min_free, since nothing closes such a stream when the disk runs short.
	ownStreamBytes = 256 << 20
)

// findStream returns the name of the stream to read. It creates one if none holds the subject.
func (s *source) findStream(ctx context.Context) (string, error) {
	if s.Stream != "" {
		return s.Stream, nil
	}
	ctx, cancel := context.WithTimeout(ctx, 2*callTime)
	defer cancel()
	var found []string
	holders := s.JetStream.StreamNames(ctx, jetstream.WithStreamListSubject(s.Subject))
	for name := range holders.Name() {
		found = append(found, name)
	}
	own := s.Prefix.Stream("source_")
	switch {
	case holders.Err() != nil:
		return "", fmt.Errorf("looking for the stream of %s: %w", s.Subject, holders.Err())
	case len(found) > 1:
		return "", fmt.Errorf("the streams %s each hold a part of %s; make a source for each, and name its stream", strings.Join(found, " and "), s.Subject)
	case len(found) == 0:
		return own + s.Name, s.provide(ctx, own+s.Name)
	case strings.HasPrefix(found[0], own):
		return found[0], s.provide(ctx, found[0])
	}
	return found[0], nil
}

// provide makes one of the daemon's own streams hold all of the subject.
func (s *source) provide(ctx context.Context, name string) error {
	stream, err := s.JetStream.Stream(ctx, name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		config := jetstream.StreamConfig{Name: name, Subjects: []string{s.Subject}, Replicas: s.Replicas, MaxBytes: ownStreamBytes}
		if s.MaxBytes > 0 {
			config.MaxBytes = min(ownStreamBytes, s.MaxBytes/10)
		}
		_, err = s.JetStream.CreateStream(ctx, config)
	} else if err == nil && !holds(stream.CachedInfo().Config.Subjects, s.Subject) {
		config := stream.CachedInfo().Config
		config.Subjects = append(slices.DeleteFunc(config.Subjects, s.covers), s.Subject)
		_, err = s.JetStream.UpdateStream(ctx, config)
	}
	if err != nil {
		return fmt.Errorf("no stream holds %s, and %s cannot be made to: %w", s.Subject, name, err)
	}
	return nil
}

func holds(subjects []string, subject string) bool {
	return slices.ContainsFunc(subjects, func(have string) bool { return server.SubjectMatchesFilter(subject, have) })
}

func (s *source) covers(subject string) bool { return server.SubjectMatchesFilter(subject, s.Subject) }

// readsAll reports whether each message of a stream is for the source.
func (s *source) readsAll(c jetstream.StreamConfig) bool {
	others := slices.ContainsFunc(c.Subjects, func(subject string) bool { return !s.covers(subject) })
	return !others && c.Mirror == nil && len(c.Sources) == 0 && c.SubjectTransform == nil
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
