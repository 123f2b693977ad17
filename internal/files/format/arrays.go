package format

import (
	"archive/zip"
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/embedd/embedd/api"
)

// writeArray writes a NumPy array of format version 1.0. Each node gives a row, as encoding/binary takes it. The
// width is that of a row, or "" in a flat array.
func writeArray(w io.Writer, nodes []api.Node, kind, width string, rowOf func(api.Node) any) error {
	const start = npyMagic + "\x01\x00"
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%d,%s), }", kind, len(nodes), width)
	text += strings.Repeat(" ", 63-(len(start)+2+len(text))%64) + "\n"
	_, err := w.Write(append(binary.LittleEndian.AppendUint16([]byte(start), uint16(len(text))), text...))
	for k := 0; k < len(nodes) && err == nil; k++ {
		err = binary.Write(w, binary.LittleEndian, rowOf(nodes[k]))
	}
	return err
}

func writeCoords(w *bufio.Writer, m Map) error {
	return writeArray(w, m.Nodes, "<f4", fmt.Sprint(" ", m.Dim), func(n api.Node) any { return n.Coords })
}

func writeTexts(w *bufio.Writer, nodes []api.Node, of func(api.Node) string) error {
	width := 1
	for _, n := range nodes {
		width = max(width, utf8.RuneCountInString(of(n)))
	}
	letters := make([]rune, width)
	return writeArray(w, nodes, fmt.Sprint("<U", width), "", func(n api.Node) any {
		clear(letters[copy(letters, []rune(of(n))):])
		return letters
	})
}

func writeNPY(w *bufio.Writer, m Map) error {
	if err := checkNPY(m); err != nil {
		return err
	}
	return writeCoords(w, m)
}

func writeNPZ(w *bufio.Writer, m Map) error {
	archive := zip.NewWriter(w)
	for _, member := range append([]Output{{Name: "coords.npy", Encode: writeCoords}}, Arrays(m)...) {
		file, err := archive.Create(member.Name)
		if err == nil {
			err = member.Write(file, m)
		}
		if err != nil {
			return err
		}
	}
	return archive.Close()
}
