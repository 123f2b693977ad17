package event

import (
	"bytes"
	"strings"

	"github.com/embedd/embedd/api"
)

// Commands returns the ops of a message's events that act on a whole space: drop and configure.
func Commands(message []byte) (ops []string) {
	has := func(text string) bool { return bytes.Contains(message, []byte(text)) }
	if !has(api.OpDrop+`"`) && !has(api.OpConfigure+`"`) && !has(`\u006`) && !has(`\u007`) { // those escape letters
		return nil
	}
	for _, raw := range Split(nil, string(message), api.MaxEvents) {
		var e Event
		if e.Parse(raw) == nil && e.isCommand() {
			ops = append(ops, e.Op)
		}
	}
	return ops
}

// CountPlain returns the number of a message's events if it means the same among the lines of other
// such messages, and otherwise 0. Each of its lines must be a valid event that is no command.
func CountPlain(message []byte) (count int) {
	for line := range strings.Lines(string(bytes.TrimSpace(message))) {
		var e Event
		if e.Parse(One(strings.TrimSpace(line))) != nil || e.isCommand() {
			return 0
		}
		count++
	}
	return count
}

func (e *Event) isCommand() bool { return e.Op == api.OpDrop || e.Op == api.OpConfigure }
