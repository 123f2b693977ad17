package engine

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/embedd/embedd/stream"
)

const jobFolder = "jobs/"

// posting is a job in the work queue. Its frozen space lies in the work bucket.
type posting struct {
	ID     string   `json:"id"`
	Space  string   `json:"space"`
	Pieces []string `json:"pieces"`
}

// news is what a worker tells the leader.
type news struct {
	Worker  string  `json:"worker"`
	Done    float64 `json:"done"`
	Failure string  `json:"failure,omitempty"`
	// Unread says that the job could not be read, and should be solved by the leader.
	Unread bool `json:"unread,omitempty"`
}

var errNoWorker = errors.New("no worker solved the job")

// delegate has a worker solve the space, and returns once its marker has been applied.
func (e *Engine) delegate(ctx context.Context, en *entry, lane chan struct{}, fresh bool) error {
	if !e.roster.Load().hasWorkers() {
		return errNoWorker
	}
	pieces, job := &pieceWriter{ctx: ctx, bucket: e.work}, posting{Space: en.name}
	defer func() { e.discardWork(pieces.names) }()
	err := within(ctx, lane, func() error {
		frozen, id, err := e.freeze(ctx, en, fresh)
		if err != nil {
			return err
		}
		job.ID, pieces.folder = id, jobFolder+id+"/"
		out := bufio.NewWriterSize(pieces, pieceSize)
		return errors.Join(frozen.Encode(out), out.Flush())
	})
	var data []byte
	if job.Pieces = pieces.names; err == nil {
		data, err = json.Marshal(job)
	}
	var heard hearing
	var posted *stream.Posting
	if err == nil {
		posted, err = e.bus.Post(ctx, job.ID, data, heard.hear)
	}
	if err != nil {
		e.log.Debug().Err(err).Str("space", en.name).Msg("a job was not posted")
		return errNoWorker
	}
	defer farewell(ctx, posted.Withdraw)
	e.metrics.jobBytes.Add(float64(pieces.bytes))
	return e.watch(ctx, en, posted, &heard, lane == e.scheduler.small)
}

// hearing keeps the last news of a job.
type hearing struct {
	mu   sync.Mutex
	last news
	at   time.Time
}

func (h *hearing) hear(data []byte) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if json.Unmarshal(data, &h.last) == nil {
		h.at = time.Now()
	}
}

func (h *hearing) latest() (news, time.Time) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.last, h.at
}

// watch waits for a job. The queue hands it on if its worker dies. The leader takes it back if
// none is left, and a small one that waits behind others.
func (e *Engine) watch(ctx context.Context, en *entry, posted *stream.Posting, heard *hearing, small bool) error {
	since, looked := time.Now(), time.Now()
	for done := false; !done; {
		if !pause(ctx, 20*time.Millisecond) {
			return ctx.Err()
		}
		last, at := heard.latest()
		en.solves.update(func(r *run) { r.done, r.worker, done = last.Done, last.Worker, r.event != nil })
		if at.After(since) {
			since = at
		}
		switch silence := time.Since(since); {
		case done:
		case last.Unread:
			e.log.Warn().Str("worker", last.Worker).Str("cause", last.Failure).Msg("a worker could not read its job")
			return errNoWorker
		case last.Failure != "":
			return fmt.Errorf("on the worker %s: %s", last.Worker, last.Failure)
		case silence > time.Second && !e.roster.Load().hasWorkers(), small && (silence > 3*stream.JobPatience || at.IsZero() && silence > time.Second):
			return errNoWorker
		case silence > 2*time.Second && time.Since(looked) > time.Second:
			asking, cancel := context.WithTimeout(ctx, time.Second)
			gone := posted.Gone(asking) && e.logEnd(asking) <= e.applied.load()
			cancel()
			if en.solves.update(func(r *run) { done = r.event != nil }); gone && !done {
				return errNoWorker
			}
			looked = time.Now()
		}
	}
	var seq uint64
	en.solves.update(func(r *run) { seq = r.event.AppliedSeq })
	return e.applied.await(ctx, seq)
}
