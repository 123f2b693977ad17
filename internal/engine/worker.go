package engine

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"math"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/rs/zerolog"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/release"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/stream"
)

// Worker solves the jobs that a leader posts. It keeps nothing between them.
type Worker struct {
	Bus  *stream.Bus
	Name string
	// Jobs is how many it solves side by side.
	Jobs int
	Log  zerolog.Logger
}

// mostAttempts keeps a job that kills its workers from going through all of them for ever.
const mostAttempts = 4

// Run works until ctx ends. The jobs under way then go back to the queue.
func (w Worker) Run(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	for range w.Jobs {
		running.Go(func() { w.takeLoop(ctx) })
	}
	team := w.Bus.Team(rand.Text())
	defer farewell(ctx, team.Leave)
	for ; ctx.Err() == nil; pause(ctx, beat) {
		reportTo(ctx, team, member{Member: api.Member{Name: w.Name, Role: api.RoleWorker, Release: release.Version()}})
	}
}

func (w Worker) takeLoop(ctx context.Context) {
	for failures := 0; ctx.Err() == nil; pause(ctx, beat/2) {
		queue, err := w.Bus.Queue(ctx)
		for err == nil && ctx.Err() == nil {
			var job stream.Job
			var ok bool
			if job, ok, err = queue.Next(); ok {
				err = job.End(!w.do(ctx, job))
			} else if err == nil {
				failures = 0
			}
		}
		if failures++; ctx.Err() == nil && failures%100 == 20 { // an election makes a few
			w.Log.Warn().Err(err).Msg("the work queue cannot be reached")
		}
	}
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
		for unheard := 0; unheard < 3 && pause(wanted, beat); unheard++ {
			if tell(news{}) == nil {
				unheard = -1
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
	if telling.Wait(); unwanted {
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
	job, err := space.DecodeJob(&pieceReader{ctx: ctx, bucket: w.Bus.Work, names: p.Pieces})
	if err != nil {
		return news{Failure: err.Error(), Unread: true}
	}
	job.Options.Progress = progress
	solved, err := solveJob(ctx, job, p.ID)
	if err == nil {
		err = solved.upload(ctx, w.Bus.Snapshots, stream.MaxObject)
	}
	if err == nil {
		_, err = appendRecord(ctx, natsBus{w.Bus}, p.Space, record{Snapshot: &solved.marker})
	}
	if err != nil {
		return news{Failure: err.Error()}
	}
	log.Info().Uint64("version", solved.Event.Version).Int64("ms", solved.Event.DurationMS).Msg("solved")
	return news{}
}
