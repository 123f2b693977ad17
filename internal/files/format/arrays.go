package format

import (
	"archive/zip"
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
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
	err := npyHeader(w, "<f4", fmt.Sprintf("%d, %d", len(m.Nodes), m.Dim))
	for k := 0; k < len(m.Nodes) && err == nil; k++ {
		err = binary.Write(w, binary.LittleEndian, m.Nodes[k].Coords)
	}
	return err
}

func writeIDs(w *bufio.Writer, m Map) error {
	width := 1
	for _, n := range m.Nodes {
		width = max(width, utf8.RuneCountInString(n.ID))
	}
	err := npyHeader(w, fmt.Sprint("<U", width), fmt.Sprintf("%d,", len(m.Nodes)))
	letters := make([]rune, width)
	for k := 0; k < len(m.Nodes) && err == nil; k++ {
		clear(letters[copy(letters, []rune(m.Nodes[k].ID)):])
		err = binary.Write(w, binary.LittleEndian, letters)
	}
	return err
}

// IDs is the companion of the npy format: the ids as a NumPy array of strings, in
// the same order.
var IDs = Output{Name: "ids.npy", MediaType: "application/octet-stream", Encode: writeIDs}

func writeNPZ(w *bufio.Writer, m Map) error {
	archive := zip.NewWriter(w)
	for _, member := range []Output{{Name: "coords.npy", Encode: writeNPY}, IDs} {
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
