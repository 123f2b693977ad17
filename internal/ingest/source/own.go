package source

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/stream"
)

const (
	// ownStreamBytes bounds a stream that the daemon creates, which then refuses publishers. It is
	// half of the usual min_free, since nothing closes such a stream when the disk runs short.
	ownStreamBytes = 256 << 20
	// keptShare is the part of such a stream in which applied messages stay, so that a new source or a
	// restored backup can read them. The rest is free for a burst.
	keptShare = 0.5
	// nearlyFull is the part from which status warns.
	nearlyFull = 0.9
)

// owns reports whether a stream is one that the deployment has created for a source.
func (s Streams) owns(name string) bool { return strings.HasPrefix(name, s.Prefix.Stream("source_")) }

// fullness returns the part of a stream's limits that is taken.
func fullness(info *jetstream.StreamInfo) float64 {
	share := func(used uint64, limit int64) float64 {
		if limit <= 0 {
			return 0
		}
		return float64(used) / float64(limit)
	}
	return max(share(info.State.Bytes, info.Config.MaxBytes), share(info.State.Msgs, info.Config.MaxMsgs))
}

// provide makes one of the daemon's own streams hold the subject, unless a user's has any of it. On an outside
// server that takes Create: a stream answers every request on its subjects, before the user's service can.
func (s *source) provide(ctx context.Context) error {
	if s.Stream != "" || !s.Embedded && !s.Create {
		return nil
	}
	name, err := s.streamName(ctx)
	if errors.Is(err, errNoStream) {
		name = s.Prefix.Stream("source_") + s.Name
	} else if err != nil || !s.owns(name) {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, 2*callTime)
	defer cancel()
	existing, err := s.JetStream.Stream(ctx, name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		config := jetstream.StreamConfig{Name: name, Subjects: []string{s.Subject}, Replicas: s.Replicas, MaxBytes: ownStreamBytes, Discard: jetstream.DiscardNew}
		if s.MaxBytes > 0 {
			config.MaxBytes = min(ownStreamBytes, s.MaxBytes/10)
		}
		if _, err = s.JetStream.CreateStream(ctx, config); err == nil && s.Embedded {
			err = stream.Rewrite(ctx, s.JetStream, config)
		}
	} else if err == nil && !subjects(existing.CachedInfo().Config.Subjects).cover(s.Subject) {
		config := existing.CachedInfo().Config
		config.Subjects = append(subjects(config.Subjects).outside(s.Subject), s.Subject)
		_, err = s.JetStream.UpdateStream(ctx, config)
	}
	if err != nil {
		return fmt.Errorf("no stream holds %s, and %s cannot be made to: %w", s.Subject, name, err)
	}
	return nil
}

// secure makes one of the daemon's own streams keep what it has acknowledged: it refuses publishers when it
// is full, and has no fewer replicas than the deployment.
func (s Streams) secure(ctx context.Context, config jetstream.StreamConfig) error {
	if config.Discard == jetstream.DiscardNew && config.Replicas >= s.Replicas {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, 2*callTime)
	defer cancel()
	config.Discard, config.Replicas = jetstream.DiscardNew, max(config.Replicas, s.Replicas)
	if _, err := s.JetStream.UpdateStream(ctx, config); err != nil {
		return fmt.Errorf("changing the stream %s: %w", config.Name, err)
	}
	return nil
}

// tend secures and trims the source's stream whenever that is one of the daemon's own, until ctx ends.
// Any of all the sources may read the same stream.
func (s *source) tend(ctx context.Context, all []*source) {
	const quick, slow = 100 * time.Millisecond, 2 * time.Second // with and without new messages
	task := health.Task{Name: fmt.Sprintf("keeping room in the stream of the source %q", s.Name), Space: s.Space}
	defer s.Health.Report(task, nil)
	var seq uint64
	for tended := (time.Time{}); wait.Pause(ctx, quick); {
		at := s.applied().At
		if !s.owns(at.Stream) {
			s.Health.Report(task, nil)
			continue
		}
		if at.Seq == seq && time.Since(tended) < slow {
			continue
		}
		seq, tended = at.Seq, time.Now()
		info, err := s.describe(ctx, at.Stream)
		if err == nil {
			err = errors.Join(s.secure(ctx, info.Config), s.trim(ctx, info, all))
		}
		s.Health.Report(task, err)
	}
}

// trim deletes the source's oldest messages from a stream that is fuller than keptShare, as far as the
// space of every source that reads them has committed them. Their events are then in the log or in
// a checkpoint, from which a lost store is rebuilt.
func (s *source) trim(ctx context.Context, info *jetstream.StreamInfo, all []*source) error {
	full, state := fullness(info), info.State
	if full <= keptShare {
		return nil
	}
	last, purge := state.LastSeq, []jetstream.StreamPurgeOpt{jetstream.WithPurgeSubject(s.Subject)}
	if s.takesAll(info.Config) {
		last, purge = last-uint64(float64(state.Msgs)*keptShare/full), nil
	} else if slices.ContainsFunc(all, func(other *source) bool { return other.takesAll(info.Config) }) {
		return nil // that one trims
	}
	for _, other := range all {
		if !other.mayRead(info.Config, s.Subject) {
			continue
		}
		at := other.applied().At
		if goesOn, err := other.continues(ctx, info, at); !goesOn {
			return err
		}
		last = min(last, at.Seq)
	}
	if last < state.FirstSeq {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, 10*callTime)
	defer cancel()
	stream, err := s.JetStream.Stream(ctx, info.Config.Name)
	if err == nil && stream.CachedInfo().Created.Equal(info.Created) {
		err = stream.Purge(ctx, append(purge, jetstream.WithPurgeSequence(last+1))...)
	}
	if err != nil {
		return fmt.Errorf("trimming the stream %s: %w", info.Config.Name, err)
	}
	return nil
}

// mayRead reports whether the source wants any of a subject from a stream, whether or not it has begun.
func (s *source) mayRead(c jetstream.StreamConfig, subject string) bool {
	return (s.Stream == "" || s.Stream == c.Name) && len(subjects(c.Subjects).matching(subject).matching(s.Subject)) > 0
}

// takesAll reports whether the source wants all of a stream's subjects.
func (s *source) takesAll(c jetstream.StreamConfig) bool {
	return s.mayRead(c, ">") && len(subjects(c.Subjects).outside(s.Subject)) == 0
}
