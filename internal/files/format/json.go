package format

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/api"
)

// readJSON reads JSON Lines, an array of the same objects, or a node-link document.
func (r *reader) readJSON() error {
	f, err := r.fieldReader()
	if err != nil {
		return err
	}
	first, rest, _ := bytes.Cut(bytes.TrimSpace(r.head), []byte("\n"))
	second, _, _ := bytes.Cut(rest, []byte("\n"))
	isRecord := func(line []byte) bool {
		return gjson.ValidBytes(line) && line[0] == '{' && !gjson.GetBytes(line, "[nodes,links,edges,elements].0").Exists()
	}
	// A broken first line must not hide the rest.
	if r.Options.Format == "jsonl" || len(first) == 0 || isRecord(first) || isVector(string(first)) || first[0] != '[' && len(bytes.TrimSpace(first)) > 1 && isRecord(second) {
		return f.readLines()
	}
	text, err := r.whole()
	if err != nil {
		return err
	}
	return f.readDocument(string(text))
}

func (f *fieldReader) readLines() error {
	f.Report.Format = "JSON Lines"
	for line := 1; ; line++ {
		text, err := readLine(f.in)
		switch text = strings.TrimSpace(text); {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case text == "":
			f.Skipped["blank"]++
		default:
			if err := f.record(text, line); err != nil {
				return err
			}
		}
	}
}

// isVector reports whether text starts and ends as an array of numbers.
func isVector(text string) bool {
	inner := strings.TrimLeft(text, " \n\t")
	inner = strings.TrimLeft(strings.TrimPrefix(inner, "["), " \n\t")
	return strings.HasPrefix(text, "[") && strings.HasSuffix(strings.TrimSpace(text), "]") && strings.ContainsAny(inner[:1], "-0123456789")
}

// cutVector returns the text of a record's vector, if it has one, and the rest.
func (f *fieldReader) cutVector(text string) (vector, rest string) {
	if isVector(text) {
		return text, "{}"
	}
	rest = text
	gjson.Parse(text).ForEach(func(key, value gjson.Result) bool {
		chosen := f.given.names[roleVector]
		known := slices.Index(synonyms[roleVector], plain(key.Str))
		if strings.EqualFold(chosen, key.Str) && chosen != "" || chosen == "" && (known >= 0 && isVector(value.Raw) || known == 0 && value.Type == gjson.String) {
			vector, rest = value.Raw, text[:value.Index]+"null"+text[value.Index+len(value.Raw):]
		}
		return vector == ""
	})
	return vector, rest
}

func (f *fieldReader) vectorRecord(vector, rest string, line int) error {
	fields := object(rest)
	maps.DeleteFunc(fields, func(_ string, value any) bool { return value == nil })
	n := f.nodeOf(fields, "", line)
	err := (*api.Vector)(&n.Vector).UnmarshalJSON([]byte(vector))
	if err == nil && fields == nil {
		err = errors.New("the line is not JSON")
	}
	switch {
	case err != nil && n.ID == "":
		f.Numbered++ // the rows that follow keep their numbers
		fallthrough
	case err != nil:
		return f.bad(line, err)
	case n.ID == "":
		return f.numbered(n)
	}
	return f.node(n)
}

// record reads an event, or else an object that describes an edge or a node.
func (f *fieldReader) record(text string, line int) error {
	var fields map[string]any
	if !gjson.Get(text, "op").Exists() {
		if vector, rest := f.cutVector(text); vector != "" {
			return f.vectorRecord(vector, rest, line)
		}
		fields = object(text)
	}
	names := slices.Sorted(maps.Keys(fields))
	switch {
	case !f.Nodes && (named(names, roleSource) >= 0 || f.given.names[roleSource] != "" && fields != nil):
		return f.emit(Edge{Line: line}, fields)
	case named(names, roleID) >= 0 || f.given.names[roleID] != "" && fields != nil:
		return f.node(f.nodeOf(fields, "", line))
	}
	// What is wrong with anything else is for the daemon to say.
	f.Taken++
	return f.sink.Event(json.RawMessage(text), line)
}

// object decodes an object, with the fields of the wrappers that embedd,
// Cytoscape and graphology use lifted out. It returns nil for other text.
func object(text string) (fields map[string]any) {
	decoder := json.NewDecoder(strings.NewReader(text))
	if decoder.UseNumber(); decoder.Decode(&fields) != nil || decoder.More() {
		return nil
	}
	for _, wrapper := range []string{"data", "attributes"} {
		if inner, ok := fields[wrapper].(map[string]any); ok {
			delete(fields, wrapper)
			maps.Copy(inner, fields)
			fields = inner
		}
	}
	return fields
}

// nodeOf makes a node of an object; fallback is its id if it has none.
func (f *fieldReader) nodeOf(fields map[string]any, fallback string, line int) Node {
	names, key := slices.Sorted(maps.Keys(fields)), f.given.names[roleID]
	if k := named(names, roleID); key == "" && k >= 0 {
		key = names[k]
	}
	n := Node{ID: cmp.Or(textOf(fields[key]), fallback), Attrs: fields, Line: line}
	delete(fields, key)
	if attrs, ok := fields["attrs"].(map[string]any); ok {
		n.Attrs = attrs
	} else if !f.Positions {
		delete(fields, "coords")
	}
	return n
}

func (f *fieldReader) readDocument(text string) error {
	var syntax *json.SyntaxError
	if err := json.Unmarshal([]byte(text), new(json.RawMessage)); errors.As(err, &syntax) {
		return fmt.Errorf("line %d: %w", 1+strings.Count(text[:syntax.Offset], "\n"), err)
	}
	lines := lineCounter{text: text}
	document := gjson.Parse(text)
	if elements := gjson.Get(text, "elements"); elements.Exists() {
		document = elements
	}
	nodes, edges := document.Get("nodes"), document.Get("links")
	if !edges.Exists() {
		edges = document.Get("edges")
	}
	if nodes.IsArray() || edges.IsArray() {
		return f.readNodeLink(nodes.Array(), edges.Array(), &lines)
	}
	f.Report.Format = "JSON"
	for _, element := range document.Array() {
		var compact bytes.Buffer
		err := json.Compact(&compact, []byte(element.Raw))
		if err == nil {
			err = f.record(compact.String(), lines.at(element.Index))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *fieldReader) readNodeLink(nodes, edges []gjson.Result, lines *lineCounter) error {
	f.Report.Format = "node-link JSON"
	ids, known := make([]string, len(nodes)), map[string]bool{}
	for k, element := range nodes {
		n := Node{ID: element.String(), Line: lines.at(element.Index)}
		if element.IsObject() {
			n = f.nodeOf(object(element.Raw), strconv.Itoa(k), n.Line)
		}
		if err := f.node(n); err != nil {
			return err
		}
		ids[k], known[n.ID] = n.ID, true
	}
	// D3's older files name the ends by their places in the list of nodes.
	byPlace := slices.ContainsFunc(edges, func(e gjson.Result) bool {
		end := e.Get("source")
		return end.Type == gjson.Number && !known[end.Raw] && len(nodes) > 0
	})
	end := func(value any) string {
		if inner, ok := value.(map[string]any); ok {
			value = inner["id"]
		}
		if k, err := strconv.Atoi(textOf(value)); byPlace && err == nil && k >= 0 && k < len(ids) {
			return ids[k]
		}
		return textOf(value)
	}
	for _, element := range edges {
		fields, e := object(element.Raw), Edge{Line: lines.at(element.Index)}
		if element.IsArray() {
			e.Source, e.Target = element.Get("0").String(), element.Get("1").String()
		} else if _, ok := fields["source"]; ok {
			e.Source, e.Target = end(fields["source"]), end(fields["target"])
		}
		if err := f.emit(e, fields); err != nil {
			return err
		}
	}
	return nil
}

// lineCounter finds the lines of offsets that mostly rise.
type lineCounter struct {
	text             string
	offset, newlines int
}

func (c *lineCounter) at(offset int) int {
	if offset = min(offset, len(c.text)); offset < c.offset {
		c.offset, c.newlines = 0, 0
	}
	c.offset, c.newlines = offset, c.newlines+strings.Count(c.text[c.offset:offset], "\n")
	return c.newlines + 1
}
