// Package ports lists every call that the daemon's parts make to the store and to NATS. They
// reach the outside only through these interfaces, so that a test can fail each call.
package ports

import (
	"context"
	"io"
	"iter"
	"time"

	"github.com/embedd/embedd/internal/vectors/segment"
	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

// Outside is all of them.
type Outside struct {
	Store Store
	Bus   Bus
	Team  Team
	// Snapshots has the snapshots' files and bodies, and Work the checkpoints and jobs.
	Snapshots, Work Bucket
}

// Real returns the ports of a store and a bus, for the process with an id.
func Real(st *store.Store, b *stream.Bus, id string) Outside {
	return Outside{Store: st, Bus: RealBus(b), Team: b.Team(id), Snapshots: b.Snapshots, Work: b.Work}
}

// Store is a *store.Store.
type Store interface {
	Position() store.Position
	Applied(space string) store.Mark
	Furthest() store.Mark
	Config() []byte
	Spaces() []string
	Size(space string) int
	Bytes() int64
	Segments(space string) []*segment.Segment

	Note(name string) ([]byte, error)
	Records(space string) iter.Seq2[[]byte, error]
	Body(space string, version uint64) ([]byte, error)
	Letters(from store.Letter, until uint64, visit func(store.Letter) bool) error
	CheckSegments() error
	Export(io.Writer) (store.Position, []*segment.Segment, error)
	ExportBackup(io.Writer, iter.Seq2[store.Attachment, error]) (store.Position, error)

	Commit(store.Commit) error
	Update(store.Update) error
	BeginRewrite(space string) (finish func(context.Context, iter.Seq[[]byte]) error)
	TrimLetters(before store.Letter) error
	Import(archive io.Reader, fetch func(segment.ID) ([]byte, error)) error
	Clear() error
	Rebase(to store.Position, locate func(store.Mark) (store.Mark, error)) error
	Detach(func(store.Attachment) error) error
	Collect() error
}

// Bus is a *stream.Bus.
type Bus interface {
	MaxPayload() int
	Connected() bool

	Log(context.Context) (stream.LogState, error)
	CheckLog(context.Context, stream.Cursor) (stream.LogState, error)
	Follow(context.Context, stream.Cursor, func(stream.Entry)) error
	ReadSpace(log, space string) SpaceReader
	LastControl(ctx context.Context, scope string) (stream.Entry, bool, error)
	After(context.Context, time.Time) (uint64, error)

	Append(ctx context.Context, space, id string, data []byte) (uint64, error)
	AppendControl(ctx context.Context, space, id string, data []byte) (uint64, error)
	Trim(ctx context.Context, id string, before uint64) error
	Rename(context.Context) (string, error)

	Room(context.Context) (stream.Room, error)
	CloseLog(ctx context.Context, reason string) error
	OpenLog(context.Context) error
	AnswerPublishers(ctx context.Context, admit func(data []byte) error) error
	SetBallast(ctx context.Context, bytes int64) (fits bool, err error)
	RollCall(context.Context) (uint64, error)
	AnswerRollCalls(position func() uint64) (stop func(), err error)

	PublishPlaced(space string, data []byte) error
	Announcer(ctx context.Context, topic, log string) (Announcer, error)
	Post(ctx context.Context, id string, data []byte, hear func([]byte)) (*stream.Posting, error)
	ServeAsLeader(context.Context, stream.Handler) error
	AskLeader(ctx context.Context, space, ticket string, request, reply any) error
}

// SpaceReader is a *stream.SpaceReader.
type SpaceReader interface {
	Read(ctx context.Context, seq uint64) (stream.Entry, error)
	Close()
}

// Announcer is a *stream.Announcer.
type Announcer interface {
	Span() (first, last uint64)
	// Last returns the cause of the stream's last message, or zeros.
	Last() (seq, index uint64)
	LastOf(ctx context.Context, space string) (seq, index uint64, err error)
	Send(ctx context.Context, space string, seq, index uint64, data []byte) error
}

// Team is a *stream.Team.
type Team interface {
	Lead(context.Context) (held bool, err error)
	Resign(context.Context)
	Report(ctx context.Context, data []byte) error
	Leave(context.Context)
	Others(context.Context) (reports map[string][]byte, leader string, err error)
}

// Bucket is a *stream.Bucket.
type Bucket interface {
	Name() string
	Put(ctx context.Context, name string, data []byte) error
	Get(ctx context.Context, name string) ([]byte, error)
	Delete(ctx context.Context, name string) error
	List(context.Context) ([]string, error)
	Stored(ctx context.Context, name string) (time.Time, error)
	Sweep(context.Context) error
}

// RealBus returns the port of a bus.
func RealBus(b *stream.Bus) Bus { return realBus{b} }

type realBus struct{ *stream.Bus }

func (b realBus) ReadSpace(log, space string) SpaceReader { return b.Bus.ReadSpace(log, space) }

func (b realBus) Announcer(ctx context.Context, topic, log string) (Announcer, error) {
	a, err := b.Bus.Announcer(ctx, topic, log)
	if err != nil {
		return nil, err
	}
	return realAnnouncer{a}, nil
}

type realAnnouncer struct{ *stream.Announcer }

func (a realAnnouncer) Last() (seq, index uint64) { return a.Seq, a.Index }
