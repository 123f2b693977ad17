package format

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/embedd/embedd/api"
)

func TestThreadsChangeNoOutput(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	defer func(usual int) { blockSize = usual }(blockSize)
	m, _ := awkwardMap()
	for i := range 5000 {
		m.Nodes = append(m.Nodes, api.Node{ID: fmt.Sprint("n", i), Coords: []float32{float32(i), 1}, Attrs: fmt.Appendf(nil, `{"k%d":%d.5}`, i/2000, i)})
	}
	for _, o := range Outputs {
		blockSize, m.AllCores = 1<<30, false
		want := written(t, o.Name, m)
		blockSize, m.AllCores = 500, true
		if got := written(t, o.Name, m); !bytes.Equal(got.Bytes(), want.Bytes()) {
			t.Errorf("%s differs when it is written in parts", o.Name)
		}
	}
}

// unseekable hides all but Read, as a pipe does.
type unseekable struct{ io.Reader }

func TestArraysReadAlikeFromFilesPipesAndGzip(t *testing.T) {
	const rows, length = 3 * sampledVectors, 3
	values, narrow := make([]float64, rows*length), make([]float32, rows*length)
	for k := range values {
		values[k], narrow[k] = float64(k), float32(k)
	}
	values[len(values)-10] = math.NaN()
	shape := fmt.Sprint(rows, ",", length)
	whole := npyOf("<f4", shape, littleEndian(narrow))
	for file, sign := range map[string]string{
		whole:                       fmt.Sprint(rows, " taken"),
		whole[:len(whole)-5]:        "cut short",
		npyFloats(shape, values...): fmt.Sprint("line ", rows-3),
	} {
		want := transcribe(unseekable{strings.NewReader(file)}, Options{}, 1<<20, 1, false)
		if !strings.Contains(want, sign) {
			t.Errorf("%q is missing from …%s", sign, want[max(0, len(want)-200):])
		}
		var zipped bytes.Buffer
		zipper := gzip.NewWriter(&zipped)
		_, _ = io.WriteString(zipper, file)
		_ = zipper.Close()
		for _, in := range []io.Reader{strings.NewReader(file), unseekable{strings.NewReader(file)}, &zipped} {
			if got := transcribe(in, Options{}, 20, 4, true); strings.Replace(got, "gzip; ", "", 1) != want {
				t.Errorf("%T gives …%s, and not …%s", in, got[max(0, len(got)-200):], want[max(0, len(want)-200):])
			}
		}
	}
}

func TestParquetReadsAlikeInPagesOfAnySize(t *testing.T) {
	type record struct {
		Day    int32      `parquet:"day"`
		Name   string     `parquet:"name,dict"`
		Note   *string    `parquet:"note"`
		Vector []*float32 `parquet:"vector,list"`
	}
	records := make([]record, sampleRows+700)
	for i := range records {
		records[i] = record{int32(i % 50), fmt.Sprint("n", i/50), nil, []*float32{new(float32(i)), new(float32(1)), new(float32(2))}}
		if i%3 == 0 {
			records[i].Note = new(fmt.Sprint("note ", i))
		}
	}
	records[2100].Vector = nil
	index := pandasIndex(`"day","name"`)
	want := transcribe(strings.NewReader(parquetOf(t, records, index)), Options{SkipBad: true}, 1<<20, 1, false)
	for _, sign := range []string{"47/n53 map[day:47 name:n53 note:note 2697] [2697 1 2]", "line 2101: the vector in \"vector\" is an empty list", "2699 taken"} {
		if !strings.Contains(want, sign) {
			t.Errorf("%q is missing from …%s", sign, want[max(0, len(want)-500):])
		}
	}
	file := parquetOf(t, records, index, parquet.PageBufferSize(300), parquet.MaxRowsPerRowGroup(1111))
	if got := transcribe(strings.NewReader(file), Options{SkipBad: true}, 500, 4, true); got != want {
		t.Errorf("small pages give …%s", got[max(0, len(got)-500):])
	}
}

func TestAListMayGoOnOverSeveralPages(t *testing.T) {
	pages := []leafNumbers{
		{[]float32{1, 2, 3}, []byte{0, 1, 0}, nil}, {[]float32{4}, []byte{1}, nil}, {[]float32{5, 6}, []byte{1, 0}, nil}, {[]float32{7}, []byte{0}, nil},
	}
	c := &pageCursor[leafNumbers]{pull: func() (page leafNumbers, _ error, more bool) {
		if more = len(pages) > 0; more {
			page, pages = pages[0], pages[1:]
		}
		return page, nil, more
	}}
	var rows [][]float32
	for row, err := readNumbers(c); err == nil; row, err = readNumbers(c) {
		rows = append(rows, row.values)
	}
	if got := fmt.Sprint(rows); got != "[[1 2] [3 4 5] [6] [7]]" {
		t.Errorf("the rows are %s", got)
	}
}

func TestJSONReadsAlikeInParts(t *testing.T) {
	var records []string
	for i := range 100 {
		records = append(records, fmt.Sprintf(`{"id":"n%d","k":%d,"embedding":[%d,1,2]}`, i, i%3, i))
	}
	records[70] = `{"id":"x","embedding":[1,"a",2]}`
	for _, text := range []string{strings.Join(records, "\n"), "[" + strings.Join(records, ",\n") + "]"} {
		want := transcribe(strings.NewReader(text), Options{SkipBad: true}, 1<<20, 1, false)
		got := transcribe(strings.NewReader(text), Options{SkipBad: true}, 100, 4, true)
		if got != want || !strings.Contains(got, "99 taken") || !strings.Contains(got, "skipped line 71") {
			t.Errorf("in parts:\n%s\nand whole:\n%s", got, want)
		}
	}
}

// In one block the tasks never see a shape, since they end before the reader starts.
func TestTheShapeOfEdgesChangesNothing(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	pick := func(texts ...string) string { return texts[random.IntN(len(texts))] }
	read := 0
	for range 400 {
		keys := []string{pick("source", "from"), "target", pick("weight", "distance", "id", "note", "to"), pick("time", "type", "size", "embedding", "source")}[:2+random.IntN(3)]
		var text strings.Builder
		for range 30 {
			var members []string
			for _, key := range keys {
				value := pick("1", "1.0", `"1"`)
				if random.IntN(25) == 0 {
					value = pick("2.5", "-1", `""`, `"NA"`, `"a\tb"`, "null", "true", "[1,2]", `"[1,2]"`, `{"id":3}`, `"node"`, "01", `1,"w":2`, `"2024-01-02"`, "1e39")
				}
				members = append(members, fmt.Sprintf("%q: %s", key, value))
			}
			fmt.Fprintf(&text, "{%s}\n", strings.Join(members[random.IntN(60)/59:], ","))
		}
		opt := Options{SkipBad: random.IntN(4) > 0}
		want := transcribe(strings.NewReader(text.String()), opt, 1<<20, 1, false)
		if strings.Contains(want, " taken, ") {
			read++
		}
		if got := transcribe(strings.NewReader(text.String()), opt, 50, 1+random.IntN(2), true); got != want {
			t.Fatalf("%s\nin blocks:\n%s\nand whole:\n%s", &text, got, want)
		}
	}
	if read < 100 {
		t.Errorf("only %d files were read to their end", read)
	}
}
