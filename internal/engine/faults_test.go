package engine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/store"
)

// fault fails one call, either before it has its effect or after.
type fault struct {
	countdown atomic.Int32
	after     bool
}

var errInjected = errors.New("an injected fault")

func (f *fault) call(work func() error) error {
	if f.countdown.Add(-1) != -1 {
		return work()
	} else if f.after {
		_ = work()
	}
	return errInjected
}

func faulty[T any](f *fault, work func() (T, error)) (v T, err error) {
	err = f.call(func() (err error) { v, err = work(); return err })
	return v, err
}

type faultyStore struct {
	keeper
	*fault
}

func (s faultyStore) Commit(c store.Commit) error {
	return s.call(func() error { return s.keeper.Commit(c) })
}

func (s faultyStore) Rebase(to store.Position) error {
	return s.call(func() error { return s.keeper.Rebase(to) })
}

func (s faultyStore) Letters(from store.Letter, until uint64, visit func(store.Letter) bool) error {
	return s.call(func() error { return s.keeper.Letters(from, until, visit) })
}

func (s faultyStore) Export(w io.Writer, more iter.Seq2[store.Attachment, error]) (store.Position, error) {
	return faulty(s.fault, func() (store.Position, error) { return s.keeper.Export(w, more) })
}

type faultyBus struct {
	bus
	*fault
}

func (b faultyBus) AppendControl(ctx context.Context, space, id string, data []byte) (uint64, error) {
	return faulty(b.fault, func() (uint64, error) { return b.bus.AppendControl(ctx, space, id, data) })
}

func (b faultyBus) PublishPlaced(space string, data []byte) error {
	return b.call(func() error { return b.bus.PublishPlaced(space, data) })
}

func (b faultyBus) announcer(ctx context.Context, topic, log string) (s sender, last store.Letter, err error) {
	err = b.call(func() (err error) { s, last, err = b.bus.announcer(ctx, topic, log); return err })
	if err != nil {
		return nil, last, err
	}
	return faultySender{s, b.fault}, last, nil
}

type faultySender struct {
	sender
	*fault
}

func (s faultySender) Send(ctx context.Context, space string, seq, index uint64, data []byte) error {
	return s.call(func() error { return s.sender.Send(ctx, space, seq, index, data) })
}

type faultyBucket struct {
	bucket
	*fault
}

func (b faultyBucket) Put(ctx context.Context, name string, data []byte) error {
	return b.call(func() error { return b.bucket.Put(ctx, name, data) })
}

func (b faultyBucket) Delete(ctx context.Context, name string) error {
	return b.call(func() error { return b.bucket.Delete(ctx, name) })
}

// TestEachCallFailsInTurn fails the first call to the store or to NATS, then the second,
// and so on, until a run makes no more.
func TestEachCallFailsInTurn(t *testing.T) {
	var spared atomic.Bool
	for first := int32(0); !spared.Load(); first += 8 {
		var runs sync.WaitGroup // they mostly wait for a retry
		for k := range int32(16) {
			runs.Go(func() {
				f := &fault{after: k%2 == 1}
				f.countdown.Store(first + k/2)
				t.Run(fmt.Sprint("call ", first+k/2, " after ", f.after), func(t *testing.T) { survive(t, f) })
				spared.CompareAndSwap(false, f.countdown.Load() >= 0)
			})
		}
		runs.Wait()
	}
}

func survive(t *testing.T, f *fault) {
	r := newRig(t, func(e *Engine) {
		e.store, e.bus, e.snapshots, e.work = faultyStore{e.store, f}, faultyBus{e.bus, f}, faultyBucket{e.snapshots, f}, faultyBucket{e.work, f}
	})
	seq := r.send(`{"op":"configure","settings":{"keep":1,"resolve.auto":false}}`)
	for round := range 2 {
		seq = r.send(fmt.Sprintf(`[{"op":"edge","source":"a","target":"b","add":1},{"op":"bad"},{"op":"edge","source":"b","target":%d}]`, round))
		ask[api.SolveReply](r, "solve", `{"wait":true,"min_seq":%d}`, seq)
	}
	r.until(func(ctx context.Context, e *Engine) error { return e.checkpoint(ctx) })
	edges := ask[api.EdgesReply](r, "edges", `{"id":"a","min_seq":%d}`, r.send("[]"))
	if edges.Edges[0].Weight != 2 {
		t.Errorf("got %+v", edges)
	}
	snapshots := announced[api.Snapshot](r, "EMBEDD_SNAPSHOTS", edges.Version)
	for k, e := range snapshots {
		if e.Version != uint64(k+1) {
			t.Errorf("announcement %d is %+v", k+1, e)
		}
	}
	r.until(func(ctx context.Context, _ *Engine) error {
		_, err := r.bus.Snapshots.Get(ctx, ask[api.SnapshotsReply](r, "snapshots", "").Snapshots[0].Objects[0])
		return err
	})
	if rejected := announced[api.Rejection](r, "EMBEDD_REJECTED", 2); len(rejected) != 2 || rejected[1].Seq != seq || rejected[0].Seq >= seq {
		t.Errorf("got %+v", rejected)
	}
}

func TestAMessageThatPanicsIsRefusedWhole(t *testing.T) {
	r := newRig(t, func(e *Engine) {
		e.step = func(s *space.Space, m space.Message) []api.Rejection {
			rejected := s.Apply(m)
			if strings.Contains(string(m.Data), "poison") {
				panic("a bug")
			}
			return rejected
		}
		time.Sleep(100 * time.Millisecond) // so that the messages share a batch
	})
	const add = `{"op":"edge","source":"a","target":"b","add":1}`
	r.send(add)
	poisoned := r.send(add + "\n" + `{"op":"node","id":"poison"}`)
	edges := ask[api.EdgesReply](r, "edges", `{"id":"a","min_seq":%d}`, r.send(add))
	rejected := announced[api.Rejection](r, "EMBEDD_REJECTED", 1)
	if edges.Edges[0].Weight != 2 || ask[api.StatusReply](r, "status", "").Nodes != 2 || rejected[0].Seq != poisoned || rejected[0].Code != api.Internal || r.starts.Load() != 1 {
		t.Errorf("got %+v and %+v", edges, rejected)
	}
}
