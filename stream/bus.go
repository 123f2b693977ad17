// Package stream is the daemon's side of NATS: the embedded server, the event
// log, the query service, announcements and stored objects.
package stream

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/names"
)

// Bus is one deployment's streams and bucket. Any goroutine may use it.
type Bus struct {
	nc        *nats.Conn
	js        jetstream.JetStream
	api       string // starts the subjects of JetStream's calls
	health    *health.Board
	prefix    names.Prefix
	team      jetstream.KeyValue
	clustered bool
	// Snapshots has the snapshots' files and bodies, and Work the checkpoints and jobs.
	Snapshots, Work *Bucket
}

// Options describe a deployment. They apply to what Open has to create.
type Options struct {
	Prefix string
	// Replicas is the number of copies in a NATS cluster. 0 means 1. What exists with fewer gets more.
	Replicas int
	// RetryWindow is how long a Nats-Msg-Id makes a retry count once. 0 means two minutes.
	RetryWindow time.Duration
	// After is the position after which a new log starts.
	After uint64
	// Embedded says that the server is this process's own.
	Embedded bool
	// Existing creates nothing, and fails with ErrNoDeployment if something is missing.
	Existing bool
	// Health is told when reading the log fails, and when it works again. It may be nil.
	Health *health.Board
}

// ErrNoDeployment reports that no daemon has set up the streams and buckets yet.
var ErrNoDeployment = errors.New("no embedd daemon with this prefix has run on this NATS server")

// idKey is the stream metadata that tells one event log from another of the same name.
const idKey = "embedd.id"

// Open creates what is missing of a deployment. Streams that exist keep the
// limits that an operator gave them.
func Open(ctx context.Context, nc *nats.Conn, opt Options) (*Bus, error) {
	b := &Bus{nc: nc, api: jetstream.DefaultAPIPrefix, health: opt.Health, prefix: names.Prefix(opt.Prefix), clustered: nc.ConnectedClusterName() != ""}
	if err := b.prefix.Check(); err != nil {
		return nil, err
	}
	if err := checkVersion(nc.ConnectedServerVersion()); err != nil {
		return nil, err
	}
	var err error
	if b.js, err = jetstream.New(nc); err != nil {
		return nil, err
	}
	if opt.Existing { // the last thing that a daemon creates
		if err := b.openTeam(ctx, opt); errors.Is(err, jetstream.ErrBucketNotFound) {
			return nil, ErrNoDeployment
		} else if err != nil {
			return nil, err
		}
	}
	all := func(kind string) string { return b.prefix.Subject(kind, ">") }
	for _, config := range []jetstream.StreamConfig{
		// A full log refuses publishers; it never drops what it has acknowledged.
		{
			Name: b.prefix.Stream(names.Events), Subjects: []string{all(names.Events), all(names.Control)},
			Discard: jetstream.DiscardNew, Duplicates: cmp.Or(opt.RetryWindow, 2*time.Minute), Metadata: map[string]string{idKey: rand.Text()},
		},
		{Name: b.prefix.Stream(names.Snapshots), Subjects: []string{all(names.Snapshots)}, MaxMsgs: 100_000},
		{Name: b.prefix.Stream(names.Rejected), Subjects: []string{all(names.Rejected)}, MaxMsgs: 100_000, MaxBytes: 64 << 20},
		{Name: b.prefix.Stream(names.Jobs), Subjects: []string{all(names.Jobs)}, Retention: jetstream.WorkQueuePolicy, MaxMsgs: 100_000},
	} {
		if opt.Existing {
			break
		}
		if config.Replicas = opt.Replicas; config.Metadata != nil && opt.After > 0 {
			config.FirstSeq = opt.After + 1
		}
		if err := b.ensure(ctx, config, opt.Embedded); err != nil {
			return nil, fmt.Errorf("the stream %s: %w", config.Name, err)
		}
	}
	if b.Snapshots, err = b.openBucket(ctx, b.prefix.Bucket(), opt.Replicas); err == nil {
		b.Work, err = b.openBucket(ctx, b.prefix.WorkBucket(), opt.Replicas)
	}
	if err == nil {
		err = b.openTeam(ctx, opt)
	}
	if err == nil && opt.Replicas > 1 {
		err = b.replicate(ctx, opt.Replicas)
	}
	return b, err
}

func (b *Bus) replicate(ctx context.Context, replicas int) error {
	for _, name := range []string{
		b.prefix.Stream(names.Events), b.prefix.Stream(names.Snapshots), b.prefix.Stream(names.Rejected), b.prefix.Stream(names.Jobs),
		"OBJ_" + b.Snapshots.name, "OBJ_" + b.Work.name, "KV_" + b.team.Bucket(),
	} {
		s, err := b.js.Stream(ctx, name)
		if err == nil && s.CachedInfo().Config.Replicas < replicas {
			config := s.CachedInfo().Config
			config.Replicas = replicas
			_, err = b.js.UpdateStream(ctx, config)
		}
		if err != nil {
			return fmt.Errorf("giving the stream %s %d replicas: %w", name, replicas, err)
		}
	}
	return nil
}

// checkVersion refuses servers that lack stream metadata, or on which a crash
// could erase a stream.
func checkVersion(version string) error {
	v := make([]int, 3)
	if _, err := fmt.Sscanf(version, "%d.%d.%d", &v[0], &v[1], &v[2]); err == nil && slices.Compare(v, []int{2, 10, 23}) < 0 {
		return fmt.Errorf("the NATS server is version %s, which is too old; embedd needs 2.10.23 or later", version)
	}
	return nil
}

func (b *Bus) ensure(ctx context.Context, want jetstream.StreamConfig, embedded bool) error {
	s, err := b.js.Stream(ctx, want.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		s, err = b.js.CreateStream(ctx, want)
	}
	if errors.Is(err, nats.ErrNoResponders) && !b.clustered || errors.Is(err, jetstream.ErrJetStreamNotEnabled) {
		return errors.New("the NATS server has no JetStream; start it with -js")
	}
	if err != nil {
		return err
	}
	have := s.CachedInfo().Config
	if have.Metadata[refusingKey] != "" && embedded {
		return b.takeEvents(ctx, true)
	}
	for _, subject := range want.Subjects {
		if !slices.Contains(have.Subjects, subject) && have.Metadata[refusingKey] == "" {
			return fmt.Errorf("it exists but does not keep %s; choose another prefix", subject)
		}
	}
	if want.Metadata == nil {
		return nil
	}
	if err := checkDurable(have); err != nil || have.Metadata[idKey] != "" {
		return err
	}
	if have.Metadata == nil {
		have.Metadata = map[string]string{}
	}
	have.Metadata[idKey] = want.Metadata[idKey]
	_, err = b.js.UpdateStream(ctx, have)
	return err
}

// checkDurable refuses an event log that could lose what it has acknowledged.
func checkDurable(c jetstream.StreamConfig) error {
	switch {
	case c.Storage != jetstream.FileStorage || c.PersistMode == jetstream.AsyncPersistMode:
		return errors.New("it must be stored in files, and not asynchronously")
	case c.Retention != jetstream.LimitsPolicy || c.MaxAge > 0 || c.MaxMsgsPerSubject > 0:
		return errors.New("it must have limits retention, without a maximum age or a limit per subject")
	case c.Discard != jetstream.DiscardNew && (c.MaxMsgs > 0 || c.MaxBytes > 0):
		return errors.New("it must discard new messages when full, not old ones")
	}
	return nil
}

// mayReply reports whether a reply may go to a subject. Those of the deployment and of
// NATS itself are out: the asker may have no right to them.
func (b *Bus) mayReply(subject string) bool {
	kind, _ := b.prefix.Split(subject)
	own := strings.HasPrefix(subject, string(b.prefix)+".") && slices.Contains(names.Kinds, kind)
	return subject != "" && subject[0] != '$' && !own
}

// MaxPayload returns the most bytes of data that a message may have, leaving
// room for headers.
func (b *Bus) MaxPayload() int { return int(b.nc.MaxPayload()) - 512 }

// Connected reports whether NATS can be reached.
func (b *Bus) Connected() bool { return b.nc.IsConnected() }

// checkConnection fails at once where a call would wait for its deadline.
func (b *Bus) checkConnection() error {
	if !b.Connected() {
		return fmt.Errorf("there is no connection to NATS: %w", nats.ErrDisconnected)
	}
	return nil
}

// PublishPlaced sends a message on a space's placed subject, at best effort.
func (b *Bus) PublishPlaced(space string, data []byte) error {
	return b.nc.Publish(b.prefix.Subject(names.Placed, space), data)
}
