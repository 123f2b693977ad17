package format

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/tidwall/gjson"
)

// jsonReader reads JSON. A file is a series of records (json_records.go), or one document
// that holds a graph (json_nodelink.go, json_tree.go), a table (json_tables.go), or
// something under each id (json_keyed.go).
type jsonReader struct {
	*fieldReader
	lines  lineCounter // of a document; its text is empty for JSON Lines
	line   int         // the one being read of JSON Lines
	events bool        // whether the file has events, whose faults are for the daemon to name
	seen   struct{ nodes, vectors, edges int }
	// list is the longest list of numbers that a node has and that was not taken for its vector.
	list numberList
}

func readJSON(f *fieldReader) error {
	j := &jsonReader{fieldReader: f, events: bytes.Contains(f.head, []byte(`"op"`))}
	read := j.readWhole
	if j.hasLines() {
		read = j.readLines
	}
	if err := read(); err != nil {
		return err
	}
	return j.review()
}

// hasLines reports whether the file is JSON Lines, which is read as it comes.
func (j *jsonReader) hasLines() bool {
	first, rest, _ := strings.Cut(strings.TrimSpace(string(j.head)), "\n")
	first = strings.TrimSpace(first)
	second, _, _ := strings.Cut(strings.TrimSpace(rest), "\n")
	isObject := func(line string) bool { return strings.HasPrefix(line, "{") && gjson.Valid(line) }
	switch {
	case j.Options.Format == "jsonl" || first == "" || isVector(first):
		return true
	case isObject(first):
		return rest != "" || j.documentReader(gjson.Parse(first)) == nil
	}
	// A broken first line must not hide the rest.
	opensDocument := first[0] == '[' || strings.HasSuffix(first, "[") || strings.HasSuffix(first, "{")
	return !opensDocument && isObject(second)
}

func (j *jsonReader) readLines() error {
	j.Report.Format = "JSON Lines"
	for j.line = 1; ; j.line++ {
		text, err := readLine(j.in)
		switch text = strings.TrimSpace(text); {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case text == "":
			j.Skipped["blank"]++
		default:
			if err := j.record(text, j.line); err != nil {
				return err
			}
		}
	}
}

// readWhole reads one value, or several in a row as jq prints them.
func (j *jsonReader) readWhole() error {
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
	for _, value := range values {
		var read func() error
		switch {
		case value.IsArray() && (len(values) == 1 || value.Get("0").IsObject()):
			read = func() error { return j.readArray(value) }
		case len(values) == 1:
			read = j.documentReader(value)
		}
		if read == nil {
			read = func() error { return j.element(value) }
		}
		if err := read(); err != nil {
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

// element reads a part of a document as a record.
func (j *jsonReader) element(value gjson.Result) error {
	var compact bytes.Buffer
	if err := json.Compact(&compact, []byte(value.Raw)); err != nil {
		return err
	}
	return j.record(compact.String(), j.lineOf(value))
}

// member is a key of an object with its value.
type member struct {
	key   string
	value gjson.Result
}

func membersOf(object gjson.Result) (members []member) {
	if object.IsObject() {
		object.ForEach(func(key, value gjson.Result) bool {
			members = append(members, member{key.Str, value})
			return true
		})
	}
	return members
}

// documentReader returns the function that reads an object which is a whole file, or nil
// if the object is a single record.
func (j *jsonReader) documentReader(document gjson.Result) func() error {
	members := membersOf(document)
	if len(members) == 0 || document.Get("op").Type == gjson.String {
		return nil
	}
	for _, find := range []func(gjson.Result, []member) func() error{j.graphReader, j.tableReader, j.keyedReader} {
		if read := find(document, members); read != nil {
			return read
		}
	}
	return nil
}

// review refuses or questions a file whose nodes lack what would place them.
func (j *jsonReader) review() error {
	const surelyVector = 8 // values
	unplaced := j.seen.nodes > 0 && j.seen.edges == 0 && j.seen.vectors == 0 && !j.events
	switch {
	case j.Nodes && !j.Vectors:
	case unplaced && j.list.key != "" && (len(j.list.values) >= surelyVector || j.Vectors):
		return fmt.Errorf("the records have no edges, and no vector under a known name; to take %.60q for the vector, pass --columns vector=%.60s, and for attributes alone pass the file with --nodes", j.list.key, j.list.key)
	case unplaced && (j.Vectors || j.given.has(roleVector)):
		return errors.New("no record has a vector: a list of numbers, under a name such as \"vector\" or the one that --columns vector=NAME gives")
	case j.list.key != "" && j.seen.vectors == 0:
		j.notice("the numbers under %.60q are an attribute; to take them for the vector, pass --columns vector=%.60s", j.list.key, j.list.key)
	case unplaced:
		j.notice("the file has only nodes, with no edges or vectors; if its records are edges, name their ends, as in --columns source=payer,target=payee")
	case j.seen.vectors > 0 && j.seen.nodes > 0:
		j.notice("%d of the %d nodes came without a vector", j.seen.nodes, j.seen.nodes+j.seen.vectors)
	}
	return nil
}

// passNode passes on a node, which is numbered if it has a vector and no id.
func (j *jsonReader) passNode(n Node) error {
	if n.Vector == nil {
		j.seen.nodes++
		j.noteLists(n.Attrs)
		return j.node(n)
	}
	j.seen.vectors++
	if n.ID == "" {
		return j.numbered(n)
	}
	return j.node(n)
}

func (j *jsonReader) passEdge(e Edge, fields map[string]any) error {
	j.seen.edges++
	return j.emit(e, fields)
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

// encode returns the text of a value that decode gave, or that is made of such values.
func encode(value any) string {
	text, _ := json.Marshal(value) // it came from JSON
	return string(text)
}
