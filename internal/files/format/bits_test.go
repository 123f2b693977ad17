package format

import (
	"archive/zip"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestOnlyEvenlySpreadBytesAsk(t *testing.T) {
	source := rand.New(rand.NewPCG(1, 2))
	bytesOf := func(next func(previous byte) byte) string {
		data := make([]byte, 100*32)
		for k := range data {
			data[k] = next(data[max(0, k-1)])
		}
		return string(data)
	}
	random := bytesOf(func(byte) byte { return byte(source.Uint32()) })
	bell := func(middle float64) string {
		return bytesOf(func(byte) byte { return byte(int(middle + max(-127, min(127, 45*source.NormFloat64())))) })
	}
	photo := bytesOf(func(previous byte) byte { return previous + byte(source.IntN(21)) - 8 })
	drawing := bytesOf(func(byte) byte { return byte(source.IntN(2) * source.IntN(256)) })
	type packed struct {
		V []int32 `parquet:"embedding,list"`
	}
	rows, lines := make([]packed, 100), ""
	for k := range len(random) {
		rows[k/32].V = append(rows[k/32].V, int32(random[k]))
	}
	for _, r := range rows {
		lines += strings.ReplaceAll(fmt.Sprintln(r.V), " ", ",")
	}
	for name, c := range map[string]struct {
		file string
		asks bool
	}{
		"unsigned": {npyOf("|u1", "100, 32", random), true}, "signed": {npyOf("|i1", "100, 32", random), true},
		"archive": {zipped(zip.Store, "x.npy", npyOf("|u1", "100, 32", random)), true}, "Parquet": {parquetOf(t, rows), true}, "JSON": {lines, true},
		"int8 embeddings": {npyOf("|i1", "100, 32", bell(0)), false}, "uint8 embeddings": {npyOf("|u1", "100, 32", bell(128)), false},
		"photos": {npyOf("|u1", "100, 32", photo), false}, "drawings": {npyOf("|u1", "100, 32", drawing), false},
		"images": {npyOf("|u1", "100, 4, 8", random), false},
	} {
		var q *Question
		if _, err := Read(strings.NewReader(c.file), "file", Options{}, Discard{}); errors.As(err, &q) != c.asks || !c.asks && err != nil {
			t.Errorf("%s: %v", name, err)
		}
		for bits, length := range map[bool]int{false: 32, true: 256} {
			var got collected
			if _, err := Read(strings.NewReader(c.file), "file", Options{Bits: &bits}, &got); err != nil || len(got.nodes) != 100 || len(got.nodes[0].Vector) != length {
				t.Errorf("%s with --bits=%v: %d nodes, %v", name, bits, len(got.nodes), err)
			}
		}
	}
}

func TestBitsAreUnpacked(t *testing.T) {
	bits := Options{Bits: new(true)}
	checkReadings(t, []binaryCase{
		{file: npyOf("|u1", "1, 2", "\x81\x06"), opt: bits, want: "0[1 0 0 0 0 0 0 1 0 0 0 0 0 1 1 0]"},
		{file: npyOf("|i1", "1, 1", "\xfe"), opt: bits, want: "0[1 1 1 1 1 1 1 0]"},
		{file: npyFloats("1, 2", 1, 2), opt: bits, fault: "--bits is for"},
		{file: npyInts("1, 3", 1, 2, 256), opt: bits, fault: "the value 256"},
		{file: "[0.5,1]\n", opt: bits, fault: "the value 0.5"},
		{file: "source,target\na,b\n", opt: bits, fault: "--bits is for"},
		{file: npyOf("|u1", "1, 1025", strings.Repeat("a", 1025)), opt: bits, fault: "8200"},
	})
}
