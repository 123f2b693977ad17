package format

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"
)

// dotParser reads the names and the attributes of DOT.
type dotParser struct {
	*tokenizer
	file      *fieldReader
	allowance int
}

// imply counts values that the file does not write out, and reports whether the reading goes on.
func (p *dotParser) imply(values int) bool {
	if p.allowance -= values; p.allowance < 0 {
		p.fail("%v", errImplied)
	}
	return p.err == nil
}

func (p *dotParser) expect(mark string) {
	if !p.take(mark) {
		p.unexpected(strconv.Quote(mark))
	}
}

func (p *dotParser) unexpected(wanted string) {
	if p.token == "" {
		p.fail("the file ends where DOT needs %s", wanted)
	}
	p.fail("DOT needs %s here, not %.40q; a name needs quotes if it is a keyword, starts with a digit, or has other signs than letters, digits and _", wanted, p.token)
}

var dotKeywords = strings.Fields("strict graph digraph subgraph node edge")

// atID reports whether a name, a number or a string comes next. A word such as 2nd or web-1 is none.
// Graphviz would make two nodes of it, which nobody means.
func (p *dotParser) atID() bool {
	if p.token == "" || !isDOTLetter(p.token[0]) {
		return p.atString() || strings.Trim(p.token, "-.0123456789") == "" && isFloat(p.token)
	}
	isKeyword := slices.ContainsFunc(dotKeywords, func(word string) bool { return strings.EqualFold(word, p.token) })
	return !isKeyword && !strings.ContainsAny(p.token, "-.")
}

func (p *dotParser) atString() bool {
	return strings.HasPrefix(p.token, `"`) || strings.HasPrefix(p.token, "<")
}

// dotEscapes undoes the escapes of quoted text. Two backslashes are one, as Graphviz draws them.
var dotEscapes = strings.NewReplacer(`\"`, `"`, `\\`, `\`, "\\\n", "", "\\\r\n", "")

// id takes a name, a number, or strings that + joins.
func (p *dotParser) id() string {
	var joined strings.Builder
	for p.atString() {
		if token := p.next(); token[0] == '"' {
			joined.WriteString(dotEscapes.Replace(token[1 : len(token)-1]))
		} else {
			joined.WriteString(token[1 : len(token)-1])
		}
		if !p.take("+") {
			return joined.String()
		}
	}
	if !p.atID() || joined.Len() > 0 {
		p.unexpected("a name")
	}
	return p.next()
}

func (p *dotParser) optionalID() string {
	if !p.atID() {
		return ""
	}
	return p.id()
}

// attrLists reads any number of lists such as [a=1, b=2].
func (p *dotParser) attrLists() map[string]any {
	attrs := map[string]any{}
	for p.take("[") {
		for p.within("]") {
			key := p.id()
			if p.expect("="); canonicalNumber.MatchString(p.token) {
				attrs[key] = json.Number(p.next())
			} else {
				attrs[key] = p.id()
			}
			if !p.take(",") {
				p.take(";")
			}
		}
	}
	return attrs
}

func isDOTLetter(c byte) bool {
	return c == '_' || c >= 0x80 || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
}

// measureDOT is a tokenizer's measure.
func measureDOT(text string) (n int) {
	if text[0] == '"' || text[0] == '<' {
		return measureDOTString(text)
	}
	atOperator := func() bool { return strings.HasPrefix(text[n:], "--") || strings.HasPrefix(text[n:], "->") }
	if atOperator() {
		return 2
	}
	for n < len(text) && (isDOTLetter(text[n]) || strings.IndexByte("-.0123456789", text[n]) >= 0) && !atOperator() {
		n++
	}
	return max(n, 1)
}

// measureDOTString measures text in quotes, or in angle brackets that may nest.
func measureDOTString(text string) int {
	quoted := text[0] == '"'
	for k, depth := 1, 1; k < len(text); k++ {
		switch c := text[k]; {
		case quoted && c == '\\':
			k++
		case !quoted && c == '<':
			depth++
		case quoted && c == '"', !quoted && c == '>':
			if depth--; depth == 0 {
				return k + 1
			}
		}
	}
	return 0
}
