package event

import (
	"bytes"
	"slices"
	"strings"

	"github.com/embedd/embedd/api"
)

// MayHave reports false only if no event of a message has one of some ops. It is far quicker than parsing.
func MayHave(message []byte, ops ...string) bool {
	has := func(text string) bool { return bytes.Contains(message, []byte(text)) }
	escapesLetters := has(`\u006`) || has(`\u007`)
	return escapesLetters || slices.ContainsFunc(ops, func(op string) bool { return has(`"` + op + `"`) })
}

// Commands returns the ops of a message's events that act on a whole space: drop and configure.
func Commands(message []byte) (ops []string) {
	if !MayHave(message, api.OpDrop, api.OpConfigure) {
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
