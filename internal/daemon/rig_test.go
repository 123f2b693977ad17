package daemon

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"go.uber.org/goleak"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/engine/demand"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// rig runs a daemon's core on real parts, and starts it again whenever it fails, as a supervisor would.
type rig struct {
	t    testing.TB
	js   jetstream.JetStream
	bus  *stream.Bus
	data string
	id   string
	// prepare may change each start's options and config.
	prepare func(*coreOptions, *space.Config)

	core   atomic.Pointer[core]
	starts atomic.Int32
	stop   func() // returns once the core has ended
}

// newRig returns a rig with its own NATS server, not yet started.
func newRig(t testing.TB) *rig {
	server := must(stream.StartServer(stream.ServerOptions{Listen: "127.0.0.1:0", Dir: t.TempDir(), Log: zerolog.Nop()}))
	nc := must(nats.Connect("", server.InProcess()))
	t.Cleanup(func() { nc.Close(); server.Stop() })
	r := &rig{t: t, js: must(jetstream.New(nc)), data: t.TempDir(), id: "only", prepare: func(*coreOptions, *space.Config) {}}
	r.bus = must(stream.Open(t.Context(), nc, stream.Options{Prefix: "embedd", RetryWindow: 3 * time.Second}))
	return r
}

// replica returns another daemon of the deployment, with an empty store, not yet started.
func (r *rig) replica(id string) *rig {
	return &rig{t: r.t, js: r.js, bus: r.bus, data: r.t.TempDir(), id: id, prepare: r.prepare}
}

// open is what a start does before the log is applied. Close the store afterwards.
func (r *rig) open(ctx context.Context) (*core, *store.Store, error) {
	st := must(store.Open(r.data, zerolog.Nop()))
	opt := coreOptions{Name: r.id, Disk: new(settableDisk), Options: engine.Options{
		Outside: ports.Real(st, r.bus, r.id), Log: zerolog.Nop(), Health: health.NewBoard(zerolog.Nop()), Demand: demand.NewMeter(runtime.GOMAXPROCS(0)),
	}}
	config := space.Config{Defaults: api.Patch{"resolve.auto": []byte("false")}}
	r.prepare(&opt, &config)
	c, err := openCore(ctx, opt, config)
	return c, st, err
}

// start returns once the config is in the log.
func (r *rig) start() *rig {
	ctx, cancel := context.WithCancel(r.t.Context())
	var supervisor sync.WaitGroup
	r.core.Store(nil)
	supervisor.Go(func() {
		for ctx.Err() == nil {
			r.starts.Add(1)
			c, st, err := r.open(ctx)
			if err == nil {
				r.core.Store(c)
				err = c.run(ctx)
			}
			if st.Close(); err != nil {
				r.t.Log("the core ended:", err)
				wait.Pause(ctx, 20*time.Millisecond)
			}
		}
	})
	r.stop = func() { cancel(); supervisor.Wait() }
	r.t.Cleanup(r.stop)
	r.until(func(context.Context, *core) error { return nil })
	return r
}

// until repeats an attempt until it succeeds.
func (r *rig) until(attempt func(context.Context, *core) error) {
	r.t.Helper()
	err := errors.New("the core did not start")
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		if c := r.core.Load(); c != nil {
			ctx, cancel := context.WithTimeout(r.t.Context(), 1500*time.Millisecond)
			err = attempt(ctx, c)
			if cancel(); err == nil {
				return
			}
		}
	}
	r.t.Fatal(err)
}

// send publishes to the space s.
func (r *rig) send(events ...string) uint64 { return r.sendTo("s", events...) }

func (r *rig) sendTo(name string, events ...string) uint64 {
	return must(r.bus.Append(r.t.Context(), name, "", []byte(strings.Join(events, "\n"))))
}

// ask queries the space s until it answers.
func ask[Reply any](r *rig, verb, body string, args ...any) *Reply {
	r.t.Helper()
	return askOf[Reply](r, "s", verb, body, args...)
}

func askOf[Reply any](r *rig, name, verb, body string, args ...any) (reply *Reply) {
	r.t.Helper()
	r.until(func(ctx context.Context, c *core) error {
		answer, err := c.queries.Query(ctx, name, verb, fmt.Appendf(nil, body, args...), 64<<20)
		reply, _ = answer.(*Reply)
		return err
	})
	return reply
}

func (r *rig) status(name string, seq uint64) *api.StatusReply {
	r.t.Helper()
	return askOf[api.StatusReply](r, name, "status", `{"min_seq":%d}`, seq)
}

// announced waits until a stream has had some messages, and returns those that it still has.
func announced[T any](r *rig, name string, count uint64) (all []T) {
	r.t.Helper()
	r.until(func(ctx context.Context, _ *core) error {
		s := must(r.js.Stream(r.t.Context(), name))
		state := s.CachedInfo().State
		if state.LastSeq < count {
			return api.Timeout
		}
		all = make([]T, state.Msgs)
		for k := range all {
			if m, err := s.GetMsg(ctx, state.FirstSeq+uint64(k)); err != nil || json.Unmarshal(m.Data, &all[k]) != nil {
				return api.Internal
			}
		}
		return nil
	})
	return all
}

const addOne = `{"op":"edge","source":"a","target":"b","add":1}`

// weight returns that of the edge to which addOne adds.
func (r *rig) weight(name string, seq uint64) float64 {
	r.t.Helper()
	return askOf[api.EdgesReply](r, name, "edges", `{"id":"a","min_seq":%d}`, seq).Edges[0].Weight
}

// nodes returns the events that create the nodes from lo up to hi.
func nodes(lo, hi int) (events []string) {
	for i := lo; i < hi; i++ {
		events = append(events, fmt.Sprintf(`{"op":"node","id":%d}`, i))
	}
	return events
}

// barrier holds up the space that applies a message with the word "barrier", until it is lifted.
type barrier struct {
	reached atomic.Bool
	lifted  chan struct{}
	lift    func()
}

const barrierEvent = `{"op":"delete_node","id":"barrier"}`

func newBarrier() *barrier {
	b := &barrier{lifted: make(chan struct{})}
	b.lift = sync.OnceFunc(func() { close(b.lifted) })
	return b
}

func (b *barrier) probe(stage string, message []byte) {
	if stage == "apply" && bytes.Contains(message, []byte("barrier")) {
		b.reached.Store(true)
		<-b.lifted
	}
}
