package format

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/tidwall/gjson"
)

// jsonReader reads JSON. The first of these that fits says what a value is:
//
//  1. a graph, with its nodes and edges (json_nodelink.go);
//  2. a table, by rows or by columns (json_tables.go);
//  3. a reply, with records somewhere within it (json_places.go);
//  4. something under each id (json_keyed.go);
//  5. one record: an event, an edge, a node or a hierarchy (json_records.go).
//
// A value that is one of a series, as in JSON Lines or a list, is no table and has no ids for keys.
type jsonReader struct {
	*fieldReader
	lines    lineCounter // of a document; its text is empty for JSON Lines
	line     int         // the one being read of JSON Lines
	events   bool        // whether the file has events, whose faults are for the daemon to name
	searched bool        // whether Records is settled
	weighted bool        // whether an edge had a weight or a distance
	seen     struct{ graphs, nodes, vectors, edges int }
	shape    atomic.Pointer[edgeShape]
	first    [][]float32     // the first vectors
	texts    *textFields     // nil before the first text
	ids      map[string]bool // of the vectors, unless they may repeat
}

func readJSON(f *fieldReader) error {
	j := &jsonReader{fieldReader: f, events: bytes.Contains(f.head, []byte(`"op"`)), searched: f.Records != ""}
	if !f.Live && !j.events && !f.given.has(roleID) { // in a stream, a record updates its node
		j.ids = map[string]bool{}
	}
	if err := j.read(); err != nil {
		return err
	}
	switch noVectors := j.seen.nodes+j.seen.edges > 0 && j.seen.vectors == 0 && !j.events; {
	case j.Nodes && !j.Vectors:
	case noVectors && (j.Vectors || j.given.has(roleVector)):
		return errors.New(`no record has a vector: a list of numbers, under a name such as "vector" or the one that --columns vector=NAME gives`)
	case noVectors && j.seen.edges == 0 && j.Text == nil && j.OnlyNodes == nil:
		j.notice("the file has only nodes, with no edges or vectors; if its records are edges, name their ends, as in --columns source=payer,target=payee")
	case j.seen.vectors > 0 && j.seen.nodes > 0:
		j.notice("%d of the %d nodes came without a vector", j.seen.nodes, j.seen.nodes+j.seen.vectors)
	}
	if j.events || j.seen.edges+j.seen.vectors > 0 {
		j.OnlyNodes, j.TextIDs = nil, nil
	}
	return j.askBits(j.first)
}

// hasLines reports whether the file is JSON Lines, which is read as it comes.
func (j *jsonReader) hasLines() bool {
	first, rest, _ := strings.Cut(strings.TrimSpace(string(j.head)), "\n")
	first = strings.TrimSpace(first)
	second, _, _ := strings.Cut(strings.TrimSpace(rest), "\n")
	switch {
	case j.Options.Format == "jsonl" || first == "":
		return true
	case gjson.Valid(first): // a pipe may give a line now and the next one later
		return rest != "" || isVector(first) || !j.ends
	}
	// A broken first line must not hide the rest.
	opensDocument := first[0] == '[' || strings.HasSuffix(first, "[") || strings.HasSuffix(first, "{")
	return !opensDocument && strings.HasPrefix(second, "{") && gjson.Valid(second)
}

// readLines reads JSON Lines.
func (j *jsonReader) readLines() error {
	parser := j.parser()
	return j.parseLines(j.blocks(), func(p *part, text string, line int) {
		if text = strings.TrimSpace(text); text == "" {
			p.skip("blank")
			return
		}
		if edge, ok := j.shape.Load().edge(text, line); ok {
			p.edge(&edge)
			return
		}
		value := gjson.Parse(text)
		early := parser.parseEarly(value)
		p.then(func() error {
			if j.line = line; (j.Records != "" || !j.searched) && !json.Valid([]byte(text)) {
				return j.record(j.parse(text), "", line)
			}
			return j.readOneOfSeries(value, early)
		})
	})
}

// readSeries reads the values of a document that has several, or the elements of the list that is a file.
func (j *jsonReader) readSeries(values []gjson.Result) error {
	parser := j.parser()
	return takeParts(j.reader, spans(len(values), blockSize, func(k int) int { return len(values[k].Raw) }), func(p *part, span [2]int) error {
		for _, value := range values[span[0]:span[1]] {
			early := parser.parseEarly(value)
			p.then(func() error { return j.readOneOfSeries(value, early) })
		}
		return nil
	})
}

// parser returns a reader with the present options, for tasks to parse with.
func (j *jsonReader) parser() *jsonReader {
	return &jsonReader{fieldReader: &fieldReader{reader: &reader{Options: j.Options, given: j.given}}}
}

// parseEarly parses one of a series, or returns nil if that is no record itself.
func (j *jsonReader) parseEarly(value gjson.Result) *parsed {
	if j.Records != "" || value.IsArray() && firstOf(value).IsObject() {
		return nil
	}
	return new(j.parse(value.Raw))
}

// read reads lines, or else one value, or several in a row as jq prints them.
func (j *jsonReader) read() error {
	if j.hasLines() {
		j.Report.Format = "JSON Lines"
		return j.readLines()
	}
	j.Report.Format = "JSON"
	data, err := j.whole()
	if err != nil {
		return err
	}
	j.lines.text = string(data)
	values, err := j.split(data)
	if err != nil {
		return err
	}
	if len(values) == 1 {
		return j.readDocument(values[0])
	}
	return j.readSeries(values)
}

// each calls use for each of some things, until it fails.
func each[T any](things []T, use func(T) error) error {
	for _, thing := range things {
		if err := use(thing); err != nil {
			return err
		}
	}
	return nil
}

// split checks the syntax of a document, and returns its top-level values.
func (j *jsonReader) split(data []byte) (values []gjson.Result, err error) {
	decoder := json.NewDecoder(bytes.NewReader(data))
	for {
		var raw json.RawMessage
		var syntax *json.SyntaxError
		start := int(decoder.InputOffset())
		switch err := decoder.Decode(&raw); {
		case errors.Is(err, io.EOF):
			return values, nil
		case err != nil:
			// Only Unmarshal gives an offset that is sure to count from a known place.
			if errors.As(json.Unmarshal(data[start:], &raw), &syntax) {
				start += int(syntax.Offset)
			}
			return nil, fmt.Errorf("line %d: the file is not JSON: %w", j.lines.at(max(start-1, 0)), err)
		}
		end := int(decoder.InputOffset())
		value := gjson.Parse(j.lines.text[end-len(raw) : end])
		value.Index = end - len(raw)
		values = append(values, value)
	}
}

// lineOf returns the line on which a part of the document, or of the current line, starts.
func (j *jsonReader) lineOf(value gjson.Result) int {
	if j.line > 0 {
		return j.line
	}
	return j.lines.at(value.Index)
}

// member is a key of an object, or the path to a value within it, with that value.
type member struct {
	key   string
	value gjson.Result
	start int // of the last key in the text
}

func membersOf(object gjson.Result) (members []member) {
	if object.IsObject() {
		for key, value := range object.All() {
			members = append(members, member{key.Str, value, key.Index})
		}
	}
	return members
}

func keysOf(members []member) (keys []string) {
	for _, m := range members {
		keys = append(keys, m.key)
	}
	return keys
}

// valuesOf returns the values in a list or an object.
func valuesOf(collection gjson.Result) []gjson.Result {
	if collection.Type != gjson.JSON {
		return nil
	}
	return slices.Collect(collection.Values())
}

// firstOf returns the first value in a list or an object.
func firstOf(collection gjson.Result) (first gjson.Result) {
	if collection.Type == gjson.JSON {
		for value := range collection.Values() {
			return value
		}
	}
	return first
}

// decode returns the value of valid JSON with its numbers as they are written, or nil.
func decode(text string) (value any) {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	if decoder.Decode(&value) != nil || strings.TrimSpace(text[decoder.InputOffset():]) != "" {
		return nil
	}
	return value
}
