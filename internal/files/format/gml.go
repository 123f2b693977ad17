package format

import (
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
	*tokenizer
}

func parseGML(f *fieldReader) error {
	f.Report.Format = "GML"
	g := gmlReader{f, f.tokenize(measureGML)}
	found := false
	for g.token != "" {
		if !g.take("graph") || !g.take("[") {
			g.pair(0)
			continue
		}
		if found {
			g.fail("a second graph starts, whose ids would be taken for those of the first; give each graph its own file")
		}
		for found = true; g.within("]"); {
			if err := g.element(); err != nil {
				return err
			}
		}
	}
	if !found {
		g.fail("the file has no list that starts with graph [")
	}
	return g.err
}

// measureGML is a tokenizer's measure.
func measureGML(text string) int {
	if text[0] == '"' {
		if end := strings.IndexByte(text[1:], '"'); end >= 0 {
			return end + 2
		}
		return 0
	}
	if end := strings.IndexFunc(text, func(c rune) bool { return unicode.IsSpace(c) || c == '[' || c == ']' }); end >= 0 {
		return max(end, 1)
	}
	return len(text)
}

// gmlEntity matches an escaped character. Without its semicolon, &copy is plain text.
var gmlEntity = regexp.MustCompile(`&#?\w+;`)

// pair reads a key and its value. A list becomes a map.
func (g gmlReader) pair(depth int) (key string, value any) {
	key = g.next()
	switch token := g.next(); {
	case token == "" || token == "]" || key == "[" || key == "]":
		g.fail("a value or a closing bracket is missing")
		return key, nil
	case token[0] == '"':
		return key, gmlEntity.ReplaceAllStringFunc(token[1:len(token)-1], html.UnescapeString)
	case token != "[":
		return key, typed(token, "double")
	}
	fields := map[string]any{}
	for g.checkDepth(depth); g.within("]"); {
		name, value := g.pair(depth + 1)
		if old, repeated := fields[name]; repeated && depth == 1 && textOf(old) != textOf(value) {
			g.omit(fmt.Sprintf("all but the last value of %.40q", name))
		}
		fields[name] = value
	}
	return key, fields
}

// element reads a part of the graph, and passes it on if it is a node or an edge. Of the lists
// within those, it keeps the label and the position that a drawing has there.
func (g gmlReader) element() error {
	line := g.line
	kind, value := g.pair(1)
	fields, isList := value.(map[string]any)
	if !isList || g.err != nil {
		return g.err
	}
	if kind = strings.ToLower(kind); kind != "node" && kind != "edge" {
		g.omit(fmt.Sprintf("the list %.40q", kind))
		return nil
	}
	for _, key := range slices.Sorted(maps.Keys(fields)) {
		if list, ok := fields[key].(map[string]any); ok {
			delete(fields, key)
			g.omit(fmt.Sprintf("the %ss' list %.40q", kind, key))
			if key == "LabelGraphics" && fields["label"] == nil && list["text"] != nil {
				fields["label"] = list["text"]
			} else if key == "graphics" && g.Positions && list["x"] != nil && list["y"] != nil {
				fields["position"] = []any{list["x"], list["y"]}
			}
		}
	}
	if kind == "edge" {
		return g.emit(Edge{Line: line}, fields)
	}
	id := textOf(fields["id"])
	delete(fields, "id")
	return g.node(Node{ID: id, Attrs: fields, Line: line})
}
