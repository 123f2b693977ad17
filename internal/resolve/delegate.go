package resolve

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/embedd/embedd/internal/base/object"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/engine/checkpoint"
	"github.com/embedd/embedd/internal/solve"
	"github.com/embedd/embedd/internal/vectors/segment"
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
func (s *Scheduler) delegate(ctx context.Context, each *schedule, tokens chan struct{}, fresh bool) error {
	if !s.HasWorkers() {
		return errNoWorker
	}
	var pieces object.Pieces
	var uploaded int64
	defer func() { s.Discard(s.Work, pieces.Names) }()
	job := posting{Space: each.name}
	err := holding(ctx, tokens, func() error {
		from, err := s.start(each, fresh)
		if err != nil {
			return err
		}
		frozen := solve.Freeze(from.View, from.Seq, from.request)
		s.stamp(&frozen.Marker.Event, from.trigger)
		each.update(func(r *run) { r.lent = frozen.Segments })
		if uploaded, err = checkpoint.Upload(ctx, s.Work, frozen.Segments, 0); err != nil {
			return err
		}
		pieces, err = object.WritePieces(ctx, s.Work, jobFolder+from.id+"/", 0, frozen.Encode)
		job.ID, job.Pieces = from.id, pieces.Names
		return err
	})
	var heard hearing
	var posted *stream.Posting
	if err == nil {
		posted, err = s.post(ctx, job, &heard)
	}
	if err != nil {
		s.Log.Debug().Err(err).Str("space", each.name).Msg("a job was not posted")
		return errNoWorker
	}
	defer wait.Farewell(ctx, posted.Withdraw)
	s.jobBytes.Add(float64(pieces.Bytes + uploaded))
	return s.watch(ctx, each, posted, &heard, tokens == s.small)
}

// Lent returns the segments that the jobs under way name. They must stay in the work bucket.
func (s *Scheduler) Lent() (segments []*segment.Segment) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, each := range s.spaces {
		each.update(func(r *run) {
			if r != nil {
				segments = append(segments, r.lent...)
			}
		})
	}
	return segments
}

func (s *Scheduler) post(ctx context.Context, job posting, heard *hearing) (*stream.Posting, error) {
	data, err := json.Marshal(job)
	if err != nil {
		return nil, err
	}
	return s.Bus.Post(ctx, job.ID, data, heard.hear)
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
func (s *Scheduler) watch(ctx context.Context, each *schedule, posted *stream.Posting, heard *hearing, small bool) error {
	postedAt, looked := time.Now(), time.Now()
	for wait.Pause(ctx, 20*time.Millisecond) {
		last, heardAt := heard.latest()
		each.update(func(r *run) { r.done, r.worker = last.Done, last.Worker })
		silence := min(time.Since(postedAt), time.Since(heardAt))
		deserted := silence > time.Second && !s.HasWorkers()
		queued := heardAt.IsZero() && silence > time.Second
		switch seq := each.tookEffect(); {
		case seq > 0:
			return s.Engine.Await(ctx, each.name, seq)
		case last.Unread:
			s.Log.Warn().Str("worker", last.Worker).Str("cause", last.Failure).Msg("a worker could not read its job")
			return errNoWorker
		case last.Failure != "":
			return fmt.Errorf("on the worker %s: %s", last.Worker, last.Failure)
		case deserted, small && (queued || silence > 3*stream.JobPatience):
			return errNoWorker
		case silence > 2*time.Second && time.Since(looked) > time.Second:
			if s.vanished(ctx, each.name, posted) && each.tookEffect() == 0 {
				return errNoWorker
			}
			looked = time.Now()
		}
	}
	return ctx.Err()
}

// vanished reports whether a job has left the queue, and no marker of it can still be on its way.
func (s *Scheduler) vanished(ctx context.Context, name string, posted *stream.Posting) bool {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	return posted.Gone(ctx) && s.Engine.Await(ctx, name, s.Engine.LogEnd(ctx)) == nil
}
