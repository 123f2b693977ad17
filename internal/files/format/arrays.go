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

// npyHeader starts a NumPy array of format version 1.0.
func npyHeader(w io.Writer, kind, shape string) error {
	const fixed = len("\x93NUMPY\x01\x00") + 2
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", kind, shape)
	text += strings.Repeat(" ", 63-(fixed+len(text))%64) + "\n"
	_, err := w.Write(append(binary.LittleEndian.AppendUint16([]byte("\x93NUMPY\x01\x00"), uint16(len(text))), text...))
	return err
}

func writeNPY(w *bufio.Writer, m Map) error {
	if err := checkNPY(m); err != nil {
		return err
	}
	return writeCoords(w, m)
}

func writeCoords(w *bufio.Writer, m Map) error {
	err := npyHeader(w, "<f4", fmt.Sprintf("%d, %d", len(m.Nodes), m.Dim))
	for k := 0; k < len(m.Nodes) && err == nil; k++ {
		err = binary.Write(w, binary.LittleEndian, m.Nodes[k].Coords)
	}
	return err
}

func writeTexts(w *bufio.Writer, nodes []api.Node, of func(api.Node) string) error {
	width := 1
	for _, n := range nodes {
		width = max(width, utf8.RuneCountInString(of(n)))
	}
	err := npyHeader(w, fmt.Sprint("<U", width), fmt.Sprintf("%d,", len(nodes)))
	letters := make([]rune, width)
	for k := 0; k < len(nodes) && err == nil; k++ {
		clear(letters[copy(letters, []rune(of(nodes[k]))):])
		err = binary.Write(w, binary.LittleEndian, letters)
	}
	return err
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
