package format

import (
	"errors"
	"fmt"
	"html"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// gmlReader reads the Graph Modelling Language: keys with values, where a value
// is a number, a string or a list in brackets.
type gmlReader struct {
	*fieldReader
	lines  lineCounter
	rest   string
	graphs int // that have been read
}

func readGML(f *fieldReader) error {
	f.Report.Format = "GML"
	text, err := f.whole()
	if err != nil {
		return err
	}
	g := &gmlReader{fieldReader: f, lines: lineCounter{text: string(text)}}
	g.rest = g.lines.text
	if _, err = g.list(0); err == nil && g.graphs == 0 {
		return errors.New("the file has no list that starts with graph [")
	}
	return err
}

func (g *gmlReader) line() int { return g.lines.at(len(g.lines.text) - len(g.rest)) }

// token returns the next word, bracket or string with its quotes; at the end, "".
func (g *gmlReader) token() string {
	g.rest = strings.TrimLeftFunc(g.rest, unicode.IsSpace)
	for strings.HasPrefix(g.rest, "#") {
		_, g.rest, _ = strings.Cut(g.rest, "\n")
		g.rest = strings.TrimLeftFunc(g.rest, unicode.IsSpace)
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

// gmlEntity matches an escaped character. Without its semicolon, &copy is plain text.
var gmlEntity = regexp.MustCompile(`&#?\w+;`)

// list reads keys and values up to the closing bracket. It passes on the nodes and
// edges of a graph, and returns the other values.
func (g *gmlReader) list(depth int) (map[string]any, error) {
	const maxDepth = 32
	fields := map[string]any{}
	for {
		key := g.token()
		if key == "" && depth == 0 || key == "]" && depth > 0 {
			return fields, nil
		}
		var value any
		switch line, token := g.line(), g.token(); {
		case token == "" || token == "]" || token == `"` || key == "[" || key == "]":
			return nil, fmt.Errorf("line %d: a value, a closing quote or a closing bracket is missing", line)
		case token == "[" && depth > maxDepth:
			return nil, fmt.Errorf("line %d: lists are nested more than %d deep", line, maxDepth)
		case token == "[" && depth == 0 && g.graphs > 0 && strings.EqualFold(key, "graph"):
			return nil, fmt.Errorf("line %d: a second graph starts, whose ids would be taken for those of the first; give each graph its own file", line)
		case token == "[":
			inner, err := g.list(depth + 1)
			if err == nil && depth <= 1 {
				err = g.element(strings.ToLower(key), inner, line)
			}
			if err != nil {
				return nil, err
			}
			if depth <= 1 {
				continue
			}
			value = inner
		case token[0] == '"':
			value = gmlEntity.ReplaceAllStringFunc(token[1:len(token)-1], html.UnescapeString)
		default:
			value = typed(token, "double")
		}
		if old, repeated := fields[key]; repeated && depth == 2 && textOf(old) != textOf(value) {
			g.omit(fmt.Sprintf("all but the last value of %.40q", key))
		}
		fields[key] = value
	}
}

func (g *gmlReader) element(kind string, fields map[string]any, line int) error {
	switch kind {
	case "graph":
		g.graphs++
	case "node":
		g.flatten(kind, fields)
		id := textOf(fields["id"])
		delete(fields, "id")
		return g.node(Node{ID: id, Attrs: fields, Line: line})
	case "edge":
		g.flatten(kind, fields)
		return g.emit(Edge{Line: line}, fields)
	default:
		g.omit(fmt.Sprintf("the list %.40q", kind))
	}
	return nil
}

// flatten removes the lists within a node or an edge, but keeps the label and the
// position that a drawing has there.
func (g *gmlReader) flatten(kind string, fields map[string]any) {
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		list, ok := fields[key].(map[string]any)
		if !ok {
			continue
		}
		delete(fields, key)
		g.omit(fmt.Sprintf("the %ss' list %.40q", kind, key))
		if key == "LabelGraphics" && fields["label"] == nil && list["text"] != nil {
			fields["label"] = list["text"]
		}
		if key == "graphics" && g.Positions && list["x"] != nil && list["y"] != nil {
			fields["position"] = []any{list["x"], list["y"]}
		}
	}
}
