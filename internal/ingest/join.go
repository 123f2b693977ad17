package ingest

import (
	"bytes"

	"github.com/embedd/embedd/stream"
)

const (
	// Only messages of up to smallMessage bytes are joined. For larger ones a sync is little beside the rest.
	smallMessage = 4 << 10
	// joinedBytes keeps a joined message from holding up its space's readers for long.
	joinedBytes = 256 << 10
)

// entry is what takes one position in the log: a message, or the lines of several.
type entry struct {
	stream.Events
	parts []*message
}

// join makes one entry of each run of a space's small messages. That spares the server and the daemon
// their work for each message, which an atomic batch does not.
//
// Joined messages share a position. So one is left alone if it has a header, as an id is, or if countEvents
// finds an event in it that is bad whatever the space holds: its refusal then names only that message.
func join(messages []*message, countEvents func(space string, data []byte) int) (entries []entry) {
	runs := map[string]int{} // by space, the entry that may still grow
	for k, m := range messages {
		if len(messages) > 1 && m.Header == nil && len(m.Data) <= smallMessage {
			m.events = countEvents(m.Space, m.Data)
		}
		if m.events == 0 {
			delete(runs, m.Space)
			entries = append(entries, entry{Events: m.Events, parts: messages[k : k+1]})
			continue
		}
		at, open := runs[m.Space]
		if !open || len(entries[at].Data)+len(m.Data) > joinedBytes {
			at, runs[m.Space] = len(entries), len(entries)
			entries = append(entries, entry{Events: stream.Events{Space: m.Space}})
		}
		run := &entries[at]
		run.Data = append(append(run.Data, bytes.TrimSpace(m.Data)...), '\n')
		run.parts = append(run.parts, m)
	}
	return entries
}
