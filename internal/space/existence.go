package space

import (
	"bytes"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space/event"
	"github.com/embedd/embedd/internal/space/parcel"
)

// ExistsAfter tells, without applying a message, whether its space exists after it. Any event
// creates a space, even a refused one, so only an empty list or a drop at the end leaves none.
func ExistsAfter(m Message, before bool) bool {
	if isEncoded(m.Data) {
		return before
	}
	mayDrop := event.MayHave(m.Data, api.OpDrop)
	mayBeEmpty := bytes.IndexByte(m.Data, '{') < 0
	if !mayDrop && !mayBeEmpty || parcel.Is(m.Data) {
		return true
	}
	events := m.events(nil)
	if len(events) == 0 {
		return before
	}
	var last event.Event
	dropped := last.Parse(events[len(events)-1]) == nil && last.Op == api.OpDrop && checkTime(&last, m.Time) == nil
	return !dropped
}

// OnlyFrees reports whether a message has nothing but drops and deletions.
func OnlyFrees(data []byte) bool {
	events := Message{Data: data}.events(nil)
	for _, raw := range events {
		var e event.Event
		if e.Parse(raw) != nil || e.Op != api.OpDrop && e.Op != api.OpDeleteNode && e.Op != api.OpDeleteEdge {
			return false
		}
	}
	return len(events) > 0
}

// futureLimit is how far an event's time may lie past its message's. One wrong
// time would otherwise expire a whole window.
const futureLimit = 5 * time.Minute

func checkTime(e *event.Event, stored time.Time) error {
	if e.Has(event.Time) && e.Time > stored.Add(futureLimit).UnixMicro() {
		return api.Errorf(api.BadRequest, `"time" is %s, more than five minutes after the message was stored at %s`,
			time.UnixMicro(e.Time).UTC().Format(time.RFC3339), stored.UTC().Format(time.RFC3339))
	}
	return nil
}
