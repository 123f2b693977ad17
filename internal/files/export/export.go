// Package export lists everything that a map can be written as: the data formats,
// pictures, and the interactive page.
package export

import (
	"bufio"
	"fmt"
	"slices"
	"strings"

	"github.com/embedd/embedd/internal/files/format"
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
	return newSheet(withLegibleNames(m)).picture().Write(w, "png")
}

func writeSVG(w *bufio.Writer, m format.Map) error { return newSheet(m).picture().Write(w, "svg") }
