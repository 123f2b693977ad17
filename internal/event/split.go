package event

import (
	"strings"

	"github.com/tidwall/gjson"
)

// Raw is the text of one event of a message.
type Raw struct {
	Text  string
	valid bool // as JSON
}

// Split appends the events of a message to dst. A message is one JSON object, an
// array of them, or JSON Lines; there a broken line spoils only itself. Any
// other message counts as one broken event.
func Split(dst []Raw, message string) []Raw {
	message = strings.TrimSpace(strings.TrimPrefix(message, "\ufeff"))
	if gjson.Valid(message) {
		if message[0] != '[' {
			return append(dst, Raw{message, true})
		}
		gjson.Parse(message).ForEach(func(_, element gjson.Result) bool {
			dst = append(dst, Raw{element.Raw, true})
			return true
		})
		return dst
	}
	first, objects := len(dst), 0
	for line := range strings.Lines(message) {
		if line = strings.TrimSpace(line); line != "" {
			raw := Raw{line, gjson.Valid(line)}
			if dst = append(dst, raw); raw.valid && line[0] == '{' {
				objects++
			}
		}
	}
	// The last element of a broken array may look like a line of its own.
	brokenArray := strings.HasPrefix(message, "[") && !dst[first].valid
	if objects == 0 || brokenArray {
		return append(dst[:first], Raw{message, false})
	}
	return dst
}

// Valid reports whether the text is JSON.
func (r Raw) Valid() bool { return r.valid }
