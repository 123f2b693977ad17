package event

import (
	"bytes"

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
		if e.Parse(raw) == nil && (e.Op == api.OpDrop || e.Op == api.OpConfigure) {
			ops = append(ops, e.Op)
		}
	}
	return ops
}
