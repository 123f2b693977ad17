package stream

import (
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/nats-io/nats.go/jetstream"
)

// Publishers can fill any room to the last byte before a daemon notices. Two reserves are out of
// their reach: a loan on the log's limits, and ballast in the account.

// loanKey is the log's metadata with its own max_bytes and max_msgs, and then the raised ones.
const loanKey = "embedd.loan"

// withLoan raises a log's limits by a sixteenth, unless they are raised.
func withLoan(config jetstream.StreamConfig) jetstream.StreamConfig {
	raise := func(limit int64) int64 {
		if limit <= 0 {
			return limit
		}
		return limit + max(limit/16, 16)
	}
	own := withoutLoan(config)
	lent := own
	lent.MaxBytes = raise(own.MaxBytes)
	lent.MaxMsgs = raise(own.MaxMsgs)
	lent.Metadata[loanKey] = fmt.Sprint(own.MaxBytes, own.MaxMsgs, lent.MaxBytes, lent.MaxMsgs)
	return lent
}

// withoutLoan returns a log's config with its own limits. One that an operator has changed stays.
func withoutLoan(config jetstream.StreamConfig) jetstream.StreamConfig {
	var ownBytes, ownMessages, lentBytes, lentMessages int64
	_, err := fmt.Sscan(config.Metadata[loanKey], &ownBytes, &ownMessages, &lentBytes, &lentMessages)
	if err == nil && config.MaxBytes == lentBytes {
		config.MaxBytes = ownBytes
	}
	if err == nil && config.MaxMsgs == lentMessages {
		config.MaxMsgs = ownMessages
	}
	config.Metadata = maps.Clone(config.Metadata)
	delete(config.Metadata, loanKey)
	return config
}

// Ballast lies in the work bucket, as chunks of no object.
const (
	ballastID    = "ballast"
	ballastChunk = 32 << 10
)

// SetBallast makes the ballast take about some bytes, and reports whether the account and the server
// had room for that. Lessening it needs no room.
func (b *Bus) SetBallast(ctx context.Context, bytes int64) (fits bool, err error) {
	s, err := b.js.Stream(ctx, "OBJ_"+b.Work.name)
	if err != nil {
		return false, err
	}
	subject := "$O." + b.Work.name + ".C." + ballastID
	info, err := s.Info(ctx, jetstream.WithSubjectFilter(subject))
	if err != nil {
		return false, err
	}
	have, want := info.State.Subjects[subject], uint64(bytes/ballastChunk)
	if have > want {
		return true, s.Purge(ctx, jetstream.WithPurgeSubject(subject), jetstream.WithPurgeKeep(want))
	}
	chunk := make([]byte, ballastChunk)
	for ; have < want && err == nil; have++ {
		_, err = b.js.Publish(ctx, subject, chunk)
	}
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok && NoRoom(err) {
		onlyTheBucketIsFull := refusal.ErrorCode == streamFull
		return onlyTheBucketIsFull, nil
	}
	return err == nil, err
}
