// Package export lists everything that a map can be written as: the data formats,
// pictures, and the interactive page.
package export

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/files/format"
	"github.com/embedd/embedd/internal/page"
)

// Outputs lists the formats; the first is the default.
var Outputs = append(slices.Clone(format.Outputs),
	format.Output{Name: "png", MediaType: "image/png", HasEdges: true, Encode: writePNG},
	format.Output{Name: "svg", MediaType: "image/svg+xml", HasEdges: true, Encode: writeSVG},
	format.Output{Name: "html", Aliases: []string{"htm"}, MediaType: "text/html; charset=utf-8", HasEdges: true, Encode: writePage},
)

// Names returns the names of the formats.
func Names() (names []string) {
	for _, o := range Outputs {
		names = append(names, o.Name)
	}
	return names
}

// Find returns the format with a name or a file extension.
func Find(name string) (format.Output, error) {
	name = strings.TrimPrefix(name, ".")
	for _, o := range Outputs {
		if o.Name == name || slices.Contains(o.Aliases, name) {
			return o, nil
		}
	}
	return format.Output{}, fmt.Errorf("the format %.40q is not known; use one of %s", name, strings.Join(Names(), ", "))
}

func writePNG(w *bufio.Writer, m format.Map) error {
	return newSheet(withLegibleNames(m)).picture().PNG(w)
}

func writeSVG(w *bufio.Writer, m format.Map) error { return newSheet(m).picture().SVG(w) }

func writePage(w *bufio.Writer, m format.Map) error {
	s := newSheet(m)
	nodes := &page.Nodes{
		Dim: m.Dim, Fresh: true, Named: page.UpTo(len(m.Nodes)), Whole: true, Slots: len(m.Nodes),
		Text: func(i int32) (string, string) { return m.Nodes[i].ID, string(m.Nodes[i].Attrs) },
		At: func(i int32) ([]float32, uint8) {
			return m.Nodes[i].Coords, uint8(1 + slices.Index([]string{api.StatePlaced, api.StateSolved, api.StatePinned}, m.Nodes[i].State))
		},
	}
	edges := page.Edges{Ends: s.ends}
	for _, e := range m.Edges {
		edges.Weights = append(edges.Weights, float32(e.Weight))
	}
	color := m.Look.Color
	if key, ok := s.attribute(color); ok {
		color = attrPrefix + key
	} else if color == none {
		color = "state"
	}
	return page.Saved{Name: m.Name, Color: color, Frames: []interface{ Write(io.Writer) error }{
		nodes, edges, page.Measure{Name: "degree", Values: s.degrees()}, page.Measure{Name: "distortion", Values: s.distortions()},
	}}.Write(w)
}
