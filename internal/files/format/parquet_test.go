package format

import (
	"bytes"
	"os"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
)

// parquetFixture returns a file that testdata/parquet/make.py wrote.
func parquetFixture(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile("testdata/parquet/" + name + ".parquet")
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func parquetOf[T any](t *testing.T, rows []T, options ...parquet.WriterOption) string {
	t.Helper()
	var file bytes.Buffer
	if err := parquet.Write(&file, rows, options...); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func TestParquetAsToolsWriteIt(t *testing.T) {
	types, nulls := parquetFixture(t, "types"), parquetFixture(t, "nulls")
	const attrs = " map[flat:0.5 kind:x meta.year:1999]"
	checkReadings(t, []binaryCase{
		{file: parquetFixture(t, "spark"), opt: Options{SkipBad: true}, want: "a[1 2 3] b[0 0 5] c[0 0 0]", rows: 5, notice: "an index outside its size"},
		{file: types, fault: "--columns vector=unsigned"},
		{file: types, opt: Options{Columns: "vector=short"}, want: "a[1.25 -0.5]" + attrs, notice: `left out "image", which holds binary data`},
		{file: types, opt: Options{Columns: "vector=half"}, want: "a[1.5 -2]" + attrs, notice: `left out "short" and "unsigned"`},
		{file: types, opt: Options{Columns: "vector=unsigned"}, want: "a[4.294967e+09 1]" + attrs},
		{file: nulls, fault: `line 1: the vector in "embedding" is null`},
		{file: nulls, opt: Options{SkipBad: true}, want: "1[1 2] 4[3 4]", rows: 5, notice: "is an empty list"},
		{file: nulls, opt: Options{SkipBad: true}, want: "1[1 2] 4[3 4]", notice: "has a null as value 1"},
		{file: parquetFixture(t, "no-rows"), notice: "no rows"},
		{file: parquetFixture(t, "empty-pages"), want: "0[0 1 2] 1[1 1 2] 2[2 1 2]", rows: 3},
		{file: parquetFixture(t, "duckdb"), want: "a[1.25 -0.5]"},
		{file: parquetFixture(t, "polars"), want: "a[1.5 2]"},
		{file: types[:len(types)-20], fault: "Parquet file is cut short"},
		{file: types, opt: Options{Columns: "vector=half", MaxBytes: 2}, fault: "--max-bytes"},
	})
}

func TestParquetListsThatAreNoVectors(t *testing.T) {
	type tagged struct {
		Source string    `parquet:"source"`
		Target string    `parquet:"target"`
		Scores []float32 `parquet:"scores,list"`
	}
	type document struct {
		ID     string    `parquet:"id"`
		Padded []int32   `parquet:"input_ids,list"`
		Ragged []int32   `parquet:"pages,list"`
		Words  []string  `parquet:"words,list"`
		Pooled []float32 `parquet:"pooled,list"`
	}
	edges := parquetOf(t, []tagged{{"a", "b", []float32{1, 2}}})
	documents := parquetOf(t, []document{
		{"a", []int32{5, 0}, []int32{1}, []string{"x"}, []float32{1, 2}},
		{"b", []int32{6, 7}, []int32{1, 2}, nil, []float32{3, 4}},
	})
	checkReadings(t, []binaryCase{
		{file: edges, want: "a>b", notice: `left out "scores"`},
		{file: edges, opt: Options{Format: "edges"}, want: "a>b"},
		{file: documents, want: "a[1 2] b[3 4]", notice: `left out "input_ids", "pages" and "words"`},
		{file: documents, opt: Options{Columns: "vector=input_ids"}, want: "a[5 0] b[6 7]"},
		{file: documents, opt: Options{Columns: "vector=words"}, fault: "does not hold lists of numbers"},
	})
}

func TestParquetInEachCodecAndManyRowGroups(t *testing.T) {
	type point struct {
		Vector []float64 `parquet:"vector,list"`
	}
	points := make([]point, 2*sampleRows+1)
	for i := range points {
		points[i].Vector = []float64{float64(i), 1, 2}
	}
	for _, codec := range []compress.Codec{&parquet.Uncompressed, &parquet.Snappy, &parquet.Gzip, &parquet.Brotli, &parquet.Zstd, &parquet.Lz4Raw} {
		for version := 1; version <= 2; version++ {
			file := parquetOf(t, points, parquet.Compression(codec), parquet.DataPageVersion(version), parquet.MaxRowsPerRowGroup(700), parquet.PageBufferSize(1000))
			var c collected
			if _, err := Read(strings.NewReader(file), "file", Options{}, &c); err != nil || len(c.nodes) != len(points) {
				t.Fatalf("%s: %d nodes, %v", codec, len(c.nodes), err)
			}
			for i, n := range c.nodes {
				if len(n.Vector) != 3 || n.Vector[0] != float32(i) {
					t.Fatalf("%s: row %d is %v", codec, i, n.Vector)
				}
			}
		}
	}
}

func TestAPartitionsFoldersGiveColumns(t *testing.T) {
	type half struct {
		Target string `parquet:"target"`
	}
	type point struct {
		V []float32 `parquet:"vector,list"`
	}
	checkReadings(t, []binaryCase{
		{file: parquetOf(t, []half{{"b"}}), opt: Options{Partition: "date=2024-03-01/source=a%2Fz/bucket=7"}, want: "a/z>b@2024-03-01T00:00:00Z", notice: `the folder's "bucket"`},
		{file: parquetOf(t, []point{{[]float32{1}}}), opt: Options{Partition: "day=1/lang=__HIVE_DEFAULT_PARTITION__"}, want: "0[1] map[day:1]"},
	})
}

func TestParquetKeepsSignsAndTimes(t *testing.T) {
	type point struct {
		ID string  `parquet:"id"`
		V  []int32 `parquet:"vector,dict"`
		Ms int64   `parquet:"ms,timestamp(millisecond)"`
		Ns int64   `parquet:"ns,timestamp(nanosecond)"`
	}
	type binary struct {
		V []bool `parquet:"vector,list"`
	}
	checkReadings(t, []binaryCase{
		{file: parquetOf(t, []point{{"a", []int32{-1, 2}, -1500, 7}}), want: "a[-1 2] map[ms:1969-12-31T23:59:58.5Z ns:1970-01-01T00:00:00.000000007Z]"},
		{file: parquetOf(t, []binary{{[]bool{true, false}}}), want: "0[1 0]"},
	})
}
