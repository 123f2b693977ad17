package stream

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/internal/object"
)

// MaxObject is the most bytes to put in one object. The client does not wait for
// the server while it writes one, and a much larger one overflows its queue.
const MaxObject = 32 << 20

// transferTime replaces the client's limit of 5 s for a whole object.
const transferTime = 2 * time.Minute

// ErrNoObject reports that the bucket has no object of that name.
var ErrNoObject = jetstream.ErrObjectNotFound

// Put stores an object.
func (b *Bus) Put(ctx context.Context, name string, data []byte) error {
	ctx, cancel := context.WithTimeout(ctx, transferTime)
	defer cancel()
	if _, err := b.objects.PutBytes(ctx, name, data); err != nil {
		return fmt.Errorf("storing the object %s: %w", name, err)
	}
	return nil
}

// Get returns an object, once its checksum has held.
func (b *Bus) Get(ctx context.Context, name string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, transferTime)
	defer cancel()
	data, err := object.Get(ctx, b.objects, name)
	if err != nil {
		return nil, fmt.Errorf("reading the object %s: %w", name, err)
	}
	return data, nil
}

// Delete removes an object if it exists.
func (b *Bus) Delete(ctx context.Context, name string) error {
	if err := b.objects.Delete(ctx, name); err != nil && !errors.Is(err, ErrNoObject) {
		return fmt.Errorf("deleting the object %s: %w", name, err)
	}
	return nil
}
