package engine

import (
	"regexp"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/jsonout"
	"github.com/embedd/embedd/internal/base/names"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/space/event"
	"github.com/embedd/embedd/store"
	"github.com/embedd/embedd/stream"
)

// Unsent returns the topic of the letters that wait to be published on a kind of subject. The
// topic names.Rejected itself keeps the recent refusals for queries, sent or not.
func Unsent(kind string) string { return "unsent-" + kind }

var unfitForSubject = regexp.MustCompile(`[^A-Za-z0-9_-]`)

// lettersOf returns the letters that announce some snapshots and refusals.
func lettersOf(snapshots []api.Snapshot, rejections []api.Rejection) (letters []store.Letter, err error) {
	for _, s := range snapshots {
		data, err := jsonout.Marshal(s)
		if err != nil {
			return nil, err
		}
		letters = append(letters, store.Letter{Topic: Unsent(names.Snapshots), Seq: s.AppliedSeq, Subject: s.Space, Data: data})
	}
	for _, r := range rejections {
		data, err := jsonout.Marshal(r)
		if err != nil {
			return nil, err
		}
		subject := unfitForSubject.ReplaceAllString(r.Space[:min(len(r.Space), api.MaxSpaceName)], "_")
		for _, topic := range []string{names.Rejected, Unsent(names.Rejected)} {
			letters = append(letters, store.Letter{Topic: topic, Seq: r.Seq, Index: uint64(r.Index), Subject: subject, Data: data})
		}
	}
	return letters, nil
}

// letterBytes estimates what the letters of some refusals take. Each is stored under two topics.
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
	return space.Reject(name, entry.Seq, 0, event.Raw{Text: string(start)}, cause)
}

func (s *shared) logRefusals(rejected []api.Rejection) {
	if len(rejected) > 0 {
		first := rejected[0]
		s.refusals.Warn().Str("space", first.Space).Uint64("seq", first.Seq).Int("count", len(rejected)).Str("first", first.Message).Msg("refused events")
	}
}
