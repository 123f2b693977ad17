package stream

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/base/names"
)

// The shares of Options.MaxBytes, in thousandths. The work bucket should hold two checkpoints at once.
// What is left over is for the loan to a closed log.
const (
	eventsShare        = 280
	workShare          = 400
	snapshotFilesShare = 250
	announcementsShare = 20
	rejectedShare      = 20
	jobsShare          = 5
	teamShare          = 5
	// leastMaxBytes leaves the smallest share room for the members of a large team.
	leastMaxBytes = 16_000_000
)

// share returns a part of MaxBytes, or 0 for no limit.
func (o Options) share(thousandths int64) int64 { return o.MaxBytes / 1000 * thousandths }

// ensureStreams creates the streams that are missing, and checks those that are not.
func (b *Bus) ensureStreams(ctx context.Context, opt Options, embedded bool) error {
	all := func(kind string) string { return b.prefix.Subject(kind, ">") }
	bounded := func(kind string, maxBytes int64) jetstream.StreamConfig {
		return jetstream.StreamConfig{Name: b.prefix.Stream(kind), Subjects: []string{all(kind)}, MaxMsgs: 100_000, MaxBytes: maxBytes}
	}
	events := jetstream.StreamConfig{
		Name:       b.prefix.Stream(names.Events),
		Subjects:   []string{all(names.Events), all(names.Control)},
		Discard:    jetstream.DiscardNew, // a full log refuses publishers; it never drops what it has acknowledged
		MaxBytes:   opt.share(eventsShare),
		Duplicates: cmp.Or(opt.RetryWindow, 2*time.Minute),
		Metadata:   map[string]string{idKey: rand.Text()},
	}
	if embedded {
		events = b.withIntake(events)
	}
	if opt.After > 0 {
		events.FirstSeq = opt.After + 1
	}
	const maxRejected = 64 << 20
	rejected := bounded(names.Rejected, min(cmp.Or(opt.share(rejectedShare), maxRejected), maxRejected))
	jobs := bounded(names.Jobs, opt.share(jobsShare))
	jobs.Retention = jetstream.WorkQueuePolicy
	for _, config := range []jetstream.StreamConfig{events, bounded(names.Snapshots, opt.share(announcementsShare)), rejected, jobs} {
		config.Replicas = opt.Replicas
		if err := b.ensure(ctx, config); err != nil {
			return fmt.Errorf("the stream %s: %w", config.Name, b.explainSetup(err))
		}
	}
	return nil
}

func (b *Bus) ensure(ctx context.Context, want jetstream.StreamConfig) error {
	s, err := b.js.Stream(ctx, want.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		s, err = b.js.CreateStream(ctx, want)
	}
	if err != nil {
		return err
	}
	have := s.CachedInfo().Config
	for _, subject := range want.Subjects {
		if !slices.Contains(have.Subjects, subject) && have.Metadata[refusingKey] == "" && !fronted(have) {
			return fmt.Errorf("it exists but does not keep %s; choose another prefix", subject)
		}
	}
	switch want.Name {
	case b.prefix.Stream(names.Jobs):
		return checkQueue(have)
	case b.prefix.Stream(names.Events):
		if err := checkDurable(have); err != nil {
			return err
		}
		return b.updateLog(ctx, have, want)
	}
	return nil // announcements and refusals may expire
}

// updateLog gives an id to an event log that an operator created. It also puts the log behind the
// intake of an embedded server, or takes it out again if its files have moved to another server.
func (b *Bus) updateLog(ctx context.Context, have, want jetstream.StreamConfig) error {
	config := have
	if have.Metadata[idKey] == "" {
		config.Metadata = map[string]string{}
		maps.Copy(config.Metadata, have.Metadata)
		config.Metadata[idKey] = want.Metadata[idKey]
	}
	if fronted(want) {
		config = b.withIntake(config)
	} else if fronted(have) {
		_, err := b.nc.Request(b.prefix.Subject(names.Admin, intakeTask), nil, 10*time.Second)
		if errors.Is(err, nats.ErrNoResponders) {
			config.SubjectTransform, config.AllowAtomicPublish = nil, false
			config.Subjects = b.logSubjects(config)
		} else if err != nil {
			return err
		}
	}
	if reflect.DeepEqual(config, have) {
		return nil
	}
	_, err := b.js.UpdateStream(ctx, config)
	return err
}

// withIntake returns the config of a log that gets its events from an intake, and stores them under
// the subjects that they were published on.
func (b *Bus) withIntake(config jetstream.StreamConfig) jetstream.StreamConfig {
	config.SubjectTransform = &jetstream.SubjectTransformConfig{
		Source: b.prefix.Subject(names.Control, forwarded+">"), Destination: b.prefix.Subject(names.Events, ">"),
	}
	config.AllowAtomicPublish = true
	config.Subjects = b.logSubjects(config)
	return config
}

// fronted reports whether a log stands behind an intake.
func fronted(config jetstream.StreamConfig) bool {
	return config.SubjectTransform != nil && strings.Contains(config.SubjectTransform.Source, forwarded)
}

// logSubjects returns a log's subjects, with those of events only if it takes them by itself.
func (b *Bus) logSubjects(config jetstream.StreamConfig) []string {
	events := b.prefix.Subject(names.Events, ">")
	subjects := slices.DeleteFunc(slices.Clone(config.Subjects), func(subject string) bool { return subject == events })
	if !fronted(config) && config.Metadata[refusingKey] == "" {
		subjects = slices.Insert(subjects, 0, events)
	}
	return subjects
}

// checkDurable refuses an event log or an object store that could lose what it has acknowledged.
func checkDurable(c jetstream.StreamConfig) error {
	switch {
	case c.Storage != jetstream.FileStorage || c.PersistMode == jetstream.AsyncPersistMode:
		return errors.New("it must be stored in files, and not asynchronously")
	case c.MaxAge > 0:
		return fmt.Errorf("its max_age (TTL) of %v would delete what is still needed; set it to 0", c.MaxAge)
	case c.Retention != jetstream.LimitsPolicy || c.MaxMsgsPerSubject > 0:
		return errors.New("it must have limits retention, without a limit per subject")
	case c.Discard != jetstream.DiscardNew && (c.MaxMsgs > 0 || c.MaxBytes > 0):
		return errors.New("it must discard new messages when full, not old ones")
	}
	return nil
}

// checkQueue refuses a stream of jobs that would drop a job under its worker, or keep a finished one.
func checkQueue(c jetstream.StreamConfig) error {
	switch {
	case c.MaxAge > 0:
		return fmt.Errorf("its max_age of %v would delete jobs that are under way; set it to 0", c.MaxAge)
	case c.Retention != jetstream.WorkQueuePolicy:
		return errors.New("it must have work queue retention; delete it, and the daemon creates it anew")
	}
	return nil
}

// explainSetup adds the remedy to an error from opening or creating a stream or a bucket.
func (b *Bus) explainSetup(err error) error {
	const storageFull, maxBytesRequired, streamTooLarge = 10047, 10113, 10122
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok {
		switch refusal.ErrorCode {
		case maxBytesRequired:
			return errors.New("the NATS account requires a max_bytes on each stream; set nats_max_bytes (--nats-max-bytes) to the storage that embedd may use in all, such as 10GB")
		case accountFull, storageFull, streamTooLarge:
			return fmt.Errorf("%w; set nats_max_bytes (--nats-max-bytes) to what the NATS account has free, or raise its limits", err)
		}
	}
	unanswered := errors.Is(err, nats.ErrNoResponders)
	switch domain := b.js.Options().Domain; {
	case unanswered && domain != "": // the link to that domain may come up yet
		return fmt.Errorf("no JetStream answers in the domain %q; check nats_domain: %w", domain, err)
	case unanswered && !b.clustered || errors.Is(err, jetstream.ErrJetStreamNotEnabled):
		return errors.New("the NATS server has no JetStream; start it with -js, or name the domain that has it with nats_domain (--nats-domain)")
	}
	return err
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
			return fmt.Errorf("giving the stream %s %d replicas: %w", name, replicas, b.explainSetup(err))
		}
	}
	return nil
}
