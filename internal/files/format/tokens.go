package format

import (
	"fmt"
	"strings"
	"unicode"
)

// tokenizer splits DOT or GML into tokens, and drops spaces and comments. After a fault it is at the end.
type tokenizer struct {
	// measure returns the length of the token that text starts with, or 0 for a string that is never closed.
	measure func(text string) int
	rest    string
	token   string // the next to be taken, with any quotes; "" at the end
	line    int    // of that token
	err     error  // the first fault
}

func (r *reader) tokenize(measure func(string) int) *tokenizer {
	text, err := r.whole()
	if err != nil {
		return &tokenizer{measure: measure, err: err}
	}
	t := &tokenizer{measure: measure, rest: string(text), line: 1}
	t.next()
	return t
}

// next takes a token.
func (t *tokenizer) next() string {
	taken, before := t.token, t.rest
	for length := -1; length != len(t.rest); {
		length = len(t.rest)
		t.rest = strings.TrimLeftFunc(t.rest, unicode.IsSpace)
		if strings.HasPrefix(t.rest, "//") || strings.HasPrefix(t.rest, "#") {
			_, t.rest, _ = strings.Cut(t.rest, "\n")
		} else if strings.HasPrefix(t.rest, "/*") {
			_, t.rest, _ = strings.Cut(t.rest[2:], "*/")
		}
	}
	t.line += strings.Count(taken, "\n") + strings.Count(before[:len(before)-len(t.rest)], "\n")
	if t.rest == "" {
		t.token = ""
	} else if length := t.measure(t.rest); length > 0 {
		t.token, t.rest = t.rest[:length], t.rest[length:]
	} else {
		t.fail("the text that starts with %c is never closed", t.rest[0])
	}
	return taken
}

func (t *tokenizer) fail(format string, args ...any) {
	if t.err == nil {
		t.err = fmt.Errorf("line %d: %s", t.line, fmt.Sprintf(format, args...))
	}
	t.token, t.rest = "", ""
}

// take passes over a mark or a keyword, in any case, if it comes next.
func (t *tokenizer) take(word string) bool {
	found := len(t.token) == len(word) && strings.EqualFold(t.token, word)
	if found {
		t.next()
	}
	return found
}

// within reports whether more comes before a closing bracket. If not, it takes that.
func (t *tokenizer) within(closing string) bool {
	if t.token == "" {
		t.fail("the file ends before a closing %s", closing)
	}
	return t.token != "" && !t.take(closing)
}

// checkDepth bounds a parser's stack.
func (t *tokenizer) checkDepth(depth int) {
	const maxDepth = 10_000
	if depth > maxDepth {
		t.fail("brackets are nested more than %d deep", maxDepth)
	}
}
