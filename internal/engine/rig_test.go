package engine

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"
	"go.uber.org/goleak"

	"github.com/embedd/embedd/api"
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

// rig runs an engine on real parts, and starts it again whenever it fails, as a supervisor would.
type rig struct {
	t      testing.TB
	js     jetstream.JetStream
	bus    *stream.Bus
	engine atomic.Pointer[Engine]
	starts atomic.Int32
}

// newRig lets prepare change each engine before it opens.
func newRig(t testing.TB, prepare func(*Engine)) *rig {
	server, data := must(stream.StartServer(stream.ServerOptions{Listen: "127.0.0.1:0", Dir: t.TempDir(), Log: zerolog.Nop()})), t.TempDir()
	nc := must(nats.Connect("", server.InProcess()))
	r := &rig{t: t, js: must(jetstream.New(nc)), bus: must(stream.Open(t.Context(), nc, stream.Options{Prefix: "embedd", RetryWindow: 3 * time.Second}))}
	var supervisor sync.WaitGroup
	supervisor.Go(func() {
		for t.Context().Err() == nil {
			st := must(store.Open(data, zerolog.Nop()))
			e := newEngine(st, r.bus, Options{Log: zerolog.Nop(), CheckpointEvery: time.Hour})
			r.starts.Add(1)
			if prepare(e); e.open(t.Context()) == nil {
				r.engine.Store(e)
				_ = e.Run(t.Context())
			}
			st.Close()
		}
	})
	t.Cleanup(func() { supervisor.Wait(); nc.Close(); server.Stop() })
	return r
}

// until repeats an attempt until it succeeds.
func (r *rig) until(attempt func(context.Context, *Engine) error) {
	r.t.Helper()
	var err error
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		if e := r.engine.Load(); e != nil {
			ctx, cancel := context.WithTimeout(r.t.Context(), 1500*time.Millisecond)
			err = attempt(ctx, e)
			if cancel(); err == nil {
				return
			}
		}
	}
	r.t.Fatal(err)
}

func (r *rig) send(events string) uint64 {
	return must(r.bus.Append(r.t.Context(), "s", "", []byte(events)))
}

func ask[Reply any](r *rig, verb, body string, args ...any) (reply *Reply) {
	r.t.Helper()
	r.until(func(ctx context.Context, e *Engine) error {
		answer, err := e.Query(ctx, "s", verb, fmt.Appendf(nil, body, args...), 1<<20)
		reply, _ = answer.(*Reply)
		return err
	})
	return reply
}

// announced waits for some messages in a stream, and returns all.
func announced[T any](r *rig, name string, count uint64) (all []T) {
	r.t.Helper()
	r.until(func(ctx context.Context, _ *Engine) error {
		s := must(r.js.Stream(r.t.Context(), name))
		if all = make([]T, s.CachedInfo().State.LastSeq); uint64(len(all)) < count {
			return api.Timeout
		}
		for k := range all {
			if m, err := s.GetMsg(ctx, uint64(k+1)); err != nil || json.Unmarshal(m.Data, &all[k]) != nil {
				return api.Internal
			}
		}
		return nil
	})
	return all
}
