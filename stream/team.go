package stream

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// The processes of a deployment meet in a key-value bucket whose entries expire.
const (
	// LeaseTime is how long an entry lasts after it was written.
	LeaseTime = 4 * time.Second
	leaderKey = "leader"
	memberKey = "member."
)

// Team is one process's part in that bucket. One goroutine may lead through it, and any may
// do the rest.
type Team struct {
	bus *Bus
	kv  jetstream.KeyValue
	id  string

	token    string // tells this run from an earlier one with the same id
	revision uint64 // of the lease, if it was last ours
	tried    bool
}

// Team joins as a process with an id of letters and digits, which no other may have at the same time.
func (b *Bus) Team(id string) *Team {
	return &Team{bus: b, kv: b.team, id: id, token: id + " " + rand.Text()}
}

// Lead takes or renews the lease, and reports whether it then holds for LeaseTime from before
// the call. Only writes decide that, since a read may be stale. The first call also takes over
// from an earlier run of this process. After an error, what held before still does.
func (t *Team) Lead(ctx context.Context) (held bool, err error) {
	if t.revision == 0 {
		entry, err := t.kv.Get(ctx, leaderKey)
		switch {
		case errors.Is(err, jetstream.ErrKeyNotFound):
			return t.won(t.kv.Create(ctx, leaderKey, []byte(t.token)))
		case err != nil:
			return false, err
		case string(entry.Value()) != t.token && (t.tried || !strings.HasPrefix(string(entry.Value()), t.id+" ")):
			t.tried = true
			return false, nil
		}
		t.revision = entry.Revision()
		return t.won(t.kv.Update(ctx, leaderKey, []byte(t.token), t.revision))
	}
	if held, err = t.won(t.kv.Update(ctx, leaderKey, []byte(t.token), t.revision)); !held && err == nil {
		return t.Lead(ctx) // it has expired, or the answer to a renewal was lost
	}
	return held, err
}

func (t *Team) won(revision uint64, err error) (bool, error) {
	const inFlight = 10164 // a cluster's word for a wrong sequence, while another write is under way
	refusal, refused := errors.AsType[*jetstream.APIError](err)
	if refused = refused && refusal.ErrorCode == inFlight || errors.Is(err, jetstream.ErrKeyExists); err != nil && !refused {
		return false, err
	}
	t.revision, t.tried = revision, true
	return !refused, nil
}

// Resign gives up the lease, if this process holds it.
func (t *Team) Resign(ctx context.Context) {
	if t.revision != 0 {
		_ = t.kv.Delete(ctx, leaderKey, jetstream.LastRevision(t.revision)) // or else it expires
	}
	t.revision = 0
}

// Report stores what the others should know of this process, for LeaseTime.
func (t *Team) Report(ctx context.Context, data []byte) error {
	_, err := t.kv.Put(ctx, memberKey+t.id, data)
	return err
}

// Leave takes that back.
func (t *Team) Leave(ctx context.Context) {
	_ = t.kv.Delete(ctx, memberKey+t.id) // or else it expires
}

// Others returns what the other processes have reported, by id, and the id of the leader, or "".
func (t *Team) Others(ctx context.Context) (reports map[string][]byte, leader string, err error) {
	s, err := t.bus.js.Stream(ctx, "KV_"+t.kv.Bucket())
	if err != nil {
		return nil, "", err
	}
	prefix := "$KV." + t.kv.Bucket() + "."
	info, err := s.Info(ctx, jetstream.WithSubjectFilter(prefix+">"))
	if err != nil {
		return nil, "", err
	}
	reports = map[string][]byte{}
	for subject := range info.State.Subjects {
		key := strings.TrimPrefix(subject, prefix)
		if key == memberKey+t.id {
			continue
		}
		switch entry, err := t.kv.Get(ctx, key); {
		case errors.Is(err, jetstream.ErrKeyNotFound):
		case err != nil:
			return nil, "", err
		case key == leaderKey:
			leader, _, _ = strings.Cut(string(entry.Value()), " ")
		default:
			reports[strings.TrimPrefix(key, memberKey)] = entry.Value()
		}
	}
	return reports, leader, nil
}

func (b *Bus) openTeam(ctx context.Context, opt Options, embedded bool) (err error) {
	config := jetstream.KeyValueConfig{Bucket: b.prefix.TeamBucket(), TTL: LeaseTime, Replicas: opt.Replicas, MaxBytes: opt.share(teamShare)}
	if embedded { // it need not outlive this process, and an idle daemon should not write to disk
		config.Storage = jetstream.MemoryStorage
	}
	if b.team, err = b.js.KeyValue(ctx, config.Bucket); errors.Is(err, jetstream.ErrBucketNotFound) && !opt.Existing {
		b.team, err = b.js.CreateKeyValue(ctx, config)
	}
	var status jetstream.KeyValueStatus
	if err == nil {
		status, err = b.team.Status(ctx)
	}
	if err != nil {
		return fmt.Errorf("the bucket %s: %w", config.Bucket, b.explainSetup(err))
	}
	if status.TTL() != LeaseTime {
		return fmt.Errorf("the bucket %s: its TTL (max_age) is %v, but the leader's lease needs exactly %v; set that, or delete the bucket while no daemon runs",
			config.Bucket, status.TTL(), LeaseTime)
	}
	return nil
}
