package format

import (
	"fmt"
	"html"
	"strings"
	"unicode"
)

// gmlReader reads the Graph Modelling Language: keys with values, where a value
// is a number, a string or a list in brackets.
type gmlReader struct {
	*fieldReader
	lines lineCounter
	rest  string
}

func (r *reader) readGML() error {
	r.Report.Format = "GML"
	f, err := r.fieldReader()
	if err != nil {
		return err
	}
	text, err := r.whole()
	if err != nil {
		return err
	}
	g := &gmlReader{fieldReader: f, lines: lineCounter{text: string(text)}}
	g.rest = g.lines.text
	_, err = g.list(0)
	return err
}

func (g *gmlReader) line() int { return g.lines.at(len(g.lines.text) - len(g.rest)) }

// token returns the next word, bracket or string with its quotes; at the end, "".
func (g *gmlReader) token() string {
	for g.rest = strings.TrimLeftFunc(g.rest, unicode.IsSpace); strings.HasPrefix(g.rest, "#"); g.rest = strings.TrimLeftFunc(g.rest, unicode.IsSpace) {
		_, g.rest, _ = strings.Cut(g.rest, "\n")
	}
	end := strings.IndexFunc(g.rest, func(r rune) bool { return unicode.IsSpace(r) || r == '[' || r == ']' })
	switch {
	case strings.HasPrefix(g.rest, `"`):
		end = strings.IndexByte(g.rest[1:], '"') + 2
	case end < 0:
		end = len(g.rest)
	case end == 0:
		end = 1
	}
	token := g.rest[:end]
	g.rest = g.rest[end:]
	return token
}

// list reads keys and values up to the closing bracket. It returns the plain
// values, and passes on the nodes and edges of a graph.
func (g *gmlReader) list(depth int) (map[string]any, error) {
	fields := map[string]any{}
	for {
		key := g.token()
		if key == "" && depth == 0 || key == "]" && depth > 0 {
			return fields, nil
		}
		switch line, value := g.line(), g.token(); {
		case value == "" || value == "]" || value == `"` || key == "[" || key == "]":
			return nil, fmt.Errorf("line %d: a value, a closing quote or a closing bracket is missing", line)
		case value == "[" && depth > 32:
			return nil, fmt.Errorf("line %d: lists are nested too deeply", line)
		case value == "[":
			inner, err := g.list(depth + 1)
			if err == nil && depth == 1 {
				err = g.element(strings.ToLower(key), inner, line)
			}
			if err != nil {
				return nil, err
			}
		case value[0] == '"':
			fields[key] = html.UnescapeString(value[1 : len(value)-1])
		default:
			fields[key] = typed(value, "double")
		}
	}
}

func (g *gmlReader) element(kind string, fields map[string]any, line int) error {
	switch kind {
	case "node":
		id := textOf(fields["id"])
		delete(fields, "id")
		return g.node(Node{ID: id, Attrs: fields, Line: line})
	case "edge":
		return g.emit(Edge{Line: line}, fields)
	}
	return nil
}
