package stream

import (
	"context"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
)

// lagging is a bucket whose first downloads come from a server with only some of the chunks.
type lagging struct {
	jetstream.ObjectStore
	short int
}

func (l *lagging) GetBytes(ctx context.Context, name string, opts ...jetstream.GetObjectOpt) ([]byte, error) {
	if l.short--; l.short >= 0 {
		return nil, jetstream.ErrDigestMismatch
	}
	return l.ObjectStore.GetBytes(ctx, name, opts...)
}

func TestAnObjectCutShortByALaggingServerIsReadAgain(t *testing.T) {
	bus, err := Open(t.Context(), connect(t), Options{Prefix: "test"})
	if err != nil {
		t.Fatal(err)
	}
	bucket, err := bus.openBucket(t.Context(), "things", 1, 0)
	if err == nil {
		err = bucket.Put(t.Context(), "name", []byte("whole"))
	}
	if err != nil {
		t.Fatal(err)
	}
	bus.clustered, bucket.objects = true, &lagging{bucket.objects, 3}
	if data, err := bucket.Get(t.Context(), "name"); err != nil || string(data) != "whole" {
		t.Errorf("got %q, %v", data, err)
	}
}
