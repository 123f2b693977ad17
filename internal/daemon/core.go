package daemon

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/capacity"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/ingest"
	"github.com/embedd/embedd/internal/ingest/encoder"
	"github.com/embedd/embedd/internal/ingest/source"
	"github.com/embedd/embedd/internal/resolve"
	"github.com/embedd/embedd/internal/service"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/team"
	"github.com/embedd/embedd/internal/upkeep"
	"github.com/embedd/embedd/internal/vectors/segment"
	"github.com/embedd/embedd/stream"
)

// coreOptions are what the parts of a daemon are made from.
type coreOptions struct {
	engine.Options
	// Name is what the other processes call this one.
	Name string
	// Disk is where the store lies. Embedded says that NATS is this process's own.
	Disk     capacity.Volume
	Embedded bool
	// Intake stands before that server's log, or is nil.
	Intake *ingest.Intake

	CheckpointEvery time.Duration
	CheckpointBytes int64
	ObjectSize      int

	// These are those of a stream.Bus, or nil.
	Dropped  func() stream.Dropped
	WatchIDs func(context.Context) error

	Sources []configs.Source
	Streams source.Streams

	Encoders encoder.Clients
}

// core is the parts of a daemon behind its doors.
type core struct {
	engine    *engine.Engine
	capacity  *capacity.Monitor
	team      *team.Team
	scheduler *resolve.Scheduler
	upkeep    *upkeep.Upkeep
	sources   *source.Sources
	encoders  *encoder.Loop
	queries   *service.Service
	duties    []func(context.Context) // the leader's
	// lateConfig is one for which the log had no room at the start, or nil.
	lateConfig *space.Config
}

// openCore loads the store, puts a config in the log, and joins the parts to each other.
func openCore(ctx context.Context, opt coreOptions, config space.Config) (c *core, err error) {
	c = &core{capacity: &capacity.Monitor{
		Volume: opt.Disk, Bus: opt.Bus, OwnsLog: opt.Embedded, OnlyFrees: space.OnlyFrees, Collect: opt.Store.Collect, Log: opt.Log, Health: opt.Health,
	}}
	if opt.Intake != nil {
		c.capacity.Gate = opt.Intake.Gate
	}
	opt.HasRoom = c.capacity.HasRoom
	opt.HasLastRoom = c.capacity.HasLastRoom
	if c.engine, err = engine.Open(ctx, opt.Options); err != nil {
		return nil, err
	}
	c.team, err = team.Join(ctx, team.Options{
		Bucket: opt.Team, Progress: c.engine, Log: opt.Log, Health: opt.Health,
		Name: opt.Name, Embedded: opt.Embedded, Unfit: c.capacity.DiskShort,
	})
	if err != nil {
		return nil, err
	}
	c.capacity.Peers = c.team
	c.capacity.Applied = c.engine.Floor
	c.capacity.Look(ctx)
	if err := c.engine.Configure(ctx, config); err != nil && c.capacity.Closed() {
		c.lateConfig = &config
	} else if err != nil {
		return nil, fmt.Errorf("putting the config in the log: %w", err)
	}
	opt.Work = checkedBucket{Bucket: opt.Work, capacity: c.capacity}
	opt.Snapshots = checkedBucket{Bucket: opt.Snapshots, capacity: c.capacity}
	c.upkeep = upkeep.New(upkeep.Options{
		Outside: opt.Outside, Engine: c.engine, Capacity: c.capacity, Log: opt.Log, Health: opt.Health,
		Leading: c.team.Leading, NoRoomToLead: c.team.NoRoomToLead, SolvingLarge: func() bool { return c.scheduler.SolvingLarge() },
		Lent:            func() []*segment.Segment { return c.scheduler.Lent() },
		CheckpointEvery: opt.CheckpointEvery, CheckpointBytes: opt.CheckpointBytes,
	})
	c.scheduler = resolve.New(resolve.Options{
		Outside: opt.Outside, Engine: c.engine, Log: opt.Log, Health: opt.Health, Demand: opt.Demand,
		HasWorkers: c.team.HasWorkers, CheckRoom: c.capacity.CheckSolve, Discard: c.upkeep.Discard, ObjectSize: opt.ObjectSize,
	})
	c.sources, err = source.New(source.Options{Streams: opt.Streams, Embedded: opt.Embedded, Bus: opt.Bus, Engine: c.engine, Health: opt.Health}, opt.Sources)
	if err != nil {
		return nil, err
	}
	c.sources.Prepare(ctx)
	c.encoders = encoder.NewLoop(encoder.Options{Clients: opt.Encoders, Bus: opt.Bus, Engine: c.engine, Health: opt.Health, CheckRoom: c.capacity.CheckSolve})
	c.queries = service.New(service.Options{
		Outside: opt.Outside, Engine: c.engine, Scheduler: c.scheduler, Team: c.team, Capacity: c.capacity, Sources: c.sources,
		Encoders: c.encoders, Log: opt.Log, Health: opt.Health, Demand: opt.Demand, Dropped: opt.Dropped,
	})
	c.duties = append(slices.Concat(c.upkeep.Duties(), c.sources.Duties()), c.scheduler.Run, c.encoders.Run)
	if opt.WatchIDs != nil {
		c.duties = append(c.duties, func(ctx context.Context) {
			_ = opt.Health.Retry(ctx, health.Task{Name: "watching the ids of messages"}, func() error { return opt.WatchIDs(ctx) }) // it ends with ctx
		})
	}
	return c, nil
}

// checkedBucket refuses each object for which the disk has no room. A checkpoint, a snapshot or a job
// that fitted when it began may not fit later, since events are stored meanwhile.
type checkedBucket struct {
	ports.Bucket
	capacity *capacity.Monitor
}

func (b checkedBucket) Put(ctx context.Context, name string, data []byte) error {
	if err := b.capacity.CheckObject(int64(len(data))); err != nil {
		return err
	}
	return b.Bucket.Put(ctx, name, data)
}

// run works until ctx ends or the engine fails. The leader's duties end after the engine, so
// that they can send what its last commits have left in the outbox.
func (c *core) run(ctx context.Context) error {
	beside, stop := context.WithCancel(context.WithoutCancel(ctx))
	var parts sync.WaitGroup
	defer parts.Wait()
	defer stop()
	parts.Go(func() { c.team.Lead(beside, c.duties...) })
	parts.Go(func() { c.team.Attend(beside, c.report) })
	parts.Go(func() { c.capacity.Run(beside) })
	parts.Go(func() { c.upkeep.Follow(beside) })
	parts.Go(func() { c.upkeep.StandBy(beside) })
	parts.Go(func() { c.configureLate(beside) })
	<-c.team.Tried() // a daemon that will lead should do so from the first message on
	return c.engine.Run(ctx, engine.Hooks{Leading: c.team.Leading, Results: c.scheduler, Committed: c.committed})
}

// report returns what the other daemons should know of this one's work.
func (c *core) report() team.Solves {
	report := c.scheduler.Report()
	report.Encoders = c.encoders.Failures()
	return report
}

// configureLate puts the config in the log once there is room. The last one holds until then.
func (c *core) configureLate(ctx context.Context) {
	if c.lateConfig != nil {
		task := health.Task{Name: "putting the config in the log"}
		_ = c.engine.Health.Retry(ctx, task, func() error { return c.engine.Configure(ctx, *c.lateConfig) }) // it fails only with ctx
	}
}

func (c *core) committed(commit *engine.Commit) {
	c.upkeep.Committed(commit)
	if commit.After != nil {
		c.scheduler.Committed(commit)
		c.encoders.Committed(commit)
		c.queries.Committed(commit)
	}
}
