package format

import (
	"fmt"
	"slices"
	"strings"
)

// dotKind is the kind of a token of DOT.
type dotKind int

const (
	dotEnd    dotKind = iota
	dotMark           // punctuation, an edge's operator, or a keyword in lower case
	dotWord           // a name or a number
	dotString         // text in quotes or in angle brackets
)

type dotToken struct {
	kind dotKind
	text string
	line int
}

var dotKeywords = strings.Fields("strict graph digraph subgraph node edge")

// dotEscapes undoes the escapes of quoted text. Two backslashes are one, as Graphviz draws them.
var dotEscapes = strings.NewReplacer(`\"`, `"`, `\\`, `\`, "\\\n", "", "\\\r\n", "")

// dotScanner splits DOT into tokens. After a fault it gives only dotEnd.
type dotScanner struct {
	lines lineCounter
	rest  string
	token dotToken // the next to be taken
	err   error    // the first fault
	// split is the first number that a letter or a point follows, as in 2nd or 1.2.3.
	// Graphviz makes two tokens of such a word.
	split dotToken
}

func newDOTScanner(text string) *dotScanner {
	s := &dotScanner{lines: lineCounter{text: text}, rest: text}
	s.advance()
	return s
}

func (s *dotScanner) fail(format string, args ...any) {
	if s.err == nil {
		s.err = fmt.Errorf("line %d: %s", s.token.line, fmt.Sprintf(format, args...))
	}
	s.rest = ""
	s.token.kind = dotEnd
}

// at reports whether the next token is a mark.
func (s *dotScanner) at(mark string) bool { return s.token.kind == dotMark && s.token.text == mark }

// take passes over a mark if it comes next.
func (s *dotScanner) take(mark string) bool {
	found := s.at(mark)
	if found {
		s.advance()
	}
	return found
}

func (s *dotScanner) expect(mark string) {
	if !s.take(mark) {
		s.unexpected(fmt.Sprintf("%q", mark))
	}
}

func (s *dotScanner) unexpected(wanted string) {
	if s.token.kind == dotEnd {
		s.fail("the file ends where DOT needs %s", wanted)
		return
	}
	s.fail("DOT needs %s here, not %.40q; a name needs quotes if it is a keyword or has other signs than letters, digits and _", wanted, s.token.text)
}

func (s *dotScanner) atID() bool { return s.token.kind == dotWord || s.token.kind == dotString }

// id takes a name, a number, or strings that + joins.
func (s *dotScanner) id() dotToken {
	id := s.token
	if !s.atID() {
		s.unexpected("a name")
		return id
	}
	s.advance()
	parts := []string{id.text}
	for id.kind == dotString && s.take("+") {
		if s.token.kind != dotString {
			s.unexpected("text in quotes")
		}
		parts = append(parts, s.token.text)
		s.advance()
	}
	id.text = strings.Join(parts, "")
	return id
}

// skipGap passes over spaces and whole comments.
func (s *dotScanner) skipGap() {
	for {
		s.rest = strings.TrimLeft(s.rest, " \t\r\n\f\v")
		switch {
		case strings.HasPrefix(s.rest, "//"), strings.HasPrefix(s.rest, "#"):
			_, s.rest, _ = strings.Cut(s.rest, "\n")
		case strings.HasPrefix(s.rest, "/*"):
			_, s.rest, _ = strings.Cut(s.rest[2:], "*/")
		default:
			return
		}
	}
}

func (s *dotScanner) advance() {
	s.skipGap()
	s.token = dotToken{line: s.lines.at(len(s.lines.text) - len(s.rest))}
	if s.rest == "" {
		return
	}
	kind, length := measureDOT(s.rest)
	if length < 0 {
		s.fail("the text that starts with %c is never closed", s.rest[0])
		return
	}
	text := s.rest[:length]
	s.rest = s.rest[length:]
	switch {
	case text[0] == '"':
		text = dotEscapes.Replace(text[1 : length-1])
	case text[0] == '<':
		text = text[1 : length-1]
	case length <= len("subgraph") && slices.Contains(dotKeywords, strings.ToLower(text)):
		kind, text = dotMark, strings.ToLower(text)
	}
	s.token.kind, s.token.text = kind, text
	if kind == dotWord && s.split.text == "" && s.rest != "" && (s.rest[0] == '.' || isDOTLetter(rune(s.rest[0]))) {
		s.split = s.token
	}
}

func isDOTLetter(c rune) bool {
	return c == '_' || c >= 0x80 || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
}

// measureDOT returns the kind and the length of the token that text starts with. The
// length of a string without an end is −1.
func measureDOT(text string) (dotKind, int) {
	isDigit := func(c rune) bool { return '0' <= c && c <= '9' }
	switch {
	case text[0] == '"':
		return dotString, quotedLength(text)
	case text[0] == '<':
		return dotString, bracketedLength(text)
	case strings.HasPrefix(text, "--"), strings.HasPrefix(text, "->"):
		return dotMark, 2
	case isDOTLetter(rune(text[0])):
		rest := strings.TrimLeftFunc(text, func(c rune) bool { return isDOTLetter(c) || isDigit(c) })
		return dotWord, len(text) - len(rest)
	}
	rest := strings.TrimLeftFunc(strings.TrimPrefix(text, "-"), isDigit)
	rest = strings.TrimLeftFunc(strings.TrimPrefix(rest, "."), isDigit)
	if number := text[:len(text)-len(rest)]; strings.ContainsFunc(number, isDigit) {
		return dotWord, len(number)
	}
	return dotMark, 1
}

func quotedLength(text string) int {
	for k := 1; k < len(text); k++ {
		switch text[k] {
		case '\\':
			k++
		case '"':
			return k + 1
		}
	}
	return -1
}

func bracketedLength(text string) int {
	depth := 0
	for k := range len(text) {
		switch text[k] {
		case '<':
			depth++
		case '>':
			depth--
		}
		if depth == 0 {
			return k + 1
		}
	}
	return -1
}
