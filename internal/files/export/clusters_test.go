package export

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/files/format"
)

// bands returns a map of 600 nodes in three clusters, of which the first has a part.
func bands(attrs func(i int) string) format.Map {
	m := mapWith(600, attrs)
	for i := range m.Nodes {
		m.Nodes[i].Cluster, m.Nodes[i].Novelty = 1+i/200, new(float64(i)/599)
	}
	for k, name := range []string{"</text>&jazz", "数据库", "rock"} {
		m.Clusters = append(m.Clusters, api.Cluster{ID: k + 1, Name: name, Size: 200, Center: []float32{20, float32(2 + 5*k)}})
	}
	m.Clusters = append(m.Clusters, api.Cluster{ID: 4, Name: "bebop", Terms: []string{"bebop"}, Size: 50, Parent: 1, Center: []float32{5, 2}})
	return m
}

func svgTexts(t *testing.T, m format.Map) []string {
	t.Helper()
	var file bytes.Buffer
	var svg struct {
		Texts []string `xml:"g>text"`
	}
	o, _ := Find("svg")
	if err := Check(m); err != nil {
		t.Fatal(err)
	}
	if err := o.Write(&file, m); err != nil {
		t.Fatal(err)
	}
	if err := xml.Unmarshal(file.Bytes(), &svg); err != nil {
		t.Fatal(err)
	}
	return svg.Texts
}

func TestPicturesShowClusters(t *testing.T) {
	bare := func(int) string { return "{}" }
	own := func(i int) string { return fmt.Sprintf(`{"cluster":"side %d"}`, i%2) }
	filtered := bands(bare)
	filtered.Nodes = filtered.Nodes[90:]
	for what, c := range map[string]struct {
		m          format.Map
		look       format.Look
		has, lacks string
	}{
		"by default":        {bands(bare), format.Look{}, "</text>&jazz|数据库|rock|bebop|rock (200)", ""},
		"with an attribute": {bands(own), format.Look{}, "side 0 (300)|rock", "rock (200)"},
		"by that attribute": {bands(own), format.Look{Color: "cluster"}, "side 0 (300)", "rock (200)"},
		"in spite of it":    {bands(own), format.Look{Color: "cluster_name"}, "rock (200)", "side 0 (300)"},
		"by novelty":        {bands(bare), format.Look{Color: "novelty"}, "novelty|0|1|rock", "rock (200)"},
		"without labels":    {bands(bare), format.Look{Label: "none"}, "rock (200)", "rock|bebop"},
		"filtered":          {filtered, format.Look{}, "</text>&jazz (110)", "bebop"},
		"in a PNG":          {withLegibleNames(bands(bare)), format.Look{}, "cluster 2|rock", "数据库"},
	} {
		c.m.Look = c.look
		texts := svgTexts(t, c.m)
		shown := func(text string) bool { return slices.Contains(texts, text) }
		if slices.ContainsFunc(strings.Split(c.has, "|"), func(text string) bool { return !shown(text) }) || slices.ContainsFunc(strings.Split(c.lacks, "|"), shown) {
			t.Errorf("%s: want %q and not %q among %q", what, c.has, c.lacks, texts)
		}
	}
}
