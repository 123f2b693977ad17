package resolve

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/object"
	"github.com/embedd/embedd/internal/base/release"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/engine/checkpoint"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/solve"
	"github.com/embedd/embedd/internal/team"
	"github.com/embedd/embedd/internal/vectors/segment"
	"github.com/embedd/embedd/stream"
)

// Worker solves the jobs that a leader posts. It keeps only the segments of the last that had any, in
// memory, since the next job of that space names most of them again.
type Worker struct {
	Bus  *stream.Bus
	Name string
	// Jobs is how many it solves side by side.
	Jobs   int
	Log    zerolog.Logger
	Health *health.Board

	kept *atomic.Pointer[[]*segment.Segment]
}

// mostAttempts keeps a job that kills its workers from going through all of them for ever.
const mostAttempts = 4

// Run works until ctx ends. The jobs under way then go back to the queue.
func (w Worker) Run(ctx context.Context) {
	w.kept = new(atomic.Pointer[[]*segment.Segment])
	var running sync.WaitGroup
	defer running.Wait()
	for range w.Jobs {
		running.Go(func() { w.takeLoop(ctx) })
	}
	bucket := w.Bus.Team(rand.Text())
	defer wait.Farewell(ctx, bucket.Leave)
	self := team.Member{Member: api.Member{Name: w.Name, Role: api.RoleWorker, Release: release.Version()}}
	for ; ctx.Err() == nil; wait.Pause(ctx, team.Beat) {
		w.Health.Report(team.Reporting, self.Report(ctx, bucket))
	}
}

var taking = health.Task{Name: "taking jobs from the work queue", Vital: true}

func (w Worker) takeLoop(ctx context.Context) {
	_ = w.Health.Retry(ctx, taking, func() error { // it ends with ctx
		queue, err := w.Bus.Queue(ctx)
		for err == nil && ctx.Err() == nil {
			err = w.takeOne(ctx, queue)
		}
		return err
	})
}

func (w Worker) takeOne(ctx context.Context, queue *stream.Queue) error {
	job, ok, err := queue.Next()
	if err != nil {
		return err
	}
	w.Health.Report(taking, nil)
	if !ok {
		return nil
	}
	finished := w.do(ctx, job)
	return job.End(!finished)
}

// do reports false if the job is left for another worker.
func (w Worker) do(ctx context.Context, job stream.Job) bool {
	var p posting
	var share atomic.Uint64
	tell := func(n news) error {
		n.Worker, n.Done = w.Name, math.Float64frombits(share.Load())
		data, _ := json.Marshal(n) // the share is finite
		return job.Tell(ctx, data)
	}
	if json.Unmarshal(job.Data, &p) != nil || tell(news{}) != nil {
		return ctx.Err() == nil // its leader is gone
	}
	log := w.Log.With().Str("space", p.Space).Uint64("attempt", job.Attempt).Logger()
	log.Info().Msg("solving")
	wanted, abandon := context.WithCancel(ctx)
	var telling sync.WaitGroup
	telling.Go(func() {
		for unheard := 0; unheard < 3 && wait.Pause(wanted, team.Beat); {
			unheard++
			if tell(news{}) == nil {
				unheard = 0
			}
		}
		abandon()
	})
	outcome := news{Failure: fmt.Sprintf("%d workers died on this job", mostAttempts)}
	if job.Attempt <= mostAttempts {
		outcome = w.solve(wanted, p, func(done float64) { share.Store(math.Float64bits(done)) }, log)
	}
	unwanted := wanted.Err() != nil
	abandon()
	telling.Wait()
	if unwanted {
		log.Info().Msg("gave up a job")
	} else if outcome.Failure != "" {
		log.Error().Str("cause", outcome.Failure).Msg("a job failed")
		_ = tell(outcome) // or else the leader finds it gone
	}
	return ctx.Err() == nil
}

func (w Worker) solve(ctx context.Context, p posting, progress func(float64), log zerolog.Logger) (outcome news) {
	defer func() {
		if cause := recover(); cause != nil {
			log.Error().Bytes("stack", debug.Stack()).Msg("a re-solve panicked")
			outcome = news{Failure: fmt.Sprint("a bug in embedd: ", cause)}
		}
	}()
	job, err := solve.DecodeJob(object.ReadPieces(ctx, w.Bus.Work, p.Pieces), func(ids []segment.ID) ([]*segment.Segment, error) {
		return w.fetch(ctx, ids)
	})
	if err != nil {
		return news{Failure: err.Error(), Unread: true}
	}
	job.Options.Progress = progress
	var solved *result
	started := time.Now()
	ended, err := job.Solve(ctx)
	if err == nil {
		solved, err = newResult(ended, p.ID, started)
	}
	if err == nil {
		err = solved.upload(ctx, w.Bus.Snapshots, stream.MaxObject)
	}
	if err == nil {
		_, err = solved.Append(ctx, ports.RealBus(w.Bus))
	}
	if err != nil {
		return news{Failure: err.Error()}
	}
	log.Info().Uint64("version", solved.Event.Version).Str("device", solved.Event.Device).Int64("ms", solved.Event.DurationMS).Msg("solved")
	return news{}
}

// fetch returns the segments of a job, and downloads those that the worker lacks.
func (w Worker) fetch(ctx context.Context, ids []segment.ID) ([]*segment.Segment, error) {
	segments := make([]*segment.Segment, len(ids))
	if kept := w.kept.Swap(nil); kept != nil {
		for _, s := range *kept {
			if k := slices.Index(ids, s.ID); k >= 0 {
				segments[k] = s
			}
		}
	}
	for k, id := range ids {
		if segments[k] != nil {
			continue
		}
		data, err := w.Bus.Work.Get(ctx, checkpoint.SegmentObject(id))
		if err == nil {
			segments[k], err = segment.Parse(id, data)
		}
		if err != nil {
			return nil, err
		}
	}
	w.kept.Store(&segments)
	return segments, nil
}
