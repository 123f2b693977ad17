package daemon

import (
	"context"
	"errors"
	"io"
	"iter"
	"sync/atomic"
	"time"

	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/vectors/segment"
	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

// The wrappers in this file embed nothing, so a method that a port gains must be added here.

var errInjected = errors.New("an injected fault")

// fault fails one call of one method of the ports.
type fault struct {
	method string // as in "Store.Update"
	nth    int32  // counts from 1, and from when the fault is armed
	after  bool   // the call has its effect first

	armed atomic.Bool
	calls atomic.Int32
}

func (f *fault) struck() bool { return f.calls.Load() >= f.nth }

// strikes counts a call, and reports whether it is the one to fail.
func (f *fault) strikes(method string) bool {
	return method == f.method && f.armed.Load() && f.calls.Add(1) == f.nth
}

func (f *fault) call(method string, work func() error) error {
	if !f.strikes(method) {
		return work()
	}
	if f.after {
		_ = work() // the caller never learns how it ended
	}
	return errInjected
}

// serve is call for work that goes on until its context ends. Its effect is that it runs for a moment.
func (f *fault) serve(ctx context.Context, method string, work func(context.Context) error) error {
	if !f.strikes(method) {
		return work(ctx)
	}
	if f.after {
		moment, cancel := context.WithTimeout(ctx, 100*time.Millisecond)
		defer cancel()
		_ = work(moment) // it only says that the moment is over
	}
	return errInjected
}

// fetch is call for work with a result, which a failure loses.
func fetch[T any](f *fault, method string, work func() (T, error)) (T, error) {
	var result, lost T
	err := f.call(method, func() (err error) {
		result, err = work()
		return err
	})
	if errors.Is(err, errInjected) {
		return lost, err
	}
	return result, err
}

func (f *fault) wrap(sound ports.Outside) ports.Outside {
	return ports.Outside{
		Store:     faultyStore{sound: sound.Store, fault: f},
		Bus:       &faultyBus{sound: sound.Bus, fault: f},
		Team:      faultyTeam{sound: sound.Team, fault: f},
		Snapshots: faultyBucket{sound: sound.Snapshots, fault: f},
		Work:      faultyBucket{sound: sound.Work, fault: f},
	}
}

type faultyStore struct {
	sound ports.Store
	fault *fault
}

func (s faultyStore) Position() store.Position        { return s.sound.Position() }
func (s faultyStore) Applied(space string) store.Mark { return s.sound.Applied(space) }
func (s faultyStore) Furthest() store.Mark            { return s.sound.Furthest() }
func (s faultyStore) Config() []byte                  { return s.sound.Config() }
func (s faultyStore) Spaces() []string                { return s.sound.Spaces() }
func (s faultyStore) Size(space string) int           { return s.sound.Size(space) }
func (s faultyStore) Bytes() int64                    { return s.sound.Bytes() }

func (s faultyStore) Note(name string) ([]byte, error) {
	return fetch(s.fault, "Store.Note", func() ([]byte, error) { return s.sound.Note(name) })
}

func (s faultyStore) Records(space string) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		wanted := true
		err := s.fault.call("Store.Records", func() error {
			for record, err := range s.sound.Records(space) {
				if wanted = yield(record, err); !wanted {
					break
				}
			}
			return nil
		})
		if err != nil && wanted {
			yield(nil, err)
		}
	}
}

func (s faultyStore) Body(space string, version uint64) ([]byte, error) {
	return fetch(s.fault, "Store.Body", func() ([]byte, error) { return s.sound.Body(space, version) })
}

func (s faultyStore) Letters(from store.Letter, until uint64, visit func(store.Letter) bool) error {
	return s.fault.call("Store.Letters", func() error { return s.sound.Letters(from, until, visit) })
}

func (s faultyStore) Segments(space string) []*segment.Segment { return s.sound.Segments(space) }

func (s faultyStore) CheckSegments() error {
	return s.fault.call("Store.CheckSegments", s.sound.CheckSegments)
}

func (s faultyStore) Export(w io.Writer) (at store.Position, segments []*segment.Segment, err error) {
	err = s.fault.call("Store.Export", func() (err error) {
		at, segments, err = s.sound.Export(w)
		return err
	})
	return at, segments, err
}

func (s faultyStore) ExportBackup(w io.Writer, more iter.Seq2[store.Attachment, error]) (store.Position, error) {
	return fetch(s.fault, "Store.ExportBackup", func() (store.Position, error) { return s.sound.ExportBackup(w, more) })
}

func (s faultyStore) Commit(c store.Commit) error {
	return s.fault.call("Store.Commit", func() error { return s.sound.Commit(c) })
}

func (s faultyStore) Update(u store.Update) error {
	return s.fault.call("Store.Update", func() error { return s.sound.Update(u) })
}

func (s faultyStore) BeginRewrite(space string) func(context.Context, iter.Seq[[]byte]) error {
	finish := s.sound.BeginRewrite(space)
	return func(ctx context.Context, records iter.Seq[[]byte]) error {
		return s.fault.call("Store.BeginRewrite.finish", func() error { return finish(ctx, records) })
	}
}

func (s faultyStore) TrimLetters(before store.Letter) error {
	return s.fault.call("Store.TrimLetters", func() error { return s.sound.TrimLetters(before) })
}

func (s faultyStore) Import(r io.Reader, fetch func(segment.ID) ([]byte, error)) error {
	return s.fault.call("Store.Import", func() error { return s.sound.Import(r, fetch) })
}

func (s faultyStore) Clear() error { return s.fault.call("Store.Clear", s.sound.Clear) }

func (s faultyStore) Rebase(to store.Position, locate func(store.Mark) (store.Mark, error)) error {
	return s.fault.call("Store.Rebase", func() error { return s.sound.Rebase(to, locate) })
}

func (s faultyStore) Detach(take func(store.Attachment) error) error {
	return s.fault.call("Store.Detach", func() error { return s.sound.Detach(take) })
}

func (s faultyStore) Collect() error { return s.fault.call("Store.Collect", s.sound.Collect) }

type faultyBus struct {
	sound ports.Bus
	fault *fault
}

func (b *faultyBus) MaxPayload() int { return b.sound.MaxPayload() }
func (b *faultyBus) Connected() bool { return b.sound.Connected() }

func (b *faultyBus) Log(ctx context.Context) (stream.LogState, error) {
	return fetch(b.fault, "Bus.Log", func() (stream.LogState, error) { return b.sound.Log(ctx) })
}

func (b *faultyBus) CheckLog(ctx context.Context, at stream.Cursor) (stream.LogState, error) {
	return fetch(b.fault, "Bus.CheckLog", func() (stream.LogState, error) { return b.sound.CheckLog(ctx, at) })
}

func (b *faultyBus) Follow(ctx context.Context, at stream.Cursor, deliver func(stream.Entry)) error {
	return b.fault.serve(ctx, "Bus.Follow", func(ctx context.Context) error { return b.sound.Follow(ctx, at, deliver) })
}

func (b *faultyBus) ReadSpace(log, space string) ports.SpaceReader {
	return faultyReader{sound: b.sound.ReadSpace(log, space), fault: b.fault}
}

func (b *faultyBus) LastControl(ctx context.Context, scope string) (stream.Entry, bool, error) {
	var found bool
	entry, err := fetch(b.fault, "Bus.LastControl", func() (entry stream.Entry, err error) {
		entry, found, err = b.sound.LastControl(ctx, scope)
		return entry, err
	})
	return entry, found && err == nil, err
}

func (b *faultyBus) After(ctx context.Context, when time.Time) (uint64, error) {
	return fetch(b.fault, "Bus.After", func() (uint64, error) { return b.sound.After(ctx, when) })
}

func (b *faultyBus) Append(ctx context.Context, space, id string, data []byte) (uint64, error) {
	return fetch(b.fault, "Bus.Append", func() (uint64, error) { return b.sound.Append(ctx, space, id, data) })
}

func (b *faultyBus) AppendControl(ctx context.Context, space, id string, data []byte) (uint64, error) {
	return fetch(b.fault, "Bus.AppendControl", func() (uint64, error) { return b.sound.AppendControl(ctx, space, id, data) })
}

func (b *faultyBus) Trim(ctx context.Context, id string, before uint64) error {
	return b.fault.call("Bus.Trim", func() error { return b.sound.Trim(ctx, id, before) })
}

func (b *faultyBus) Rename(ctx context.Context) (string, error) {
	return fetch(b.fault, "Bus.Rename", func() (string, error) { return b.sound.Rename(ctx) })
}

func (b *faultyBus) Room(ctx context.Context) (stream.Room, error) {
	return fetch(b.fault, "Bus.Room", func() (stream.Room, error) { return b.sound.Room(ctx) })
}

func (b *faultyBus) CloseLog(ctx context.Context, reason string) error {
	return b.fault.call("Bus.CloseLog", func() error { return b.sound.CloseLog(ctx, reason) })
}

func (b *faultyBus) OpenLog(ctx context.Context) error {
	return b.fault.call("Bus.OpenLog", func() error { return b.sound.OpenLog(ctx) })
}

func (b *faultyBus) AnswerPublishers(ctx context.Context, admit func([]byte) error) error {
	return b.fault.serve(ctx, "Bus.AnswerPublishers", func(ctx context.Context) error { return b.sound.AnswerPublishers(ctx, admit) })
}

func (b *faultyBus) SetBallast(ctx context.Context, bytes int64) (bool, error) {
	return fetch(b.fault, "Bus.SetBallast", func() (bool, error) { return b.sound.SetBallast(ctx, bytes) })
}

func (b *faultyBus) RollCall(ctx context.Context) (uint64, error) {
	return fetch(b.fault, "Bus.RollCall", func() (uint64, error) { return b.sound.RollCall(ctx) })
}

// AnswerRollCalls leaves nothing behind when it fails, as a real one does.
func (b *faultyBus) AnswerRollCalls(position func() uint64) (func(), error) {
	if b.fault.strikes("Bus.AnswerRollCalls") {
		return nil, errInjected
	}
	return b.sound.AnswerRollCalls(position)
}

func (b *faultyBus) PublishPlaced(space string, data []byte) error {
	return b.fault.call("Bus.PublishPlaced", func() error { return b.sound.PublishPlaced(space, data) })
}

func (b *faultyBus) Announcer(ctx context.Context, topic, log string) (ports.Announcer, error) {
	sound, err := fetch(b.fault, "Bus.Announcer", func() (ports.Announcer, error) { return b.sound.Announcer(ctx, topic, log) })
	if err != nil {
		return nil, err
	}
	return faultyAnnouncer{sound: sound, fault: b.fault}, nil
}

func (b *faultyBus) Post(ctx context.Context, id string, data []byte, hear func([]byte)) (*stream.Posting, error) {
	return fetch(b.fault, "Bus.Post", func() (*stream.Posting, error) { return b.sound.Post(ctx, id, data, hear) })
}

func (b *faultyBus) ServeAsLeader(ctx context.Context, handler stream.Handler) error {
	return b.fault.serve(ctx, "Bus.ServeAsLeader", func(ctx context.Context) error { return b.sound.ServeAsLeader(ctx, handler) })
}

func (b *faultyBus) AskLeader(ctx context.Context, space, ticket string, request, reply any) error {
	return b.fault.call("Bus.AskLeader", func() error { return b.sound.AskLeader(ctx, space, ticket, request, reply) })
}

type faultyReader struct {
	sound ports.SpaceReader
	fault *fault
}

func (r faultyReader) Close() { r.sound.Close() }

func (r faultyReader) Read(ctx context.Context, seq uint64) (stream.Entry, error) {
	return fetch(r.fault, "SpaceReader.Read", func() (stream.Entry, error) { return r.sound.Read(ctx, seq) })
}

type faultyAnnouncer struct {
	sound ports.Announcer
	fault *fault
}

func (a faultyAnnouncer) Span() (first, last uint64) { return a.sound.Span() }
func (a faultyAnnouncer) Last() (seq, index uint64)  { return a.sound.Last() }

func (a faultyAnnouncer) LastOf(ctx context.Context, space string) (seq, index uint64, err error) {
	err = a.fault.call("Announcer.LastOf", func() (err error) {
		seq, index, err = a.sound.LastOf(ctx, space)
		return err
	})
	if err != nil {
		return 0, 0, err
	}
	return seq, index, nil
}

func (a faultyAnnouncer) Send(ctx context.Context, space string, seq, index uint64, data []byte) error {
	return a.fault.call("Announcer.Send", func() error { return a.sound.Send(ctx, space, seq, index, data) })
}

type faultyTeam struct {
	sound ports.Team
	fault *fault
}

func (t faultyTeam) Lead(ctx context.Context) (bool, error) {
	return fetch(t.fault, "Team.Lead", func() (bool, error) { return t.sound.Lead(ctx) })
}

// Resign fails without a word.
func (t faultyTeam) Resign(ctx context.Context) {
	if !t.fault.strikes("Team.Resign") || t.fault.after {
		t.sound.Resign(ctx)
	}
}

// Leave fails without a word.
func (t faultyTeam) Leave(ctx context.Context) {
	if !t.fault.strikes("Team.Leave") || t.fault.after {
		t.sound.Leave(ctx)
	}
}

func (t faultyTeam) Report(ctx context.Context, data []byte) error {
	return t.fault.call("Team.Report", func() error { return t.sound.Report(ctx, data) })
}

func (t faultyTeam) Others(ctx context.Context) (reports map[string][]byte, leader string, err error) {
	err = t.fault.call("Team.Others", func() (err error) {
		reports, leader, err = t.sound.Others(ctx)
		return err
	})
	if err != nil {
		return nil, "", err
	}
	return reports, leader, nil
}

type faultyBucket struct {
	sound ports.Bucket
	fault *fault
}

func (b faultyBucket) Name() string { return b.sound.Name() }

func (b faultyBucket) Put(ctx context.Context, name string, data []byte) error {
	return b.fault.call("Bucket.Put", func() error { return b.sound.Put(ctx, name, data) })
}

func (b faultyBucket) Get(ctx context.Context, name string) ([]byte, error) {
	return fetch(b.fault, "Bucket.Get", func() ([]byte, error) { return b.sound.Get(ctx, name) })
}

func (b faultyBucket) Delete(ctx context.Context, name string) error {
	return b.fault.call("Bucket.Delete", func() error { return b.sound.Delete(ctx, name) })
}

func (b faultyBucket) List(ctx context.Context) ([]string, error) {
	return fetch(b.fault, "Bucket.List", func() ([]string, error) { return b.sound.List(ctx) })
}

func (b faultyBucket) Stored(ctx context.Context, name string) (time.Time, error) {
	return fetch(b.fault, "Bucket.Stored", func() (time.Time, error) { return b.sound.Stored(ctx, name) })
}

func (b faultyBucket) Sweep(ctx context.Context) error {
	return b.fault.call("Bucket.Sweep", func() error { return b.sound.Sweep(ctx) })
}
