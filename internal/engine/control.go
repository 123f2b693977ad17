package engine

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/engine/ports"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/stream"
)

// daemonScope ends the subject of records that concern no single space. No space
// can have this name.
const daemonScope = "@daemon"

// record is one of the daemon's own messages in the log. Exactly one field is set.
type record struct {
	Config   *space.Config `json:"config,omitempty"`
	Snapshot *Marker       `json:"snapshot,omitempty"`
	Grant    *space.Grant  `json:"grant,omitempty"`
	// Refusal says why a message for the space was kept out of the log.
	Refusal string `json:"refusal,omitempty"`
}

// parseRecord returns an empty record for a message that is not the daemon's.
func parseRecord(data []byte) (r record) {
	if json.Unmarshal(data, &r) != nil {
		return record{}
	}
	return r
}

func sameJSON(a, b any) bool {
	first, err := json.Marshal(a)
	second, failure := json.Marshal(b)
	return err == nil && failure == nil && bytes.Equal(first, second)
}

// appendRecord adds a record to the log. It retries for a while, under one id.
func appendRecord(ctx context.Context, to ports.Bus, scope string, r record) (seq uint64, err error) {
	const attempts = 4
	data, err := json.Marshal(r)
	if err != nil {
		return 0, err
	}
	id := rand.Text()
	for attempt := 1; ; attempt++ {
		seq, err = to.AppendControl(ctx, scope, id, data)
		if err == nil || attempt == attempts || !wait.Pause(ctx, time.Second) {
			return seq, err
		}
	}
}

// Marker says that a snapshot is ready.
type Marker struct {
	space.Marker
	Job    string   `json:"job,omitempty"`
	Body   []string `json:"body"` // the objects that together hold it
	SHA256 string   `json:"sha256"`
}

// Append puts the marker in the log, and returns its position.
func (m *Marker) Append(ctx context.Context, to ports.Bus) (uint64, error) {
	return appendRecord(ctx, to, m.Event.Space, record{Snapshot: m})
}

// Digest returns the checksum that a marker has of a body.
func Digest(body []byte) string {
	sum := sha256.Sum256(body)
	return hex.EncodeToString(sum[:])
}

// fetchBody waits out a NATS that is away, since a snapshot is never skipped.
func (s *shared) fetchBody(ctx context.Context, m *Marker) (body []byte, err error) {
	const attempts = 8 // at a failure that does not look as if it will pass
	task := health.Task{Name: fmt.Sprintf("fetching a snapshot of the space %q", m.Event.Space), Space: m.Event.Space, Vital: true}
	for _, name := range m.Body {
		attempt := 0
		err := s.Health.Retry(ctx, task, func() error {
			part, err := s.Snapshots.Get(ctx, name)
			if err == nil {
				body = append(body, part...)
				return nil
			}
			attempt++
			mayPass := attempt < attempts || !s.Bus.Connected() || stream.Transient(err)
			if errors.Is(err, stream.ErrNoObject) || !mayPass {
				return health.Permanent(err)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	if Digest(body) != m.SHA256 {
		return nil, errors.New("its body does not match its checksum")
	}
	return body, nil
}
