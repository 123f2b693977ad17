package stream

import "bytes"

const (
	// Only messages of up to smallMessage bytes are joined. For larger ones a sync is little beside the rest.
	smallMessage = 4 << 10
	// joinedBytes keeps a joined message from holding up its space's readers for long.
	joinedBytes = 256 << 10
)

// join replaces each run of a space's small messages by one that has all their lines. That spares the
// server and the daemon their work for each message, which an atomic batch does not.
//
// Joined messages share a position. So one is left alone if it has a header, as an id is, or if countEvents
// finds an event in it that is bad whatever the space holds: its refusal then names only that message.
func join(group []*arrival, countEvents func(space string, data []byte) int) (joined []*arrival) {
	if len(group) == 1 {
		return group
	}
	runs := map[string]*arrival{}
	for _, a := range group {
		if a.header == nil && len(a.data) <= smallMessage {
			a.events = countEvents(a.space, a.data)
		}
		run := runs[a.space]
		if a.events == 0 {
			delete(runs, a.space)
			joined = append(joined, a)
			continue
		}
		if run == nil || len(run.data)+len(a.data) > joinedBytes {
			run = &arrival{space: a.space}
			runs[a.space] = run
			joined = append(joined, run)
		}
		run.data = append(append(run.data, bytes.TrimSpace(a.data)...), '\n')
		run.parts = append(run.parts, a)
	}
	return joined
}
