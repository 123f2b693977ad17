// Package object reads from the JetStream Object Store, and keeps large files there in pieces.
package object

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// Get returns an object, once its checksum has held.
//
// A download whose object is deleted under it waits for its deadline, whatever
// else happens to its context. So the deadline starts short and doubles, and the
// next attempt finds the object gone.
func Get(ctx context.Context, bucket jetstream.ObjectStore, name string) (data []byte, err error) {
	for patience := 2 * time.Second; ; patience *= 2 {
		attempt, cancel := context.WithTimeout(ctx, patience)
		data, err = bucket.GetBytes(attempt, name)
		deadline, _ := attempt.Deadline()
		cancel()
		cutShort := !time.Now().Before(deadline) || errors.Is(err, jetstream.ErrDigestMismatch) && patience == 2*time.Second
		if err == nil || !cutShort || ctx.Err() != nil {
			return data, err
		}
	}
}
