package page

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
)

// MediaType is that of a run of frames.
const MediaType = "application/octet-stream"

// MaxDrawnEdges is the most edges that the page draws.
const MaxDrawnEdges = 100_000

// axes is how many coordinates of a node the page gets.
const axes = 3

// lines is a part of a frame: texts with newlines between them, which are never all
// in memory at once. Each call of text must give the same.
type lines struct {
	count int
	text  func(k int) string
}

func sizeOf(part any) int {
	l, ok := part.(lines)
	if !ok {
		return binary.Size(part)
	}
	size := max(l.count-1, 0)
	for k := range l.count {
		size += len(l.text(k))
	}
	return size
}

func writePart(w io.Writer, part any) error {
	l, ok := part.(lines)
	if !ok {
		return binary.Write(w, binary.LittleEndian, part)
	}
	separator := ""
	for k := range l.count {
		if _, err := fmt.Fprint(w, separator, l.text(k)); err != nil {
			return err
		}
		separator = "\n"
	}
	return nil
}

// writeFrame writes what static/frames.js reads: the length of the rest, and then
// a JSON header and further parts, each after its length and padded to four bytes.
// Numbers are little-endian.
func writeFrame(w io.Writer, header map[string]any, parts ...any) error {
	head, err := json.Marshal(header)
	if err != nil {
		return err
	}
	parts = append([]any{head}, parts...)
	var pieces []any
	total := 0
	for _, part := range parts {
		size := sizeOf(part)
		padding := make([]byte, -size&3)
		pieces = append(pieces, uint32(size), part, padding)
		total += 4 + size + len(padding)
	}
	if uint64(total) > math.MaxUint32 {
		return errors.New("the ids and attributes take more than the 4 GiB that the page can read; use the format jsonl")
	}
	buffered := bufio.NewWriterSize(w, min(4+total, 64<<10))
	for _, piece := range append([]any{uint32(total)}, pieces...) {
		if err := writePart(buffered, piece); err != nil {
			return err
		}
	}
	return buffered.Flush()
}

// Nodes is a frame of nodes, by slot.
type Nodes struct {
	Version uint64
	Dim     int
	// Fresh makes the page forget what it has.
	Fresh bool
	// Named lists the slots whose ids and attributes are sent.
	Named []int32
	// Whole says that the positions are those of all slots, and not only the named.
	Whole bool

	ids    []string
	attrs  lines
	coords []float32
	states []uint8
}

// Describe takes the text of the named slots. An empty id is no node.
func (n *Nodes) Describe(text func(slot int32) (id, attrs string)) {
	n.ids = make([]string, len(n.Named))
	attrs := make([]string, len(n.Named))
	for k, slot := range n.Named {
		n.ids[k], attrs[k] = text(slot)
	}
	n.attrs = lines{count: len(attrs), text: func(k int) string { return attrs[k] }}
}

// DescribeLater is Describe for text that stays the same until the frame is written.
// It keeps no attributes, and asks for them again.
func (n *Nodes) DescribeLater(text func(slot int32) (id, attrs string)) {
	n.ids = make([]string, len(n.Named))
	for k, slot := range n.Named {
		n.ids[k], _ = text(slot)
	}
	n.attrs = lines{count: len(n.Named), text: func(k int) string {
		_, attrs := text(n.Named[k])
		return attrs
	}}
}

// Locate takes the positions. States are 0 for no node, and 1, 2 and 3 for placed,
// solved and pinned.
func (n *Nodes) Locate(slots []int32, at func(slot int32) (coords []float32, state uint8)) {
	n.coords, n.states = make([]float32, axes*len(slots)), make([]uint8, len(slots))
	for k, slot := range slots {
		var coords []float32
		coords, n.states[k] = at(slot)
		copy(n.coords[axes*k:][:axes], coords)
	}
}

func (n *Nodes) Write(w io.Writer) error {
	ids, err := json.Marshal(append([]string{}, n.ids...))
	if err != nil {
		return err
	}
	header := map[string]any{"kind": "nodes", "version": n.Version, "dim": n.Dim, "fresh": n.Fresh, "whole": n.Whole}
	return writeFrame(w, header, n.Named, ids, n.attrs, n.coords, n.states)
}

// Edges is a frame of edges, as pairs of slots. Weights may be left out.
type Edges struct {
	Ends    []int32
	Weights []float32
}

func (e Edges) Write(w io.Writer) error {
	return writeFrame(w, map[string]any{"kind": "edges"}, e.Ends, e.Weights)
}

// Measure is a frame with a number for each slot.
type Measure struct {
	Name   string
	Values []float32
}

func (m Measure) Write(w io.Writer) error {
	return writeFrame(w, map[string]any{"kind": "measure", "name": m.Name}, m.Values)
}
