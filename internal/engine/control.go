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
	"slices"
	"strings"
	"time"

	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/stream"
)

// daemonScope ends the subject of records that concern no single space. No space
// can have this name.
const daemonScope = "@daemon"

// record is one of the daemon's own messages in the log. Exactly one field is set.
type record struct {
	Config   *space.Config `json:"config,omitempty"`
	Snapshot *marker       `json:"snapshot,omitempty"`
}

// marker says that a snapshot is ready.
type marker struct {
	space.Marker
	Job    string   `json:"job,omitempty"`
	Body   []string `json:"body"` // the objects that together hold it
	SHA256 string   `json:"sha256"`
}

func digest(body []byte) string {
	sum := sha256.Sum256(body)
	return hex.EncodeToString(sum[:])
}

// appendRecord adds a record to the log. It retries for a while, under one id.
func appendRecord(ctx context.Context, to bus, scope string, r record) (seq uint64, err error) {
	data, err := json.Marshal(r)
	if err != nil {
		return 0, err
	}
	for id, tries := rand.Text(), 0; tries < 4; tries++ {
		if seq, err = to.AppendControl(ctx, scope, id, data); err == nil || !pause(ctx, time.Second) {
			break
		}
	}
	return seq, err
}

// Configure puts the config file's settings in the log, unless they are in force.
// It returns the position from which they are. Call it before Run.
func (e *Engine) Configure(ctx context.Context, config space.Config) (uint64, error) {
	want, err := json.Marshal(config)
	if err != nil {
		return 0, err
	}
	if have, err := json.Marshal(e.config); err != nil || bytes.Equal(have, want) {
		return e.position.Seq, err
	}
	return appendRecord(ctx, e.bus, daemonScope, record{Config: &config})
}

func (e *Engine) applyControl(ctx context.Context, b *batch, entry stream.Entry) error {
	var r record
	switch err := json.Unmarshal(entry.Data, &r); {
	case err == nil && r.Config != nil:
		return e.applyConfig(b, entry.Seq, *r.Config)
	case err == nil && r.Snapshot != nil:
		return e.applyMarker(ctx, b, entry, *r.Snapshot)
	default:
		e.log.Warn().Uint64("seq", entry.Seq).Msg("ignored a message on a control subject that is not the daemon's")
		return nil
	}
}

func (e *Engine) applyConfig(b *batch, seq uint64, config space.Config) (err error) {
	e.config = config
	for _, en := range slices.SortedFunc(slices.Values(e.entries()), func(a, b *entry) int { return strings.Compare(a.name, b.name) }) {
		err := e.lock(b, en.name).Reconfigure(seq, config, e.census.memory-en.counted.memory)
		if e.count(en); err != nil {
			e.log.Error().Err(err).Str("space", en.name).Msg("the space keeps its settings, since its data conflict with the config file")
		}
	}
	b.Config, err = json.Marshal(config)
	return err
}

func (e *Engine) applyMarker(ctx context.Context, b *batch, entry stream.Entry, m marker) error {
	en := e.entry(entry.Space)
	if en == nil || !en.Accepts(m.Marker) {
		return nil
	}
	version, body := en.solves.result(m.SHA256)
	if version == nil {
		var err error
		if body, err = e.fetchBody(ctx, m); err == nil {
			version, err = space.DecodeVersion(m.Event.Version, body)
		}
		if err != nil {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			return e.lost(ctx, entry.Seq, fmt.Errorf("version %d of the space %q, at %d in the log, cannot be read: %w", m.Event.Version, en.name, entry.Seq, err))
		}
	}
	if err := e.awaitRoom(ctx, int64(len(body))); err != nil { // a marker starts its batch
		return err
	}
	event := e.lock(b, en.name).Adopt(entry.Seq, m.Marker, version, body)
	e.count(en)
	e.bodyBytes.Add(int64(len(body)))
	en.solves.adopted(m.Job, event)
	b.announced = append(b.announced, event)
	return nil
}

// fetchBody waits out a NATS that is away, since a snapshot is never skipped.
func (e *Engine) fetchBody(ctx context.Context, m marker) (body []byte, err error) {
	for _, name := range m.Body {
		part, err := e.snapshots.Get(ctx, name)
		for tries := 0; err != nil && !errors.Is(err, stream.ErrNoObject) && (tries < 5 || !e.bus.Connected() || stream.Transient(err)); tries++ {
			if !pause(ctx, time.Second) {
				return nil, ctx.Err()
			}
			part, err = e.snapshots.Get(ctx, name)
		}
		if err != nil {
			return nil, err
		}
		body = append(body, part...)
	}
	if digest(body) != m.SHA256 {
		return nil, errors.New("its body does not match its checksum")
	}
	return body, nil
}
