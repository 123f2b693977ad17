package format

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/jsonout"
	"github.com/embedd/embedd/internal/num/par"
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
	// OmittedEdges counts those that Edges leaves out, since a picture has no use for them.
	OmittedEdges int
	// Clusters are those of the nodes, with their parts.
	Clusters []api.Cluster
	// Version is that of the snapshot behind the map, or 0 if it comes from no daemon.
	Version uint64
	// With names the Extras that the data formats write after the attributes.
	With []string
	// AllCores lets the writing use them all, which a daemon's must not.
	AllCores bool
}

// Look says how to draw a map. The zero value chooses.
type Look struct {
	Color string // an attribute, cluster, novelty, state, degree, distortion or none
	Label string // an attribute, id or none
	Edges *bool
	Size  int // pixels
}

// attribute is a column of attributes.
type attribute struct {
	key     string
	kind    string // "long", "double", "boolean", or else "string"
	longest int    // the bytes of its longest value, as JSON
	total   int    // the bytes of all its values
	// extra is nil for the user's attributes. It gives a node's value in an extra column, or nil.
	extra func(api.Node) json.RawMessage
	// displaced says that an extra column has taken its key.
	displaced bool
}

// attr is an attribute of a node.
type attr struct {
	key   string
	value json.RawMessage
}

// attrsOf returns a node's attributes in the order of their keys. Of two with one key it takes the later.
func attrsOf(n *api.Node) []attr {
	if len(n.Attrs) <= len("{}") {
		return nil
	}
	attrs := make([]attr, 0, 4)
	gjson.ParseBytes(n.Attrs).ForEach(func(key, value gjson.Result) bool { // the daemon has checked them
		attrs = append(attrs, attr{key.Str, n.Attrs[value.Index:][:len(value.Raw)]})
		return true
	})
	for k := 1; k < len(attrs); k++ {
		if attrs[k-1].key >= attrs[k].key { // as a rule they come in order
			slices.Reverse(attrs)
			slices.SortStableFunc(attrs, func(a, b attr) int { return strings.Compare(a.key, b.key) })
			return slices.CompactFunc(attrs, func(a, b attr) bool { return a.key == b.key })
		}
	}
	return attrs
}

// AttrText returns a JSON value as a person would read it: a string without its quotes.
func AttrText(value json.RawMessage) string {
	switch {
	case len(value) == 0 || value[0] != '"' && value[0] != 'n':
	case value[0] == '"' && bytes.IndexByte(value, '\\') < 0 && utf8.Valid(value):
		return string(value[1 : len(value)-1])
	default:
		var unquoted string
		if json.Unmarshal(value, &unquoted) == nil {
			return unquoted
		}
	}
	return string(value)
}

// attributes returns the keys that any node has, in order, each with the type that
// fits all its values. The extra columns follow.
func (m Map) attributes() []attribute {
	byKey := map[string]attribute{}
	add := func(to map[string]attribute, a attribute) {
		old := to[a.key]
		a.kind, a.longest, a.total = commonKind(old.kind, a.kind), max(old.longest, a.longest), old.total+a.total
		to[a.key] = a
	}
	for part := range par.Stream(m.Context(), slices.Chunk(m.Nodes, 4096), func(nodes []api.Node) map[string]attribute {
		part := map[string]attribute{}
		for k := range nodes {
			for _, a := range attrsOf(&nodes[k]) {
				add(part, attribute{key: a.key, kind: kindOf(a.value), longest: len(a.value), total: len(a.value)})
			}
		}
		return part
	}) {
		for _, a := range part {
			a.key, a.displaced = strings.Clone(a.key), slices.Contains(m.With, a.key) // the key would keep all of a node's attributes
			add(byKey, a)
		}
	}
	sorted := slices.SortedFunc(maps.Values(byKey), func(a, b attribute) int { return strings.Compare(a.key, b.key) })
	return append(sorted, m.extras()...)
}

func kindOf(value json.RawMessage) string {
	switch value[0] {
	case 't', 'f':
		return "boolean"
	case '"', '[', '{':
		return "string"
	}
	text := string(value)
	if _, err := strconv.ParseInt(text, 10, 64); err == nil {
		return "long"
	}
	if _, err := strconv.ParseFloat(text, 64); err == nil && strings.ContainsAny(text, ".eE") {
		return "double"
	}
	return "string"
}

// commonKind returns the kind that fits the values of two. The first may be empty.
func commonKind(a, b string) string {
	numeric := func(kind string) bool { return kind == "long" || kind == "double" }
	switch {
	case a == "" || a == b:
		return b
	case numeric(a) && numeric(b):
		return "double"
	}
	return "string"
}

// inOrder yields a node's attributes in order, each with its index in the map's.
// Its cost does not grow with the keys that only other nodes have.
func inOrder(n *api.Node, attributes []attribute) iter.Seq2[int, json.RawMessage] {
	own := len(attributes)
	for own > 0 && attributes[own-1].extra != nil {
		own--
	}
	return func(yield func(int, json.RawMessage) bool) {
		for _, a := range attrsOf(n) {
			k, _ := slices.BinarySearchFunc(attributes[:own], a.key, func(a attribute, key string) int { return strings.Compare(a.key, key) })
			if !yield(k, a.value) {
				return
			}
		}
		for k := own; k < len(attributes); k++ {
			if value := attributes[k].extra(*n); value != nil && !yield(k, value) {
				return
			}
		}
	}
}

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
func Coordinate(v float32) string { return string(appendCoordinate(nil, v)) }

func appendCoordinate(text []byte, v float32) []byte {
	return strconv.AppendFloat(text, float64(v), 'g', -1, 32)
}

// formula matches text that a spreadsheet would run, after any apostrophes.
var formula = regexp.MustCompile(`^'*([\t\r\n]|\s*[-=+@＝＋－＠])`)

// guard keeps text from being run as a formula, by a leading apostrophe.
func guard(text string) string {
	if text != "" && !isAlphanumeric(text[0]) && formula.MatchString(text) && !canonicalNumber.MatchString(text) {
		return "'" + text
	}
	return text
}

func isAlphanumeric(b byte) bool { return '0' <= b && b <= '9' || 'a' <= b|0x20 && b|0x20 <= 'z' }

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
	s := rowScanner{separator: ','}
	trimmed := s.trimRight(s.trimLeft(text))
	if quote || trimmed != text || strings.ContainsFunc(text, splitsCells) || strings.HasPrefix(text, "#") || strings.HasPrefix(text, "%") {
		return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return text
}

func splitsCells(c rune) bool {
	return c == ',' || c == '"' || c == '\n' || c == '\r' || c == ';' || c == '\t'
}

func writeCSV(w *bufio.Writer, m Map) error {
	attributes, cells := m.attributes(), append([]string{"id"}, axisNames(m.Dim)...)
	for _, name := range tableColumns(attributes, "id") {
		cells = append(cells, csvText(name, false))
	}
	fmt.Fprintln(w, strings.Join(cells, ","))
	commas := strings.Repeat(",", len(attributes))
	return m.writeNodes(w, len(attributes), func(out *bytes.Buffer, n *api.Node) error {
		line := append(out.AvailableBuffer(), csvText(n.ID, false)...)
		for _, v := range n.Coords {
			line = appendCoordinate(append(line, ','), v)
		}
		passed := 0
		if len(attributes) > 0 {
			for k, value := range inOrder(n, attributes) {
				line, passed = append(append(line, commas[passed:k+1]...), csvValue(value)...), k+1
			}
		}
		out.Write(append(append(line, commas[passed:]...), '\n'))
		return nil
	})
}

// csvValue returns the cell of an attribute.
func csvValue(value json.RawMessage) string {
	text := AttrText(value)
	if value[0] != '"' {
		if _, isNumber := finite(text); isNumber || value[0] == 'n' {
			return string(value)
		}
	}
	// Quotes keep text such as "12" from reading back as a number.
	return csvText(text, canonicalNumber.MatchString(text))
}

func writeJSONLines(w *bufio.Writer, m Map) error {
	extras := m.extras()
	return m.writeNodes(w, 0, func(out *bytes.Buffer, n *api.Node) error {
		line, err := jsonout.Marshal(api.Node{ID: n.ID, Coords: n.Coords, State: n.State, Attrs: n.Attrs})
		if err != nil {
			return err
		}
		line = bytes.TrimSuffix(line, []byte("}"))
		for _, a := range extras {
			if value := a.extra(*n); value != nil {
				line = fmt.Appendf(line, ",%q:%s", a.key, value)
			}
		}
		out.Write(append(line, "}\n"...))
		return nil
	})
}

// Output is a format that maps are written in.
type Output struct {
	Name      string // also its file extension
	Aliases   []string
	MediaType string
	HasEdges  bool
	Encode    func(*bufio.Writer, Map) error

	check func(Map) error // nil if the format takes any map
}

// Outputs lists the data formats.
var Outputs = []Output{
	{Name: "csv", MediaType: "text/csv; charset=utf-8", Encode: writeCSV},
	{Name: "jsonl", Aliases: []string{"ndjson"}, MediaType: "application/jsonl", Encode: writeJSONLines},
	{Name: "parquet", MediaType: "application/vnd.apache.parquet", Encode: writeParquet, check: checkParquet},
	{Name: "npy", MediaType: "application/octet-stream", Encode: writeNPY, check: checkNPY},
	{Name: "npz", MediaType: "application/zip", Encode: writeNPZ},
	{Name: "gexf", MediaType: "application/gexf+xml", HasEdges: true, Encode: writeGEXF},
	{Name: "graphml", MediaType: "application/graphml+xml", HasEdges: true, Encode: writeGraphML},
	{Name: "dot", Aliases: []string{"gv"}, MediaType: "text/vnd.graphviz; charset=utf-8", HasEdges: true, Encode: writeDOT},
}

// Check returns an error if the format cannot hold a map. Write would return the
// same one, before it writes a byte.
func (o Output) Check(m Map) error {
	if o.check == nil {
		return nil
	}
	return o.check(m)
}

// Write writes a map.
func (o Output) Write(w io.Writer, m Map) error {
	buffered := bufio.NewWriterSize(w, 64<<10) // it keeps the first error for Flush
	if err := o.Encode(buffered, m); err != nil {
		return err
	}
	return buffered.Flush()
}
