package format

import (
	"archive/zip"
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/klauspost/compress/flate"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/par"
)

// writeArray writes a NumPy array of format version 1.0, with a row of some size for each node. The
// width is that of a row, or "" in a flat array.
func (m Map) writeArray(w io.Writer, kind, width string, size int, appendRow func([]byte, *api.Node) []byte) error {
	const start = npyMagic + "\x01\x00"
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%d,%s), }", kind, len(m.Nodes), width)
	text += strings.Repeat(" ", 63-(len(start)+2+len(text))%64) + "\n"
	if _, err := w.Write(append(binary.LittleEndian.AppendUint16([]byte(start), uint16(len(text))), text...)); err != nil {
		return err
	}
	return m.writeRows(w, len(m.Nodes), func(int) int { return size }, func(out *bytes.Buffer, row int) error {
		out.Write(appendRow(out.AvailableBuffer(), &m.Nodes[row]))
		return nil
	})
}

func writeCoords(w *bufio.Writer, m Map) error {
	return m.writeArray(w, "<f4", fmt.Sprint(" ", m.Dim), 4*m.Dim, func(row []byte, n *api.Node) []byte {
		for _, v := range n.Coords {
			row = binary.LittleEndian.AppendUint32(row, math.Float32bits(v))
		}
		return row
	})
}

func (m Map) writeTexts(w io.Writer, of func(*api.Node) string) error {
	width := slices.Max(append(par.Map(m.Context(), len(m.Nodes), 16<<10, func(lo, hi int) (width int) {
		for k := lo; k < hi; k++ {
			width = max(width, utf8.RuneCountInString(of(&m.Nodes[k])))
		}
		return width
	}), 1))
	return m.writeArray(w, fmt.Sprint("<U", width), "", 4*width, func(row []byte, n *api.Node) []byte {
		for _, letter := range of(n) {
			row = binary.LittleEndian.AppendUint32(row, uint32(letter))
		}
		return append(row, make([]byte, 4*width-len(row))...)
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
	archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.BestSpeed) })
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
