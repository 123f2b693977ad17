package engine

import (
	"context"
	"io"
	"iter"
	"time"

	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

// The engine reaches the outside only through these, so that a test can fail each call.

// keeper is a *store.Store.
type keeper interface {
	Position() store.Position
	Config() []byte
	Spaces() []string
	Size(space string) int
	Records(space string) iter.Seq2[[]byte, error]
	Body(space string, version uint64) ([]byte, error)
	Commit(store.Commit) error
	Letters(from store.Letter, until uint64, visit func(store.Letter) bool) error
	TrimLetters(before store.Letter, keep int) error
	Export(io.Writer, iter.Seq2[store.Attachment, error]) (store.Position, error)
	Import(io.Reader) error
	Rebase(store.Position) error
	Detach(func(store.Attachment) error) error
	Collect() error
	Bytes() int64
}

// bus is a *stream.Bus.
type bus interface {
	Log(context.Context) (stream.LogState, error)
	CheckLog(context.Context, stream.Cursor) (stream.LogState, error)
	Follow(context.Context, stream.Cursor, func(stream.Entry)) error
	Append(ctx context.Context, space, id string, data []byte) (uint64, error)
	AppendControl(ctx context.Context, space, id string, data []byte) (uint64, error)
	Trim(ctx context.Context, id string, before uint64) error
	After(context.Context, time.Time) (uint64, error)
	Rename(context.Context) (string, error)
	Refuse(ctx context.Context, reason string) (resume func(context.Context) error, err error)
	PublishPlaced(space string, data []byte) error
	MaxPayload() int
	Connected() bool

	Post(ctx context.Context, id string, data []byte, hear func([]byte)) (*stream.Posting, error)
	ServeAsLeader(context.Context, stream.Handler) error
	AskLeader(ctx context.Context, space, ticket string, request, reply any) error
	// announcer also returns the last letter that the stream has.
	announcer(ctx context.Context, topic, log string) (sender, store.Letter, error)
}

// sender is a *stream.Announcer.
type sender interface {
	Send(ctx context.Context, space string, seq, index uint64, data []byte) error
}

type natsBus struct{ *stream.Bus }

func (b natsBus) announcer(ctx context.Context, topic, log string) (sender, store.Letter, error) {
	a, err := b.Announcer(ctx, topic, log)
	if err != nil {
		return nil, store.Letter{}, err
	}
	return a, store.Letter{Topic: topic, Seq: a.Seq, Index: a.Index}, nil
}

// bucket is a *stream.Bucket.
type bucket interface {
	Name() string
	Put(ctx context.Context, name string, data []byte) error
	Get(ctx context.Context, name string) ([]byte, error)
	Delete(ctx context.Context, name string) error
	List(context.Context) ([]string, error)
	Stored(ctx context.Context, name string) (time.Time, error)
	Sweep(context.Context) error
}
