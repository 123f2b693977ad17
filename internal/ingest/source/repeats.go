package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// When a source changes to another stream, that may have messages which have counted already. A mirror
// keeps their positions and times. A stream that sources others gives them new ones, and names their
// origin in a header.

// countedBefore returns, by name, how far the stream that the reader leaves has counted, and the streams
// that this had copied. It fails if that does not tell the new stream's repeats.
func (r *reader) countedBefore(ctx context.Context) (map[string]uint64, error) {
	old, next := r.at, r.stream.Config
	counted := map[string]uint64{}
	if old.Time == 0 {
		return counted, nil
	}
	maps.Copy(counted, r.memory.Counted)
	for key, seq := range r.memory.Copied {
		name, _, _ := strings.Cut(key, " ")
		counted[name] = max(counted[name], seq)
	}
	_, toOrigin := counted[next.Name]
	if r.memory.Mirrors != "" {
		counted[r.memory.Mirrors] = old.Seq
	}
	// If the old stream was made again, a copy of it has other messages at the positions that have counted.
	info, err := r.describe(ctx, old.Stream)
	same := errors.Is(err, jetstream.ErrStreamNotFound)
	if err == nil {
		same, err = r.continues(ctx, info, old)
	}
	if delete(counted, old.Stream); same {
		counted[old.Stream] = old.Seq
	} else if err != nil {
		return nil, err
	}
	known := func(origin *jetstream.StreamSource) bool {
		return slices.ContainsFunc(slices.Collect(maps.Keys(counted)), func(name string) bool {
			return origin.External == nil && name == origin.Name || origin.External != nil && strings.HasPrefix(name, origin.Name+":")
		})
	}
	if len(next.Sources) > 0 && !toOrigin && !slices.ContainsFunc(next.Sources, known) {
		return nil, fmt.Errorf("it had read the stream %s, and cannot tell which messages of the copy %s have counted there; "+
			"to read all of %[2]s, give the source a new name, and drop the space if they would count twice", old.Stream, next.Name)
	}
	return counted, nil
}

// hasCounted reports whether the message at the reader's position has counted in an earlier stream.
func (r *reader) hasCounted(m *nats.Msg) bool {
	origin, seq := r.noteOrigin(m)
	if end, known := r.memory.Counted[origin]; known && origin != "" {
		return seq <= end
	}
	if end, known := r.memory.Counted[cmp.Or(r.memory.Mirrors, r.at.Stream)]; known {
		return r.at.Rewound && r.at.Seq <= end
	}
	return r.at.Rewound && len(r.stream.Config.Sources) == 0
}

// noteOrigin returns the stream and the position from which a message was copied, if it was.
func (r *reader) noteOrigin(m *nats.Msg) (origin string, seq uint64) {
	const mostOrigins = 128 // publishers can set the header too
	fields := strings.Fields(m.Header.Get(server.JSStreamSource))
	if len(fields) < 2 {
		return "", 0
	}
	seq, err := strconv.ParseUint(fields[1], 10, 64)
	if err != nil {
		return "", 0
	}
	origin = fields[0]
	key := origin + " " + strings.Join(fields[2:min(len(fields), 4)], " ")
	last, met := r.memory.Copied[key]
	if seq <= last { // the origin was made again
		delete(r.memory.Counted, origin)
	}
	if r.memory.Copied == nil {
		r.memory.Copied = map[string]uint64{}
	}
	if met || len(r.memory.Copied) < mostOrigins && len(key) <= 256 {
		r.memory.Copied[key] = seq
	}
	return origin, seq
}
