package page

import (
	"encoding/binary"
	"encoding/json"
	"io"
	"strings"
)

// MediaType is that of a run of frames.
const MediaType = "application/octet-stream"

// MaxDrawnEdges is the most edges that the page draws.
const MaxDrawnEdges = 100_000

// axes is how many coordinates of a node the page gets.
const axes = 3

// writeFrame writes what static/frames.js reads: the length of the rest, and then
// a JSON header and further parts, each after its length and padded to four bytes.
// Numbers are little-endian.
func writeFrame(w io.Writer, header map[string]any, parts ...any) error {
	head, err := json.Marshal(header)
	frame := make([]byte, 4)
	for _, part := range append([]any{head}, parts...) {
		if err != nil {
			return err
		}
		start := len(frame) + 4
		if frame, err = binary.Append(append(frame, 0, 0, 0, 0), binary.LittleEndian, part); err == nil {
			binary.LittleEndian.PutUint32(frame[start-4:], uint32(len(frame)-start))
			frame = append(frame, make([]byte, -len(frame)&3)...)
		}
	}
	if err == nil {
		binary.LittleEndian.PutUint32(frame, uint32(len(frame)-4))
		_, err = w.Write(frame)
	}
	return err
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

	ids, attrs []string
	coords     []float32
	states     []uint8
}

// Describe takes the text of the named slots. An empty id is no node.
func (n *Nodes) Describe(text func(slot int32) (id, attrs string)) {
	n.ids, n.attrs = make([]string, len(n.Named)), make([]string, len(n.Named))
	for k, slot := range n.Named {
		n.ids[k], n.attrs[k] = text(slot)
	}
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
	return writeFrame(w, header, n.Named, ids, []byte(strings.Join(n.attrs, "\n")), n.coords, n.states)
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
