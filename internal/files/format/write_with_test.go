package format

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
)

// clusteredMap has a node with attributes named like the extra columns, one without any, and one in no cluster.
func clusteredMap(with ...string) Map {
	return Map{
		Dim: 2, With: with,
		Clusters: []api.Cluster{{ID: 7, Name: `=jazz, "<free>"`}, {ID: 9, Name: "12"}},
		Nodes: []api.Node{
			{ID: "a", Coords: []float32{1, 2}, Attrs: []byte(`{"Novelty":"high","cluster":"mine","zone":1}`), Cluster: 7, Novelty: new(0.00001)},
			{ID: "b", Coords: []float32{3, 4}, Attrs: []byte(`{}`), Cluster: 9, Novelty: new(0.5)},
			{ID: "c", Coords: []float32{5, 6}, Attrs: []byte(`{}`)},
		},
	}
}

func TestClustersAreWrittenOnlyOnRequest(t *testing.T) {
	plain := clusteredMap()
	plain.Clusters = nil
	for i := range plain.Nodes {
		plain.Nodes[i].Cluster, plain.Nodes[i].Novelty = 0, nil
	}
	for _, o := range Outputs {
		if !bytes.Equal(written(t, o.Name, clusteredMap()).Bytes(), written(t, o.Name, plain).Bytes()) {
			t.Errorf("%s differs for a map that has clusters", o.Name)
		}
	}
}

func TestExtraColumnsInText(t *testing.T) {
	m := clusteredMap("novelty", "cluster", "cluster_name", "cluster")
	for name, want := range map[string]string{
		"csv": `id,x,y,attrs.Novelty,attrs.cluster,zone,novelty,cluster,cluster_name
a,1,2,high,mine,1,0.00001,7,"'=jazz, ""<free>"""
b,3,4,,,,0.5,9,"12"
c,5,6,,,,,,
`,
		"jsonl": `{"id":"a","coords":[1,2],"state":"","attrs":{"Novelty":"high","cluster":"mine","zone":1},"novelty":0.00001,"cluster":7,"cluster_name":"=jazz, \"<free>\""}
{"id":"b","coords":[3,4],"state":"","attrs":{},"novelty":0.5,"cluster":9,"cluster_name":"12"}
{"id":"c","coords":[5,6],"state":"","attrs":{}}
`,
	} {
		if got := written(t, name, m).String(); got != want {
			t.Errorf("%s is\n%s\nand not\n%s", name, got, want)
		}
	}
}

func TestExtraColumnsReadBack(t *testing.T) {
	m := clusteredMap(Extras...)
	for _, name := range []string{"csv", "parquet", "gexf", "graphml", "dot"} {
		file := written(t, name, m)
		if !strings.Contains(file.String(), "attrs.cluster") {
			t.Errorf("%s: the user's attribute is not set off", name)
		}
		var c collected
		if _, err := Read(file, "file", Options{}, &c); err != nil || len(c.nodes) != 3 {
			t.Errorf("%s: %v, %v", name, c.nodes, err)
			continue
		}
		a, b, none := c.nodes[0].Attrs, c.nodes[1].Attrs, c.nodes[2].Attrs
		got := fmt.Sprintln(a["cluster"], a["Novelty"], a["cluster_name"], b["cluster"], b["novelty"], none["cluster"], none["novelty"])
		if want := "7 high =jazz, \"<free>\" 9 0.5 <nil> <nil>\n"; got != want {
			t.Errorf("%s: got %q from %v", name, got, a)
		}
	}
}

func TestExtraColumnsAreArraysOfNPZ(t *testing.T) {
	var c collected
	if _, err := Read(written(t, "npz", clusteredMap(Extras...)), "file.npz", Options{}, &c); err != nil || len(c.nodes) != 3 {
		t.Fatalf("%v, %v", c.nodes, err)
	}
	b, none := c.nodes[1], c.nodes[2]
	if got := fmt.Sprintln(b.ID, b.Attrs["cluster"], b.Attrs["cluster_name"], b.Attrs["novelty"], none.Attrs["cluster"], none.Attrs["novelty"]); got != "b 9 12 0.5 0 <nil>\n" {
		t.Errorf("got %q", got)
	}
}

func TestColumnsThatCannotBeWrittenAreRefused(t *testing.T) {
	if err := CheckWith([]string{"cluster", "degree"}); err == nil || !strings.Contains(err.Error(), `"degree"`) {
		t.Errorf("an unknown column gives %v", err)
	}
	for _, o := range Outputs {
		m := clusteredMap("cluster")
		if checked, wrote := o.Check(m), o.Write(io.Discard, m); (checked != nil) != (o.Name == "npy") || (wrote != nil) != (o.Name == "npy") {
			t.Errorf("%s: %v, %v", o.Name, checked, wrote)
		}
	}
}
