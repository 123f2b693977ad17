package format

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/parquet-go/parquet-go"
	meta "github.com/parquet-go/parquet-go/format"

	"github.com/embedd/embedd/internal/num/points"
)

// readParquet reads the flat columns of a file as a table with a header.
func (r *reader) readParquet() (err error) {
	r.Report.Format = "Parquet"
	defer func() { // the library trusts the lengths that a file states
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the Parquet file is damaged: %v", cause)
		}
	}()
	data, err := r.whole()
	if err != nil {
		return err
	}
	file, err := parquet.OpenFile(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return fmt.Errorf("reading Parquet: %w", err)
	}
	t, scanner := typedTable{index: -1}, &parquetScanner{place: map[int]int{}, vector: r.vectorColumn(file.Schema())}
	for index, path := range file.Schema().Columns() {
		leaf, _ := file.Schema().Lookup(path...)
		if index == scanner.vector {
			continue
		} else if leaf.MaxRepetitionLevel > 0 {
			r.Nodes = r.Nodes || path[0] == "coords" // a map that embedd wrote
			r.notice("left out %q, which holds lists", path[0])
			continue
		}
		scanner.place[index], scanner.types = len(t.names), append(scanner.types, leaf.Node.Type())
		t.names = append(t.names, strings.Join(path, "."))
	}
	if scanner.vector >= 0 {
		t.names = append(t.names, file.Schema().Columns()[scanner.vector][0])
	}
	if len(t.names) == 0 {
		return errors.New("the Parquet file has no flat columns")
	}
	scanner.rows = parquet.NewReader(file)
	for len(t.sample) < sampleRows {
		next, err := scanner.next()
		if err != nil {
			break // the second reading reports it
		}
		t.sample = append(t.sample, next)
	}
	scanner.rows, scanner.line = parquet.NewReader(file), 0
	t.next = scanner.next
	return r.readTyped(t)
}

// vectorColumn returns the leaf column whose lists of numbers are vectors, or −1.
func (r *reader) vectorColumn(schema *parquet.Schema) int {
	var lists []int
	var names []string
	for index, path := range schema.Columns() {
		leaf, _ := schema.Lookup(path...)
		if kind := leaf.Node.Type().Kind(); leaf.MaxRepetitionLevel > 0 && kind != parquet.ByteArray && kind != parquet.Boolean && kind != parquet.Int96 {
			lists, names = append(lists, index), append(names, path[0])
		}
	}
	given, _ := parseColumns(r.Columns)
	k := named(names, roleVector)
	if given.has(roleVector) {
		k = slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, given.names[roleVector]) })
	} else if len(lists) == 1 && (r.Vectors || names[0] != "coords" && !r.Nodes) {
		k = 0
	}
	if k < 0 {
		return -1
	}
	return lists[k]
}

func parquetNumber(v parquet.Value) float32 {
	switch kind := v.Kind(); {
	case v.IsNull():
	case kind == parquet.Float:
		return v.Float()
	case kind == parquet.Double:
		return float32(v.Double())
	case kind == parquet.Int32:
		return float32(v.Int32())
	case kind == parquet.Int64:
		return float32(v.Int64())
	case len(v.ByteArray()) == 2:
		return float32(half(binary.LittleEndian.Uint16(v.ByteArray())))
	}
	return float32(math.NaN())
}

type parquetScanner struct {
	vector int // the leaf column, or −1
	rows   parquet.RowReader
	place  map[int]int // of a leaf column in the table
	types  []parquet.Type
	buffer [1]parquet.Row
	line   int
}

func (s *parquetScanner) next() (row, error) {
	if n, err := s.rows.ReadRows(s.buffer[:]); n == 0 {
		return row{}, cmp.Or(err, io.EOF)
	}
	s.line++
	r := row{line: s.line, cells: make([]cell, len(s.types))}
	if s.vector >= 0 {
		r.cells, r.vector = append(r.cells, cell{text: "list"}), make([]float32, 0, max(1, len(s.buffer[0])-len(s.types)))
	}
	for _, v := range s.buffer[0] {
		if v.Column() == s.vector {
			r.vector = append(r.vector, parquetNumber(v))
		} else if k, ok := s.place[v.Column()]; ok && !v.IsNull() {
			r.cells[k] = cell{text: parquetText(v, s.types[k]), quoted: v.Kind() == parquet.ByteArray}
		}
	}
	return r, nil
}

func parquetText(v parquet.Value, t parquet.Type) string {
	if logical := t.LogicalType(); logical != nil {
		if text, ok := logicalText(v, logical.Value); ok {
			return text
		}
	}
	switch v.Kind() {
	case parquet.Int96: // nanoseconds within a Julian day
		parts := v.Int96()
		return time.Unix((int64(parts[2])-2440588)*86400, int64(parts[1])<<32|int64(parts[0])).UTC().Format(time.RFC3339Nano)
	case parquet.Double:
		return strconv.FormatFloat(v.Double(), 'f', -1, 64)
	case parquet.Float:
		return strconv.FormatFloat(float64(v.Float()), 'f', -1, 32)
	default:
		return v.String()
	}
}

func logicalText(v parquet.Value, logical meta.LogicalTypeValue) (string, bool) {
	switch l := logical.(type) {
	case *meta.DateType:
		return time.Unix(int64(v.Int32())*86400, 0).UTC().Format(time.DateOnly), true
	case *meta.TimestampType:
		at := time.Unix(0, v.Int64())
		switch l.Unit.Value.(type) {
		case *meta.MilliSeconds:
			at = time.UnixMilli(v.Int64())
		case *meta.MicroSeconds:
			at = time.UnixMicro(v.Int64())
		}
		return at.UTC().Format(time.RFC3339Nano), true
	case *meta.IntType:
		if v.Kind() == parquet.Int32 {
			return strconv.FormatUint(uint64(v.Uint32()), 10), !l.IsSigned
		}
		return strconv.FormatUint(v.Uint64(), 10), !l.IsSigned
	case *meta.DecimalType:
		return decimalText(v, int(l.Scale)), true
	case *meta.UUIDType:
		b := v.ByteArray()
		return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:]), true
	}
	return "", false
}

func decimalText(v parquet.Value, scale int) string {
	unscaled := big.NewInt(v.Int64())
	if v.Kind() == parquet.Int32 {
		unscaled.SetInt64(int64(v.Int32()))
	} else if v.Kind() != parquet.Int64 { // big-endian two's complement
		b := v.ByteArray()
		if unscaled.SetBytes(b); len(b) > 0 && b[0] >= 0x80 {
			unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
		}
	}
	scale = min(max(scale, 0), 100)
	return new(big.Rat).SetFrac(unscaled, new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)).FloatString(scale)
}

// snapshotRow is a row of a snapshot's Parquet files.
type snapshotRow struct {
	ID     string    `parquet:"id,plain"`
	Coords []float32 `parquet:"coords,list"`
}

// WriteSnapshot writes ids and their row-major coordinates as Parquet.
func WriteSnapshot(w io.Writer, ids []string, x []float32, dim int) error {
	out := parquet.NewGenericWriter[snapshotRow](w, parquet.Compression(&parquet.Snappy))
	rows := make([]snapshotRow, 0, 1024)
	for i, id := range ids {
		if rows = append(rows, snapshotRow{id, points.Row(x, dim, i)}); len(rows) == cap(rows) || i == len(ids)-1 {
			if _, err := out.Write(rows); err != nil {
				return err
			}
			rows = rows[:0]
		}
	}
	return out.Close()
}
