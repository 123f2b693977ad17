package format

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go"
	meta "github.com/parquet-go/parquet-go/format"
	"github.com/x448/float16"
)

// parquetLeaf is a column that holds values, and says what they mean.
type parquetLeaf struct {
	table   *parquetTable
	path    []string
	index   int // among the file's leaves
	kind    parquet.Kind
	logical meta.LogicalTypeValue // or nil
	// elementLevel is the definition level from which the outermost list around the leaf has an element.
	elementLevel int
	valueLevel   byte // that of a value which is not null
	asValues     pageCursor[pageSpan]
	latest       []pageSpan // that values has given
	asNumbers    pageCursor[leafNumbers]
}

// leavesOf returns the leaves within a column, or itself. The element level is 0 outside of lists.
func (p *parquetTable) leavesOf(column *parquet.Column, elementLevel int) (leaves []*parquetLeaf) {
	if elementLevel == 0 && column.MaxRepetitionLevel() > 0 {
		elementLevel = column.MaxDefinitionLevel()
	}
	for _, child := range column.Columns() {
		leaves = append(leaves, p.leavesOf(child, elementLevel)...)
	}
	if !column.Leaf() {
		return leaves
	}
	stated := p.types[column.Index()]
	leaf := &parquetLeaf{table: p, path: column.Path(), index: column.Index(), elementLevel: elementLevel, valueLevel: byte(column.MaxDefinitionLevel())}
	leaf.kind, leaf.logical = parquet.Kind(stated.Type.V), stated.LogicalType.Value
	if converted := column.Type().LogicalType(); leaf.logical == nil && converted != nil { // as older writers state it
		leaf.logical = converted.Value
	}
	return []*parquetLeaf{leaf}
}

func (l *parquetLeaf) alwaysNull() bool {
	_, null := l.logical.(*meta.NullType)
	return null
}

// rawBytes reports whether the file leaves open if the values are text.
func (l *parquetLeaf) rawBytes() bool {
	switch l.logical.(type) {
	case *meta.StringType, *meta.DecimalType, *meta.Float16Type, *meta.UUIDType:
		return false
	}
	return l.kind == parquet.ByteArray || l.kind == parquet.FixedLenByteArray
}

func (l *parquetLeaf) integer() bool {
	switch l.logical.(type) {
	case nil, *meta.IntType:
		return l.kind == parquet.Int32 || l.kind == parquet.Int64 || l.kind == parquet.Boolean && l.elementLevel > 0
	}
	return false
}

func (l *parquetLeaf) numeric() bool {
	switch l.logical.(type) {
	case *meta.DecimalType, *meta.Float16Type:
		return true
	}
	return l.kind == parquet.Float || l.kind == parquet.Double || l.integer()
}

// whole returns an integer that the file stores as signed.
func (l *parquetLeaf) whole(v parquet.Value) int64 {
	if l.kind == parquet.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func (l *parquetLeaf) unsigned(v parquet.Value) uint64 {
	if l.kind == parquet.Int32 {
		return uint64(v.Uint32())
	}
	return v.Uint64()
}

// number converts a value of a numeric leaf that is not null.
func (l *parquetLeaf) number(v parquet.Value) float32 {
	switch l.kind {
	case parquet.Float:
		return v.Float()
	case parquet.Double:
		return float32(v.Double())
	}
	switch logical := l.logical.(type) {
	case *meta.Float16Type:
		return float16.Frombits(binary.LittleEndian.Uint16(v.ByteArray())).Float32()
	case *meta.DecimalType:
		unscaled, _ := l.unscaled(v).Float64()
		return float32(unscaled / math.Pow10(int(logical.Scale)))
	case *meta.IntType:
		if !logical.IsSigned {
			return float32(l.unsigned(v))
		}
	}
	return float32(l.whole(v))
}

// unscaled returns the digits of a decimal.
func (l *parquetLeaf) unscaled(v parquet.Value) *big.Int {
	if l.kind == parquet.Int32 || l.kind == parquet.Int64 {
		return big.NewInt(l.whole(v))
	}
	b := v.ByteArray() // big-endian two's complement
	digits := new(big.Int).SetBytes(b)
	if len(b) > 0 && b[0] >= 0x80 {
		digits.Sub(digits, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
	}
	return digits
}

// cells is that of a parquetField.
func (l *parquetLeaf) cells(lo, hi int) (next func() cell) {
	value, quoted := l.values(lo, hi), l.kind == parquet.ByteArray && !l.numeric()
	return func() cell {
		if v := value(); !v.IsNull() {
			return cell{text: l.text(v), quoted: quoted, boolean: l.kind == parquet.Boolean}
		}
		return cell{}
	}
}

func (l *parquetLeaf) text(v parquet.Value) string {
	switch logical := l.logical.(type) {
	case *meta.DateType:
		return time.Unix(int64(v.Int32())*86400, 0).UTC().Format(time.DateOnly)
	case *meta.TimestampType:
		unit := int64(logical.Unit.Value.Duration())
		return time.Unix(v.Int64()/(1e9/unit), v.Int64()%(1e9/unit)*unit).UTC().Format(time.RFC3339Nano)
	case *meta.IntType:
		if !logical.IsSigned {
			return strconv.FormatUint(l.unsigned(v), 10)
		}
	case *meta.DecimalType:
		scale := min(max(logical.Scale, 0), 100)
		divisor := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)
		return new(big.Rat).SetFrac(l.unscaled(v), divisor).FloatString(int(scale))
	case *meta.Float16Type:
		return strconv.FormatFloat(float64(l.number(v)), 'f', -1, 32)
	case *meta.UUIDType:
		b := v.ByteArray()
		return fmt.Sprintf("%x-%x-%x-%x-%x", b[:4], b[4:6], b[6:8], b[8:10], b[10:])
	}
	switch l.kind {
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
