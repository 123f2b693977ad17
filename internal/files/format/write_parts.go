package format

import (
	"bytes"
	"context"
	"io"
	"iter"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/par"
)

// Context is that of the tasks which write the map.
func (m Map) Context() context.Context {
	if m.AllCores {
		return context.Background()
	}
	return par.Serial(context.Background())
}

// Keys returns those of the nodes' attributes, in order.
func (m Map) Keys() (keys []string) {
	m.With = nil
	for _, a := range m.attributes() {
		keys = append(keys, a.key)
	}
	return keys
}

// Ends returns the rows of each edge's source and target, with −1 for an id that no node has.
func (m Map) Ends() []int32 {
	if len(m.Edges) == 0 {
		return nil
	}
	rows, ends := make(map[string]int32, len(m.Nodes)), make([]int32, 2*len(m.Edges))
	for i := range m.Nodes {
		rows[m.Nodes[i].ID] = int32(i) + 1
	}
	par.Ranges(m.Context(), len(m.Edges), 8<<10, func(lo, hi int) {
		for k := lo; k < hi; k++ {
			ends[2*k], ends[2*k+1] = rows[m.Edges[k].Source]-1, rows[m.Edges[k].Target]-1
		}
	})
	return ends
}

// spans cuts some rows into ranges that are about of a size.
func spans(rows, size int, sizeOf func(row int) int) iter.Seq[[2]int] {
	return func(yield func([2]int) bool) {
		for lo, hi := 0, 0; lo < rows; lo = hi {
			for sum := 0; hi < rows && sum < size; hi++ {
				sum += sizeOf(hi)
			}
			if !yield([2]int{lo, hi}) {
				return
			}
		}
	}
}

// writeRows encodes rows side by side, and writes them in order. The sizes need only be rough.
func (m Map) writeRows(w io.Writer, rows int, sizeOf func(row int) int, encode func(out *bytes.Buffer, row int) error) error {
	type encoded struct {
		text *bytes.Buffer
		err  error
	}
	texts := par.Pool[*bytes.Buffer]{New: func() *bytes.Buffer { return new(bytes.Buffer) }}
	for part := range par.Stream(m.Context(), spans(rows, blockSize/2, sizeOf), func(span [2]int) (part encoded) {
		part.text = texts.Get()
		for row := span[0]; row < span[1] && part.err == nil; row++ {
			part.err = encode(part.text, row)
		}
		return part
	}) {
		if part.err != nil {
			return part.err
		}
		if _, err := part.text.WriteTo(w); err != nil {
			return err
		}
		texts.Put(part.text)
	}
	return nil
}

// writeNodes is writeRows for the nodes. Each takes some bytes beyond its own.
func (m Map) writeNodes(w io.Writer, padding int, encode func(out *bytes.Buffer, n *api.Node) error) error {
	const frame = 16
	sizeOf := func(row int) int { return frame + padding + rowBytes(&m.Nodes[row]) }
	return m.writeRows(w, len(m.Nodes), sizeOf, func(out *bytes.Buffer, row int) error { return encode(out, &m.Nodes[row]) })
}

// writeEdges is writeRows for the edges.
func (m Map) writeEdges(w io.Writer, encode func(out *bytes.Buffer, row int, e *api.Edge)) error {
	const frame = 32
	sizeOf := func(row int) int { return frame + len(m.Edges[row].Source) + len(m.Edges[row].Target) }
	return m.writeRows(w, len(m.Edges), sizeOf, func(out *bytes.Buffer, row int) error {
		encode(out, row, &m.Edges[row])
		return nil
	})
}
