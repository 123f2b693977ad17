package daemon

import (
	"errors"
	"fmt"
	"testing"

	"github.com/rs/zerolog"
	"golang.org/x/sync/errgroup"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

func withDim(dim int) func(*coreOptions, *space.Config) {
	return func(_ *coreOptions, config *space.Config) { config.Defaults["dim"] = fmt.Append(nil, dim) }
}

func TestTheConfigOfTheLastStartIsInForce(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.prepare = withDim(3)
	r.start().status("s", r.send(addOne))
	r.stop()
	r.prepare = withDim(4)
	_, st, err := r.open(t.Context()) // its config is in the log, but it stops before it applies that
	if err := errors.Join(err, st.Close()); err != nil {
		t.Fatal(err)
	}
	r.prepare = withDim(3)
	if dim := r.start().status("s", r.send(addOne)).Settings.Dim; dim != 3 {
		t.Errorf("dim is %d", dim)
	}
}

// The store is as a daemon of format 1 left it, with a config in the log that it failed to apply.
func TestAConfigChangeWithManyDroppedSpaces(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes some seconds")
	}
	t.Parallel()
	const spaces = 14_000
	r := newRig(t)
	st := must(store.Open(r.data, zerolog.Nop()))
	at := store.Position{Log: must(r.bus.Log(t.Context())).ID}
	var writers errgroup.Group // they share their syncs
	writers.SetLimit(200)
	writers.Go(func() error { return st.Commit(store.Commit{Position: at}) })
	for k := range spaces {
		s := space.New(fmt.Sprint("space-", k), space.Config{})
		s.Apply(space.Message{Data: []byte(addOne + "\n" + `{"op":"drop"}`)})
		writers.Go(func() error {
			return st.Update(store.Update{Change: &store.Change{Space: s.Name(), Records: s.Flush().Dump.Records()}})
		})
	}
	if err := writers.Wait(); err != nil {
		t.Fatal(err)
	}
	if err := st.Close(); err != nil {
		t.Fatal(err)
	}
	must(r.bus.AppendControl(t.Context(), "@daemon", "", []byte(`{"config":{"defaults":{"dim":5}}}`)))
	for _, dim := range []int{3, 4} {
		r.prepare = withDim(dim)
		name := fmt.Sprint("space-", dim)
		if got := r.start().status(name, r.sendTo(name, addOne)).Dim; got != dim {
			t.Errorf("dim is %d, want %d", got, dim)
		}
		if nodes := r.status("space-3", 0).Nodes; nodes != 2 {
			t.Errorf("the first space has %d nodes", nodes)
		}
		r.stop()
	}
	if r.starts.Load() != 2 {
		t.Errorf("it started %d times", r.starts.Load())
	}
}

func TestPurgedAnnouncementsAreNotSentAgain(t *testing.T) {
	t.Parallel()
	r := newRig(t).start()
	streams := []string{"EMBEDD_SNAPSHOTS", "EMBEDD_REJECTED"}
	announce := func(r *rig, count uint64) {
		ask[api.SolveReply](r, "solve", `{"wait":true,"min_seq":%d}`, r.send(addOne, `{"op":"bad","id":"secret"}`))
		for _, name := range streams {
			if all := announced[map[string]any](r, name, count); len(all) != 1 {
				t.Errorf("after %d, %s has %v", count, name, all)
			}
		}
		r.stop()
		for _, name := range streams {
			s := must(r.js.Stream(t.Context(), name))
			if err := s.Purge(t.Context()); err != nil || s.CachedInfo().State.LastSeq != count {
				t.Fatalf("%s has had %d messages, want %d; %v", name, s.CachedInfo().State.LastSeq, count, err)
			}
		}
	}
	announce(r, 1)
	announce(r.start(), 2)
	r.data = t.TempDir() // rebuilt from the log
	announce(r.start(), 3)
}

// A stream whose description is damaged is created again, over the messages that survive.
func TestAcceptingALossRepeatsNoMessageThatSurvived(t *testing.T) {
	t.Parallel()
	r, hold := held(t, space.Limits{})
	r.status("s", r.send(addOne))
	r.stop()
	hold.lift()
	unapplied := r.send(addOne)
	must(r.bus.Rename(t.Context()))
	_, st, err := r.open(t.Context())
	if st.Close(); !errors.Is(err, stream.ErrBrokenLog) {
		t.Fatalf("without the flag: %v", err)
	}
	r.prepare = func(opt *coreOptions, _ *space.Config) { opt.AcceptLoss = true }
	r.start()
	if busy, small := r.weight("busy", unapplied), r.weight("s", unapplied); busy != 2 || small != 2 {
		t.Errorf("the weights are %v and %v, want 2 each", busy, small)
	}
}
