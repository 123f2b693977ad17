// Package source reads the user's own subjects, and puts their events in the log.
//
// Only the leader reads. It keeps nothing: how far a source is read is part of its space, and
// package parcel says why each message then counts once. A user's stream is only ever read; own.go
// looks after those that the daemon creates.
package source

import (
	"context"
	"fmt"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/mapping"
	"github.com/embedd/embedd/internal/space"
)

// Streams is where the user's streams are, and how one is made.
type Streams struct {
	JetStream jetstream.JetStream
	Prefix    names.Prefix
	Replicas  int
	// MaxBytes is the daemon's nats_max_bytes, or 0.
	MaxBytes int64
}

// Options are what the sources work with.
type Options struct {
	Streams
	// Embedded says that the NATS server is this process's own.
	Embedded bool

	Bus    ports.Bus
	Engine *engine.Engine
	Health *health.Board
}

// Sources is all of a daemon's.
type Sources struct {
	Options
	all []*source
}

type source struct {
	configs.Source
	*Options
	mapping *mapping.Mapping // only the leader's duty uses it
	task    health.Task
	backlog backlog
}

// Check refuses a source that would read the deployment's own messages, or the replies to requests.
func Check(sources []configs.Source, prefix names.Prefix) error {
	taken := []string{"_INBOX.>", "_EMBEDD.>", "$JS.>", "$SRV.>", "$SYS.>"}
	for _, kind := range names.Kinds {
		taken = append(taken, prefix.Subject(kind, ">"))
	}
	for _, s := range sources {
		for _, subject := range taken {
			if server.SubjectsCollide(s.Subject, subject) {
				return fmt.Errorf("the subject %q of the source %q overlaps %s, which is not for sources; start it with a word of your own", s.Subject, s.Name, subject)
			}
		}
	}
	return nil
}

// New returns some sources that are not yet being read.
func New(opt Options, config []configs.Source) (*Sources, error) {
	s := &Sources{Options: opt}
	for _, c := range config {
		m, err := mapping.New(c.Events, c.TimeFormat)
		if err != nil {
			return nil, fmt.Errorf("the source %q: %w", c.Name, err)
		}
		task := health.Task{Name: fmt.Sprintf("reading the source %q", c.Name), Space: c.Space}
		s.all = append(s.all, &source{Source: c, Options: &s.Options, mapping: m, task: task})
	}
	return s, nil
}

// Prepare sets up the daemon's own streams, so that nothing is lost that is published once the
// daemon is ready. The leader tries again what fails here, and reports it.
func (s *Sources) Prepare(ctx context.Context) {
	for _, each := range s.all {
		if each.provide(ctx) != nil {
			continue
		}
		if stream, err := each.findStream(ctx); err == nil && s.owns(stream.Config.Name) {
			_ = s.secure(ctx, stream.Config)
		}
	}
}

// AwaitSpaces returns once each source has created its space, or when ctx ends.
func (s *Sources) AwaitSpaces(ctx context.Context) {
	for _, each := range s.all {
		for each.applied().At.Stream == "" && wait.Pause(ctx, 5*time.Millisecond) {
			continue
		}
	}
}

// Duties returns what the leader does, each until its context ends.
func (s *Sources) Duties() (duties []func(context.Context)) {
	for _, each := range s.all {
		duties = append(duties, each.run, func(ctx context.Context) { each.tend(ctx, s.all) })
	}
	return duties
}

// applied returns what the space has taken from the source.
func (s *source) applied() space.Source {
	if view := s.Engine.Read(s.Space).View; view != nil {
		return view.Source(s.Name)
	}
	return space.Source{}
}
