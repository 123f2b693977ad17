package page

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"math"
	"time"

	"github.com/embedd/embedd/api"
)

// MediaType is that of a run of frames.
const MediaType = "application/octet-stream"

// MaxDrawnEdges is the most edges that the page draws.
const MaxDrawnEdges = 100_000

// MaxBars is the most bins in a cluster's chart.
const MaxBars = 24

// Axes is how many coordinates of a node the page gets.
const Axes = 3

// part writes one part of a frame, the same each time that it is called. The writer keeps its
// first error.
type part func(w *bufio.Writer)

// numbers returns the part with some values of a fixed size.
func numbers(values any) part {
	return func(w *bufio.Writer) { _ = binary.Write(w, binary.LittleEndian, values) }
}

func writeUint32(w *bufio.Writer, v uint32) {
	_, _ = w.Write(binary.LittleEndian.AppendUint32(w.AvailableBuffer(), v))
}

type byteCounter int

func (c *byteCounter) Write(data []byte) (int, error) {
	*c += byteCounter(len(data))
	return len(data), nil
}

func (p part) size() int {
	var count byteCounter
	w := bufio.NewWriter(&count)
	p(w)
	_ = w.Flush() // counting cannot fail
	return int(count)
}

// writeFrame writes what static/frames.js reads: the length of the rest, and then
// a JSON header and further parts, each after its length and padded to four bytes.
// Numbers are little-endian. The parts are measured first, so that none is held in memory.
func writeFrame(to io.Writer, header map[string]any, parts ...part) error {
	head, err := json.Marshal(header)
	if err != nil {
		return err
	}
	parts = append([]part{numbers(head)}, parts...)
	sizes, total := make([]int, len(parts)), 0
	for k, p := range parts {
		sizes[k] = p.size()
		total += 4 + sizes[k] + padding(sizes[k])
	}
	if uint64(total) > math.MaxUint32 {
		return errors.New("the ids and attributes take more than the 4 GiB that the page can read; use the format jsonl")
	}
	w := bufio.NewWriterSize(to, 32<<10)
	writeUint32(w, uint32(total))
	for k, p := range parts {
		writeUint32(w, uint32(sizes[k]))
		p(w)
		_, _ = w.Write(make([]byte, padding(sizes[k])))
	}
	return w.Flush()
}

func padding(size int) int { return (4 - size%4) % 4 }

// Nodes is a frame of nodes, by slot. Its functions must give the same at each call.
type Nodes struct {
	// Origin names the data, and Seq how far it has got. The page asks for what follows with both.
	Origin  string
	Seq     uint64
	Version uint64
	Dim     int
	// Fresh makes the page forget what it has.
	Fresh bool
	// Named yields the slots whose ids and attributes are sent, and Text gives those. An empty id is no node.
	Named iter.Seq[int32]
	Text  func(slot int32) (id, attrs string)
	// Time gives the time of a named node, or zero.
	Time func(slot int32) time.Time
	// TextKeys is the setting text.
	TextKeys []string
	// Whole says that the positions are those of all Slots, and not only the named.
	Whole bool
	Slots int
	// At gives a position. States are 0 for no node, and 1, 2 and 3 for placed, solved and pinned.
	At func(slot int32) (coords []float32, state uint8)
	// Standing gives the id of a node's finest group or 0, and its novelty or NaN.
	Standing func(slot int32) (group int, novelty float32)
	// Clusters has the version's clusters and parts, if the frame is whole.
	Clusters []api.Cluster
}

// UpTo yields the slots from 0 to n−1.
func UpTo(n int) iter.Seq[int32] {
	return func(yield func(int32) bool) {
		for slot := range int32(n) {
			if !yield(slot) {
				return
			}
		}
	}
}

func (n *Nodes) Write(w io.Writer) error {
	header := map[string]any{
		"kind": "nodes", "origin": n.Origin, "seq": n.Seq, "version": n.Version,
		"dim": n.Dim, "fresh": n.Fresh, "whole": n.Whole, "clusters": n.Clusters, "textKeys": n.TextKeys,
	}
	return writeFrame(w, header, n.writeSlots, n.writeIDs, n.writeAttrs, n.writeTimes, n.writeCoords, n.writeStates, n.writeStandings)
}

func (n *Nodes) placed() iter.Seq[int32] {
	if n.Whole {
		return UpTo(n.Slots)
	}
	return n.Named
}

func (n *Nodes) writeSlots(w *bufio.Writer) {
	for slot := range n.Named {
		writeUint32(w, uint32(slot))
	}
}

func (n *Nodes) writeIDs(w *bufio.Writer) {
	_ = w.WriteByte('[')
	separator, encoder := "", json.NewEncoder(w)
	for slot := range n.Named {
		id, _ := n.Text(slot)
		_, _ = w.WriteString(separator)
		_ = encoder.Encode(id)
		separator = ","
	}
	_ = w.WriteByte(']')
}

func (n *Nodes) writeAttrs(w *bufio.Writer) {
	separator := ""
	for slot := range n.Named {
		_, attrs := n.Text(slot)
		_, _ = w.WriteString(separator)
		_, _ = w.WriteString(attrs)
		separator = "\n"
	}
}

// writeTimes writes Unix milliseconds, and NaN for none.
func (n *Nodes) writeTimes(w *bufio.Writer) {
	for slot := range n.Named {
		milliseconds := math.NaN()
		if at := n.Time(slot); !at.IsZero() {
			milliseconds = float64(at.UnixMilli())
		}
		_, _ = w.Write(binary.LittleEndian.AppendUint64(w.AvailableBuffer(), math.Float64bits(milliseconds)))
	}
}

func (n *Nodes) writeCoords(w *bufio.Writer) {
	for slot := range n.placed() {
		var first [Axes]float32
		coords, _ := n.At(slot)
		copy(first[:], coords)
		for _, v := range first {
			writeUint32(w, math.Float32bits(v))
		}
	}
}

func (n *Nodes) writeStates(w *bufio.Writer) {
	for slot := range n.placed() {
		_, state := n.At(slot)
		_ = w.WriteByte(state)
	}
}

// writeStandings writes a group and a novelty for each position.
func (n *Nodes) writeStandings(w *bufio.Writer) {
	for slot := range n.placed() {
		group, novelty := n.Standing(slot)
		writeUint32(w, uint32(group))
		writeUint32(w, math.Float32bits(novelty))
	}
}

// Clusters is a frame with the clusters and parts of a version.
type Clusters struct {
	Version uint64
	List    []api.Cluster
}

func (c Clusters) Write(w io.Writer) error {
	return writeFrame(w, map[string]any{"kind": "clusters", "version": c.Version, "clusters": c.List})
}

// Trends is a frame with the trends of a saved page.
type Trends api.TrendsReply

func (t Trends) Write(w io.Writer) error {
	return writeFrame(w, map[string]any{"kind": "trends", "reply": api.TrendsReply(t)})
}

// Edges is a frame of edges, as pairs of slots. Weights may be left out.
type Edges struct {
	Ends    []int32
	Weights []float32
}

func (e Edges) Write(w io.Writer) error {
	return writeFrame(w, map[string]any{"kind": "edges"}, numbers(e.Ends), numbers(e.Weights))
}

// Measure is a frame with a number for each slot.
type Measure struct {
	Name   string
	Values []float32
}

func (m Measure) Write(w io.Writer) error {
	return writeFrame(w, map[string]any{"kind": "measure", "name": m.Name}, numbers(m.Values))
}
