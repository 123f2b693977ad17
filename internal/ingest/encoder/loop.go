package encoder

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/engine/ports"
)

// spacesAtOnce bounds the requests that the loop has under way to one server.
const spacesAtOnce = 4

// Options are what a loop works with.
type Options struct {
	Clients Clients
	Bus     ports.Bus
	Engine  *engine.Engine
	Health  *health.Board
	// CheckRoom returns an error unless some bytes can be put in the log.
	CheckRoom func(bytes int64) error
}

// Loop encodes the texts that wait in all spaces while its daemon leads. It keeps nothing: who waits
// is part of each space, which takes a vector only for a text that still waits.
type Loop struct {
	Options
	wake  wait.Signal
	turns map[string]chan struct{} // by encoder, with a token for each request under way

	mu      sync.Mutex
	running map[pair]struct{}

	texts *prometheus.CounterVec
}

// pair is a space with an encoder. Each has its own worker, so that a model that is away does not
// hold up the change to another.
type pair struct{ space, encoder string }

func (p pair) task() health.Task {
	return health.Task{Name: fmt.Sprintf("encoding the texts of the space %q with %q", p.space, p.encoder), Space: p.space}
}

// request is the task of a single batch, which fails by taking long.
func (p pair) request() health.Task {
	return health.Task{Name: fmt.Sprintf("a request to the encoder %q for the space %q", p.encoder, p.space), Space: p.space}
}

// NewLoop returns one that is not yet running.
func NewLoop(opt Options) *Loop {
	l := &Loop{
		Options: opt, wake: wait.NewSignal(), turns: map[string]chan struct{}{}, running: map[pair]struct{}{},
		texts: prometheus.NewCounterVec(prometheus.CounterOpts{
			Name: "embedd_encoded_texts_total", Help: "Texts for which an outside encoder gave a vector or a refusal.",
		}, []string{"encoder", "result"}),
	}
	for name := range opt.Clients {
		l.turns[name] = make(chan struct{}, spacesAtOnce)
	}
	return l
}

// Metrics returns the loop's.
func (l *Loop) Metrics() prometheus.Collector { return l.texts }

// Committed takes note of a commit in a space.
func (l *Loop) Committed(c *engine.Commit) {
	if len(c.After.Encoders()) > 0 {
		l.wake.Wake()
	}
}

// Run works until ctx ends. It is a leader's duty.
func (l *Loop) Run(ctx context.Context) {
	var workers sync.WaitGroup
	defer workers.Wait()
	for ctx.Err() == nil {
		for _, name := range l.Engine.Names() {
			for _, encoder := range encodersOf(l.Engine.Read(name)) {
				l.start(ctx, pair{name, encoder}, &workers)
			}
		}
		wait.Pause(ctx, 5*time.Millisecond) // with many spaces, looking at them after every commit would add up
		select {
		case <-ctx.Done():
		case <-l.wake:
		}
	}
}

// encodersOf returns those for which texts of a space wait.
func encodersOf(r engine.Reading) []string {
	if !r.Exists() {
		return nil
	}
	return r.Encoders()
}

// start gives a pair a worker, unless it has one.
func (l *Loop) start(ctx context.Context, p pair, workers *sync.WaitGroup) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if _, found := l.running[p]; found {
		return
	}
	l.running[p] = struct{}{}
	workers.Go(func() {
		(&worker{Loop: l, pair: p}).run(ctx)
		l.mu.Lock()
		defer l.mu.Unlock()
		delete(l.running, p)
		l.wake.Wake() // a text may have come since its last look
	})
}

// Failures returns, by space, why texts wait. Only the leader knows.
func (l *Loop) Failures() map[string]string {
	failures := map[string]string{}
	for _, problem := range l.Health.Problems() {
		for _, encoder := range encodersOf(l.Engine.Read(problem.Space)) {
			if p := (pair{problem.Space, encoder}); problem.Task == p.task() || problem.Task == p.request() {
				failures[p.space] = strings.TrimPrefix(failures[p.space]+"; "+problem.String(), "; ")
			}
		}
	}
	return failures
}
