package format

import (
	"bufio"
	"fmt"
	"io"
	"strconv"

	"github.com/parquet-go/parquet-go"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/par"
)

// The writer holds buffers for each column, the pages of one row group, and the
// footer, which lists every page and every column of every row group.
const (
	// rowGroupBytes of ids, coordinates and attributes end a row group.
	rowGroupBytes = 16 << 20
	// openPagesBytes is shared by the open pages of all columns.
	openPagesBytes = 8 << 20
	// maxBuffersBytes is the most that the buffers of all columns may take.
	maxBuffersBytes = 40 << 20
	// maxFooterBytes is the most that the footer may take, or a quarter of the memory of
	// the nodes if that is more. So a few hundred keys suit any number of nodes.
	maxFooterBytes = 24 << 20
	// Longer values are not repeated as statistics in the header of each page.
	maxStatisticBytes = 256
)

// These are about what parts take in memory, as measured.
const (
	nodeBytes       = 100      // a node, beside rowBytes
	cellBytes       = 5        // a row in an open page, even if it is null
	columnBytes     = 16 << 10 // a column's buffers, beside its longest value
	pageEntryBytes  = 150      // a page in the footer
	groupEntryBytes = 1 << 10  // a column of a row group in the footer, beside its least and greatest value
)

func rowBytes(n *api.Node) int { return len(n.ID) + 4*len(n.Coords) + len(n.Attrs) }

func pageBytes(attributes []attribute) int {
	return min(openPagesBytes/max(len(attributes), 1), parquet.DefaultPageBufferSize)
}

func checkParquet(m Map) error { return checkColumns(m.Nodes, m.attributes()) }

// checkColumns returns an error if the columns would take too much memory to write.
func checkColumns(nodes []api.Node, attributes []attribute) error {
	data := 0
	for _, n := range nodes {
		data += rowBytes(&n)
	}
	groups := 1 + data/rowGroupBytes
	pages := len(nodes) * cellBytes / max(pageBytes(attributes), cellBytes)
	buffers, footer := 0, 0
	for _, a := range attributes {
		buffers += columnBytes + a.longest
		footer += pages*pageEntryBytes + groups*(groupEntryBytes+len(a.key)) + 2*min(groups*a.longest, a.total)
	}
	footerLimit := max(maxFooterBytes, (data+len(nodes)*nodeBytes)/4)
	if buffers > maxBuffersBytes || footer > footerLimit {
		return fmt.Errorf("the %d nodes have %d different attribute keys, and a Parquet column for each would take too much memory to write (%d MiB); use the format jsonl",
			len(nodes), len(attributes), (buffers+footer)>>20)
	}
	return nil
}

// parquetTypes are those of the attributes' kinds.
var parquetTypes = map[string]parquet.Node{
	"long": parquet.Int(64), "double": parquet.Leaf(parquet.DoubleType), "boolean": parquet.Leaf(parquet.BooleanType), "string": parquet.String(),
}

func newParquetWriter(w io.Writer, attributes []attribute, names []string) *parquet.GenericWriter[any] {
	group := parquet.Group{"id": parquet.String(), "coords": parquet.List(parquet.Leaf(parquet.FloatType))}
	options := []parquet.WriterOption{
		parquet.Compression(&parquet.Snappy),
		parquet.PageBufferSize(pageBytes(attributes)),
		parquet.ColumnPageBuffers(parquet.NewChunkBufferPool(4 << 10)),
	}
	for k, a := range attributes {
		group[names[k]] = parquet.Optional(parquetTypes[a.kind])
		if a.longest > maxStatisticBytes {
			options = append(options, parquet.SkipPageStatistics(names[k]))
		}
	}
	return parquet.NewGenericWriter[any](w, append(options, parquet.NewSchema("map", group))...)
}

func writeParquet(w *bufio.Writer, m Map) error {
	attributes := m.attributes()
	if err := checkColumns(m.Nodes, attributes); err != nil {
		return err
	}
	names := tableColumns(attributes, "id", "coords")
	out := newParquetWriter(w, attributes, names)
	place := map[string]int{}
	for index, path := range out.Schema().Columns() {
		place[path[0]] = index
	}
	const runBytes, valueBytes = 256 << 10, 24
	runs := spans(len(m.Nodes), runBytes, func(k int) int { return rowBytes(&m.Nodes[k]) + valueBytes*(len(place)+len(m.Nodes[k].Coords)) })
	type run struct {
		rows  []parquet.Row
		bytes int
	}
	builders := par.Pool[*parquet.RowBuilder]{New: func() *parquet.RowBuilder { return parquet.NewRowBuilder(out.Schema()) }}
	grouped := 0
	for r := range par.Stream(m.Context(), runs, func(span [2]int) (r run) {
		builder, values := builders.Get(), make(parquet.Row, 0, (span[1]-span[0])*(len(place)+m.Dim))
		defer builders.Put(builder)
		for row := span[0]; row < span[1]; row++ {
			n, start := &m.Nodes[row], len(values)
			builder.Reset()
			builder.Add(place["id"], parquet.ValueOf(n.ID))
			for _, v := range n.Coords {
				builder.Add(place["coords"], parquet.FloatValue(v))
			}
			for k, value := range inOrder(n, attributes) {
				builder.Add(place[names[k]], parquetValue(AttrText(value), attributes[k].kind))
			}
			values = builder.AppendRow(values)
			r.rows, r.bytes = append(r.rows, values[start:]), r.bytes+rowBytes(n)
		}
		return r
	}) {
		_, err := out.WriteRows(r.rows)
		if grouped += r.bytes; grouped >= rowGroupBytes && err == nil {
			grouped, err = 0, out.Flush()
		}
		if err != nil {
			return err
		}
	}
	return out.Close()
}

// parquetValue converts text that is known to be of a kind.
func parquetValue(text, kind string) parquet.Value {
	switch kind {
	case "long":
		v, _ := strconv.ParseInt(text, 10, 64)
		return parquet.Int64Value(v)
	case "double":
		v, _ := strconv.ParseFloat(text, 64)
		return parquet.DoubleValue(v)
	case "boolean":
		return parquet.BooleanValue(text == "true")
	}
	return parquet.ValueOf(text)
}
