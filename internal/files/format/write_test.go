package format

import (
	"bytes"
	"encoding/binary"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/embedd/embedd/api"
)

var awkward = []string{
	"007", "1e5", "NA", "=SUM(A1)", "+1", "-x", "@you", "'=x", "'tis", " padded ", "a,b;c", `say "hi"`, "two\nlines", "#tag", `back\slash\`, "<&>", "日本語", "12",
}

func awkwardMap() (m Map, edges []string) {
	m = Map{Name: "test", Dim: 2}
	for i, id := range awkward {
		attrs, _ := json.Marshal(map[string]any{"note": id, "rank": i, "x": "shadowed"})
		m.Nodes = append(m.Nodes, api.Node{ID: id, Coords: []float32{-float32(i), 0.1}, Attrs: attrs})
		m.Edges = append(m.Edges, api.Edge{Source: id, Target: awkward[(i+1)%len(awkward)], Weight: 2, Distance: 3})
		edges = append(edges, id+">"+m.Edges[i].Target+"*2~3")
	}
	return m, edges
}

func written(t *testing.T, name string, m Map) *bytes.Buffer {
	t.Helper()
	var file bytes.Buffer
	if err := Outputs[slices.IndexFunc(Outputs, func(o Output) bool { return o.Name == name })].Write(&file, m); err != nil {
		t.Fatal(err)
	}
	return &file
}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	m, edges := awkwardMap()
	for _, name := range []string{"csv", "jsonl", "parquet", "gexf", "graphml", "dot"} {
		var c collected
		if _, err := Read(written(t, name, m), "file", Options{}, &c); err != nil || len(c.nodes) != len(awkward) {
			t.Errorf("%s: %d nodes, %v", name, len(c.nodes), err)
			continue
		}
		for i, n := range c.nodes {
			if n.ID != awkward[i] || n.Attrs["note"] != awkward[i] || fmt.Sprint(n.Attrs["rank"]) != fmt.Sprint(i) {
				t.Errorf("%s: %q came back as %q with %q", name, awkward[i], n.ID, n.Attrs)
			}
		}
		if len(c.edges) > 0 && !slices.Equal(c.edges, edges) {
			t.Errorf("%s: the edges came back as %q", name, c.edges)
		}
	}
}

func TestNoCellOfCSVIsAFormula(t *testing.T) {
	m, _ := awkwardMap()
	rows, err := csv.NewReader(written(t, "csv", m)).ReadAll()
	if err != nil || strings.Join(rows[0], " ") != "id x y note rank attrs.x" {
		t.Fatalf("%q, %v", rows, err)
	}
	for _, row := range rows {
		if strings.ContainsAny(row[0][:1]+row[3][:1], "=+-@") {
			t.Errorf("a spreadsheet would run %q", row)
		}
	}
}

func TestNumPyArraysAreAlignedAndWhole(t *testing.T) {
	m, _ := awkwardMap()
	header, data, _ := strings.Cut(written(t, "npy", m).String(), "\n")
	x := make([]float32, 2*len(awkward))
	if n, err := binary.Decode([]byte(data), binary.LittleEndian, x); err != nil || n != len(data) || x[6] != -3 || x[7] != 0.1 ||
		(len(header)+1)%64 != 0 || !strings.Contains(header, "'shape': (18, 2)") {
		t.Errorf("%q with %v, %v", header, x, err)
	}
}

func mapWith(attrs map[string]any) Map {
	text, _ := json.Marshal(attrs)
	return Map{Dim: 2, Nodes: []api.Node{{ID: "p", Coords: []float32{1, 2}, Attrs: text}}}
}

func TestColumnsDifferInMoreThanCase(t *testing.T) {
	keys := []string{"COORDS", "ID", "Id", "TEAM", "Team", "X", "attrs.Team", "attrs2.TEAM", "id", "team"}
	var attributes []attribute
	for _, key := range keys {
		attributes = append(attributes, attribute{key: key})
	}
	seen := map[string]bool{"id": true, "coords": true, "x": true}
	for k, name := range tableColumns(attributes, "id", "coords") {
		if seen[strings.ToLower(name)] || attrKey(name) != keys[k] {
			t.Errorf("%q is written as %q", keys[k], name)
		}
		seen[strings.ToLower(name)] = true
	}
}

func TestAttributesWithReservedNamesReadBack(t *testing.T) {
	attrs := map[string]any{
		"ID": "a", "X": "b", "Coords": "c", "team": "d", "Team": "e", "viz": "f", "shape": "g", "attrs.team": "h",
		"label": strings.Repeat(`é"\`, 9000), "size": json.Number("1.5"),
	}
	for _, name := range []string{"csv", "parquet", "gexf", "graphml", "dot"} {
		var c collected
		if _, err := Read(written(t, name, mapWith(attrs)), "file", Options{}, &c); err != nil || len(c.nodes) != 1 || c.nodes[0].ID != "p" {
			t.Errorf("%s: %.80v, %v", name, c.nodes, err)
			continue
		}
		for key, want := range attrs {
			if got := c.nodes[0].Attrs[key]; got != want {
				t.Errorf("%s: %q came back as %.40v", name, key, got)
			}
		}
	}
}

func TestLinesOfDOTFitTheScannerOfGraphviz(t *testing.T) {
	long := strings.Repeat("é", 16_000)
	for line := range strings.Lines(written(t, "dot", mapWith(map[string]any{long: long})).String()) {
		if len(line) > 16_000 || !utf8.ValidString(line) {
			t.Errorf("a line has %d bytes, or ends within a letter", len(line))
		}
	}
}

func TestIDsThatDifferInControlCharactersStayApartInXML(t *testing.T) {
	if xmlText("a\x01") == xmlText("a\x02") {
		t.Error("two ids became one")
	}
}
