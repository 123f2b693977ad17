// Package stream is the daemon's side of NATS: the embedded server, the event
// log, the query service, announcements and stored objects. What is queued before the
// log, and when that is closed, is for the packages ingest and capacity to decide.
package stream

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/names"
)

// Bus is one deployment's streams and bucket. Any goroutine may use it.
type Bus struct {
	nc        *nats.Conn
	js        jetstream.JetStream
	health    *health.Board
	prefix    names.Prefix
	team      jetstream.KeyValue
	clustered bool
	dropped   *dropCounter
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
	// Existing creates nothing, and fails with ErrNoDeployment if something is missing.
	Existing bool
	// Domain is the JetStream domain to use. "" is that of the server that is connected.
	Domain string
	// MaxBytes is shared out among the streams and buckets, as their max_bytes. 0 means no limit.
	MaxBytes int64
	// Health is told when reading the log fails, and when it works again. It may be nil.
	Health *health.Board
	Log    zerolog.Logger
}

// ErrNoDeployment reports that no daemon has set up the streams and buckets yet.
var ErrNoDeployment = errors.New("no embedd daemon with this prefix has run on this NATS server")

// idKey is the stream metadata that tells one event log from another of the same name.
const idKey = "embedd.id"

// Open creates what is missing of a deployment. Streams that exist keep the
// limits that an operator gave them.
func Open(ctx context.Context, nc *nats.Conn, opt Options) (*Bus, error) {
	return open(ctx, nc, opt, false)
}

func open(ctx context.Context, nc *nats.Conn, opt Options, embedded bool) (*Bus, error) {
	b := &Bus{nc: nc, health: opt.Health, dropped: newDropCounter(opt.Log), prefix: names.Prefix(opt.Prefix), clustered: nc.ConnectedClusterName() != ""}
	if err := b.prefix.Check(); err != nil {
		return nil, err
	}
	if err := checkVersion(nc.ConnectedServerVersion()); err != nil {
		return nil, err
	}
	if opt.MaxBytes != 0 && opt.MaxBytes < leastMaxBytes {
		return nil, fmt.Errorf("nats_max_bytes is %d bytes; it must be at least 16MB", opt.MaxBytes)
	}
	var err error
	if b.js, err = names.JetStream(nc, opt.Domain); err != nil {
		return nil, err
	}
	if opt.Existing {
		err = b.openTeam(ctx, opt, embedded) // the last thing that a daemon creates
	} else {
		err = b.ensureStreams(ctx, opt, embedded)
	}
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		return nil, ErrNoDeployment
	} else if err != nil {
		return nil, err
	}
	if b.Snapshots, err = b.openBucket(ctx, b.prefix.Bucket(), opt.Replicas, opt.share(snapshotFilesShare)); err != nil {
		return nil, err
	}
	if b.Work, err = b.openBucket(ctx, b.prefix.WorkBucket(), opt.Replicas, opt.share(workShare)); err != nil {
		return nil, err
	}
	if err := b.openTeam(ctx, opt, embedded); err != nil {
		return nil, err
	}
	if opt.Replicas > 1 {
		err = b.replicate(ctx, opt.Replicas)
	}
	return b, err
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
	if b.nc.IsClosed() {
		return nats.ErrConnectionClosed
	}
	if !b.Connected() {
		return fmt.Errorf("there is no connection to NATS: %w", nats.ErrDisconnected)
	}
	return nil
}

// PublishPlaced sends a message on a space's placed subject, at best effort.
func (b *Bus) PublishPlaced(space string, data []byte) error {
	return b.nc.Publish(b.prefix.Subject(names.Placed, space), data)
}
