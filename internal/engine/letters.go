package engine

import (
	"encoding/json"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/jsonout"
	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/engine/refusals"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/space/event"
	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

// Unsent returns the topic of the letters that wait to be published on a kind of subject.
func Unsent(kind string) string { return "unsent-" + kind }

// lettersOf returns the letters that announce some snapshots and refusals, and that keep the refusals in another form.
func lettersOf(snapshots []api.Snapshot, rejections, kept []api.Rejection) (letters []store.Letter, err error) {
	for _, s := range snapshots {
		data, err := jsonout.Marshal(s)
		if err != nil {
			return nil, err
		}
		letters = append(letters, store.Letter{Topic: Unsent(names.Snapshots), Seq: s.AppliedSeq, Subject: s.Space, Data: data})
	}
	refused, err := refusals.Letters(Unsent(names.Rejected), rejections, kept)
	return append(letters, refused...), err
}

// letterBytes bounds what the letters of some refusals take. Each is stored under two topics, and few under a third.
func letterBytes(rejections []api.Rejection) (bytes int64) {
	const overhead = 256
	for _, r := range rejections {
		bytes += 2 * int64(len(r.Event)+len(r.Message)+overhead)
	}
	return bytes
}

// refuseWhole describes a message of which nothing is applied.
func refuseWhole(entry stream.Entry, cause error) api.Rejection {
	name := entry.Space[:min(len(entry.Space), 2*api.MaxSpaceName)]
	start := entry.Data[:min(len(entry.Data), 8<<10)]
	r := space.Reject(name, entry.Seq, 0, event.Raw{Text: string(start)}, cause)
	r.Refused = 1
	return r
}

// refuseAtIntake describes a message of which the log has only a record that says why it was refused.
func refuseAtIntake(entry stream.Entry, reason string) api.Rejection {
	r := refuseWhole(entry, api.Errorf(api.BadRequest, "%s", reason))
	r.Event = json.RawMessage("null")
	return r
}

func (s *shared) logRefusals(rejected []api.Rejection) {
	if len(rejected) > 0 {
		first := rejected[0]
		s.refusals.Warn().Str("space", first.Space).Uint64("seq", first.Seq).Int("count", len(rejected)).Str("first", first.Message).Msg("refused events")
	}
}
