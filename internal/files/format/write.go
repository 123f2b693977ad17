package format

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/jsonout"
)

// Map is an embedding to write.
type Map struct {
	Name  string
	Dim   int
	Nodes []api.Node
	Edges []api.Edge // for the formats that have them
	// Pictures need these too.
	Settings api.Settings
	Look     Look
}

// Look says how to draw a map. The zero value chooses.
type Look struct {
	Color string // an attribute, state, degree, distortion or none
	Label string // an attribute, id or none
	Edges *bool
	Size  int // pixels
}

// attribute is a column of attributes.
type attribute struct {
	key  string
	kind string // "long", "double", "boolean", or else "string"
}

// attrsOf returns a node's attributes as JSON values.
func attrsOf(n api.Node) (attrs map[string]json.RawMessage) {
	if len(n.Attrs) > len("{}") {
		_ = json.Unmarshal(n.Attrs, &attrs) // the daemon has checked them
	}
	return attrs
}

// AttrText returns a JSON value as a person would read it: a string without its quotes.
func AttrText(value json.RawMessage) (text string) {
	if json.Unmarshal(value, &text) != nil {
		return string(value)
	}
	return text
}

// attributes returns the keys that any node has, each with the type that fits all its values.
func (m Map) attributes() (columns []attribute) {
	kinds := map[string]string{}
	for _, n := range m.Nodes {
		for key, value := range attrsOf(n) {
			kind := "string"
			if _, err := strconv.ParseInt(string(value), 10, 64); err == nil {
				kind = "long"
			} else if _, err := strconv.ParseFloat(string(value), 64); err == nil && strings.ContainsAny(string(value), ".eE") {
				kind = "double"
			} else if value[0] == 't' || value[0] == 'f' {
				kind = "boolean"
			}
			if old := kinds[key]; old+kind == "longdouble" || old+kind == "doublelong" {
				kind = "double"
			} else if old != "" && old != kind {
				kind = "string"
			}
			kinds[key] = kind
		}
	}
	for _, key := range slices.Sorted(maps.Keys(kinds)) {
		columns = append(columns, attribute{key, kinds[key]})
	}
	return columns
}

// attrPrefix sets off an attribute whose key is the name of a fixed column.
const attrPrefix = "attrs."

func (a attribute) column(fixed ...string) string {
	// A first attribute named z would pass for a third coordinate.
	if slices.Contains(fixed, a.key) || strings.HasPrefix(a.key, attrPrefix) || a.key == "" || axisName.MatchString(a.key) {
		return attrPrefix + a.key
	}
	return a.key
}

var axisName = regexp.MustCompile(`^([xyz]|x[0-9]+)$`)

func axisNames(dim int) []string {
	if dim == 2 || dim == 3 {
		return []string{"x", "y", "z"}[:dim]
	}
	names := make([]string, dim)
	for c := range names {
		names[c] = fmt.Sprint("x", c+1)
	}
	return names
}

// Coordinate returns the shortest text that reads back as v.
func Coordinate(v float32) string { return strconv.FormatFloat(float64(v), 'g', -1, 32) }

// formula matches text that a spreadsheet would run, after any apostrophes.
var formula = regexp.MustCompile(`^'*([\t\r\n]|\s*[-=+@＝＋－＠])`)

// guard keeps text from being run as a formula, by a leading apostrophe.
func guard(text string) string {
	if formula.MatchString(text) && !canonicalNumber.MatchString(text) {
		return "'" + text
	}
	return text
}

// unguard undoes guard.
func unguard(text string) string {
	if strings.HasPrefix(text, "'") && formula.MatchString(text) {
		return text[1:]
	}
	return text
}

// csvText returns text as a cell that reads back unchanged. It also quotes
// semicolons and tabs, at which a spreadsheet might start a cell of its own.
func csvText(text string, quote bool) string {
	text = guard(text)
	trimmed := strings.TrimFunc(text, (&rowScanner{separator: ','}).blank)
	if quote || trimmed != text || strings.ContainsAny(text, ",\"\n\r;\t") || strings.HasPrefix(text, "#") || strings.HasPrefix(text, "%") {
		return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return text
}

func writeCSV(w *bufio.Writer, m Map) error {
	attributes, cells := m.attributes(), append([]string{"id"}, axisNames(m.Dim)...)
	for _, a := range attributes {
		cells = append(cells, csvText(a.column("id"), false))
	}
	fmt.Fprintln(w, strings.Join(cells, ","))
	for _, n := range m.Nodes {
		cells = append(cells[:0], csvText(n.ID, false))
		for _, v := range n.Coords {
			cells = append(cells, Coordinate(v))
		}
		attrs := attrsOf(n)
		for _, a := range attributes {
			switch value := attrs[a.key]; {
			case value == nil || json.Unmarshal(value, new(float64)) == nil:
				cells = append(cells, string(value))
			default: // quotes keep text such as "12" from reading back as a number
				cells = append(cells, csvText(AttrText(value), canonicalNumber.MatchString(AttrText(value))))
			}
		}
		fmt.Fprintln(w, strings.Join(cells, ","))
	}
	return nil
}

func writeJSONLines(w *bufio.Writer, m Map) error {
	for _, n := range m.Nodes {
		line, err := jsonout.Marshal(n)
		if err != nil {
			return err
		}
		fmt.Fprintf(w, "%s\n", line)
	}
	return nil
}

// Output is a format that maps are written in.
type Output struct {
	Name      string // also its file extension
	Aliases   []string
	MediaType string
	HasEdges  bool
	Encode    func(*bufio.Writer, Map) error
}

// Outputs lists the data formats.
var Outputs = []Output{
	{"csv", nil, "text/csv; charset=utf-8", false, writeCSV},
	{"jsonl", []string{"ndjson"}, "application/jsonl", false, writeJSONLines},
	{"parquet", nil, "application/vnd.apache.parquet", false, writeParquet},
	{"npy", nil, "application/octet-stream", false, writeNPY},
	{"npz", nil, "application/zip", false, writeNPZ},
	{"gexf", nil, "application/gexf+xml", true, writeGEXF},
	{"graphml", nil, "application/graphml+xml", true, writeGraphML},
	{"dot", []string{"gv"}, "text/vnd.graphviz; charset=utf-8", true, writeDOT},
}

// Write writes a map.
func (o Output) Write(w io.Writer, m Map) error {
	buffered := bufio.NewWriterSize(w, 64<<10) // it keeps the first error for Flush
	if err := o.Encode(buffered, m); err != nil {
		return err
	}
	return buffered.Flush()
}
