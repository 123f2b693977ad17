package event

import (
	"strings"
	"time"

	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/api"
)

// Raw is the text of one event of a message.
type Raw struct {
	Text  string
	valid bool // as JSON
	many  bool // it stands for a message with too many events

	// From is nil unless a source has made the event. If Unfit is not nil too, it could make none, and
	// Text is "null".
	From  *Origin
	Unfit error
}

// Origin is a message of a source, and when its stream stored it.
type Origin struct {
	api.SourceMessage
	Stored time.Time
}

// One returns a text that should be one event.
func One(text string) Raw { return Raw{Text: text, valid: valid(text)} }

// valid reports whether text is JSON. The library recurses, and enough brackets would
// overflow the stack, which ends the process.
func valid(text string) bool {
	const deepest = 1000
	return (len(text) < 16*deepest || strings.Count(text, "[")+strings.Count(text, "{") < 16*deepest || depth(text) <= deepest) && gjson.Valid(text)
}

// depth returns how deeply JSON nests.
func depth(text string) int {
	deepest, _ := nesting(text)
	return deepest
}

// nesting is depth, with the level at which the text ends.
func nesting(text string) (deepest, level int) {
	quoted := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '{' || c == '[':
			level++
			deepest = max(deepest, level)
		case c == '}' || c == ']':
			level--
		}
	}
	return deepest, level
}

// Split appends the events of a message to dst. A message is one JSON object, an
// array of them, or JSON Lines; there a broken line spoils only itself. Any
// other message counts as one broken event, and so does one with more than limit.
func Split(dst []Raw, message string, limit int) []Raw {
	first := len(dst)
	if dst = split(dst, message, first+limit); len(dst) > first+limit {
		return append(dst[:first:first], Raw{Text: message, many: true})
	}
	return dst
}

// split stops once dst is longer than limit.
func split(dst []Raw, message string, limit int) []Raw {
	message = strings.TrimSpace(strings.TrimPrefix(message, "\ufeff"))
	if valid(message) {
		if message[0] != '[' {
			return append(dst, Raw{Text: message, valid: true})
		}
		gjson.Parse(message).ForEach(func(_, element gjson.Result) bool {
			dst = append(dst, Raw{Text: element.Raw, valid: true})
			return len(dst) <= limit
		})
		return dst
	}
	first, objects := len(dst), 0
	for line := range strings.Lines(message) {
		if line = strings.TrimSpace(line); line != "" {
			raw := One(line)
			if dst = append(dst, raw); len(dst) > limit {
				return dst
			} else if raw.valid && line[0] == '{' {
				objects++
			}
		}
	}
	// The last element of a broken array may look like a line of its own.
	brokenArray := strings.HasPrefix(message, "[") && !dst[first].valid
	if objects == 0 || brokenArray {
		return append(dst[:first], Raw{Text: message})
	}
	return dst
}

// Valid reports whether the text is JSON.
func (r Raw) Valid() bool { return r.valid }
