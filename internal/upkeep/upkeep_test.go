package upkeep

import (
	"context"
	"encoding/json"
	"slices"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/rs/zerolog"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/disk"
	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/capacity"
	"github.com/embedd/embedd/internal/engine"
	"github.com/embedd/embedd/internal/engine/demand"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/vectors/segment"
	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newBus(t *testing.T) (*stream.Bus, jetstream.JetStream) {
	server := must(stream.StartServer(stream.ServerOptions{Listen: "127.0.0.1:0", Dir: t.TempDir(), Log: zerolog.Nop()}))
	nc := must(nats.Connect("", server.InProcess()))
	t.Cleanup(func() { nc.Close(); server.Stop() })
	return must(stream.Open(t.Context(), nc, stream.Options{Prefix: "t"})), must(jetstream.New(nc))
}

// newUpkeep returns that of a daemon with an empty store and a running engine. None of its loops runs.
func newUpkeep(t *testing.T, bus *stream.Bus) *Upkeep {
	folder, yes := t.TempDir(), func() bool { return true }
	st := must(store.Open(folder, zerolog.Nop()))
	outside, room := ports.Real(st, bus, "only"), &capacity.Monitor{Volume: disk.Volume{Folder: folder}}
	e := must(engine.Open(t.Context(), engine.Options{Outside: outside, Demand: demand.NewMeter(1), HasRoom: room.HasRoom, HasLastRoom: room.HasLastRoom}))
	check(t, e.Configure(t.Context(), space.Config{}))
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() { ended <- e.Run(ctx, engine.Hooks{Leading: yes, Committed: func(*engine.Commit) {}}) }()
	t.Cleanup(func() { stop(); check(t, <-ended); check(t, st.Close()) })
	return New(Options{Outside: outside, Engine: e, Capacity: room, Leading: yes, Lent: func() []*segment.Segment { return nil }})
}

// send returns the position of a message, once some daemons have applied it.
func send(t *testing.T, name, event string, daemons ...*Upkeep) uint64 {
	seq := must(daemons[0].Bus.Append(t.Context(), name, "", []byte(event)))
	for _, u := range daemons {
		check(t, u.Engine.AwaitFloor(t.Context(), seq))
	}
	return seq
}

func (u *Upkeep) unsentRefusals(t *testing.T) int {
	letters, err := u.rejected.read(engine.Unsent(names.Rejected), cause{})
	check(t, err)
	return len(letters)
}

func TestTheOutboxSendsEachRefusalOnceWhoeverLeads(t *testing.T) {
	t.Parallel()
	const bad = `{"op":"unknown"}`
	bus, js := newBus(t)
	first, second := newUpkeep(t, bus), newUpkeep(t, bus)
	want := []uint64{send(t, "a", bad, first, second), send(t, "b", bad, first, second)}
	if check(t, second.rejected.dropSent(t.Context())); second.unsentRefusals(t) != 2 {
		t.Fatal("a follower has dropped what was not sent")
	}
	must(first.rejected.pass(t.Context(), true))

	want = append(want, send(t, "a", bad, first, second))
	second.rejected.announcer = nil // as at the start of a term
	must(second.rejected.pass(t.Context(), true))
	check(t, first.rejected.dropSent(t.Context()))

	var got []uint64
	announced := must(js.Stream(t.Context(), "T_REJECTED"))
	for seq := range announced.CachedInfo().State.LastSeq {
		var r api.Rejection
		check(t, json.Unmarshal(must(announced.GetMsg(t.Context(), seq+1)).Data, &r))
		got = append(got, r.Seq)
	}
	if left := first.unsentRefusals(t) + second.unsentRefusals(t); !slices.Equal(got, want) || left > 0 {
		t.Errorf("want the refusals at %v; got %v, and %d are left", want, got, left)
	}
}

func TestTheLogIsTrimmedBelowTheCheckpointAndTheRetryWindow(t *testing.T) {
	t.Parallel()
	const event = `{"op":"node","id":"a"}`
	bus, _ := newBus(t)
	u := newUpkeep(t, bus)
	firstAfterTrim := func(window time.Duration) uint64 {
		h, state := u.newHousekeeper(), must(bus.Log(t.Context()))
		state.RetryWindow = window
		check(t, h.sweep(t.Context(), false))
		check(t, h.trim(t.Context(), state))
		return must(bus.Log(t.Context())).First
	}
	checkpointed := send(t, "a", event, u)
	if first := firstAfterTrim(0); first != 1 {
		t.Fatalf("without a checkpoint the log starts at %d", first)
	}
	check(t, u.Checkpoint(t.Context()))
	send(t, "a", event, u)
	if within, after := firstAfterTrim(time.Hour), firstAfterTrim(0); within != 1 || after != checkpointed+1 {
		t.Errorf("the log starts at %d within the retry window, and at %d after it", within, after)
	}
}
