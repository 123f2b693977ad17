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
)

// parquetLeaf is a column that holds values, and says what they mean.
type parquetLeaf struct {
	*parquet.Column
	kind    parquet.Kind
	logical meta.LogicalTypeValue // or nil
	// elementLevel is the definition level from which the outermost list around the leaf has an element.
	elementLevel int
}

// parquetLeaves returns a file's leaves by their index.
func parquetLeaves(file *parquet.File) (leaves []*parquetLeaf) {
	elements := file.Metadata().Schema // in the order of this walk
	var walk func(column *parquet.Column, elementLevel int)
	walk = func(column *parquet.Column, elementLevel int) {
		element := elements[0]
		elements = elements[1:]
		if elementLevel == 0 && column.MaxRepetitionLevel() > 0 {
			elementLevel = column.MaxDefinitionLevel()
		}
		for _, child := range column.Columns() {
			walk(child, elementLevel)
		}
		if !column.Leaf() {
			return
		}
		leaf := &parquetLeaf{Column: column, kind: parquet.Kind(element.Type.V), logical: element.LogicalType.Value, elementLevel: elementLevel}
		if converted := column.Type().LogicalType(); leaf.logical == nil && converted != nil { // as older writers state it
			leaf.logical = converted.Value
		}
		leaves = append(leaves, leaf)
	}
	walk(file.Root(), 0)
	return leaves
}

func leavesBelow(column *parquet.Column, all []*parquetLeaf) (below []*parquetLeaf) {
	if column.Leaf() {
		return []*parquetLeaf{all[column.Index()]}
	}
	for _, child := range column.Columns() {
		below = append(below, leavesBelow(child, all)...)
	}
	return below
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
	case parquet.Boolean:
		if v.Boolean() {
			return 1
		}
		return 0
	}
	switch logical := l.logical.(type) {
	case *meta.Float16Type:
		return float32(half(binary.LittleEndian.Uint16(v.ByteArray())))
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

func (l *parquetLeaf) cell(r *parquetRow) cell {
	v := r.of(l)[0]
	if v.IsNull() {
		return cell{}
	}
	return cell{text: l.text(v), quoted: l.kind == parquet.ByteArray && !l.numeric(), boolean: l.kind == parquet.Boolean}
}

func (l *parquetLeaf) text(v parquet.Value) string {
	switch logical := l.logical.(type) {
	case *meta.DateType:
		return time.Unix(int64(v.Int32())*86400, 0).UTC().Format(time.DateOnly)
	case *meta.TimestampType:
		return parquetTime(v.Int64(), logical.Unit).UTC().Format(time.RFC3339Nano)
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

func parquetTime(count int64, unit meta.TimeUnit) time.Time {
	switch unit.Value.(type) {
	case *meta.MilliSeconds:
		return time.UnixMilli(count)
	case *meta.MicroSeconds:
		return time.UnixMicro(count)
	}
	return time.Unix(0, count)
}
