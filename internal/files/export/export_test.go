package export

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/files/format"
)

func mapWith(nodes int, attrs func(i int) string) format.Map {
	m := format.Map{Name: "test", Dim: 2, Settings: api.DefaultSettings()}
	for i := range nodes {
		m.Nodes = append(m.Nodes, api.Node{
			ID:     fmt.Sprint("n", i),
			Coords: []float32{float32(i % 40), float32(i / 40)},
			State:  api.StateSolved,
			Attrs:  json.RawMessage(attrs(i)),
		})
	}
	return m
}

// sparseMap gives each node two of many keys.
func sparseMap(nodes, keys int) format.Map {
	return mapWith(nodes, func(i int) string { return fmt.Sprintf(`{"k%d":"text","k%d":"%d"}`, i%keys, (i+1)%keys, i) })
}

// noise returns text that does not compress.
func noise(length int) string {
	text := make([]byte, length)
	for k := range text {
		text[k] = 'a' + byte(rand.IntN(26))
	}
	return string(text)
}

// liveBytes returns the memory in use. Pools keep theirs for one collection.
func liveBytes() int {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// gauge discards a file, and notes the memory in use at its first bytes and then now and again.
type gauge struct{ written, next, peak int }

func (g *gauge) Write(p []byte) (int, error) {
	if g.written >= g.next {
		g.peak = max(g.peak, liveBytes())
		g.next = 2*g.written + 1
	}
	g.written += len(p)
	return len(p), nil
}

// expectMemory fails if writing a map holds more than some MiB beside the map.
func expectMemory(t *testing.T, o format.Output, m format.Map, limit int) {
	t.Helper()
	before := liveBytes()
	var g gauge
	if err := o.Write(&g, m); err != nil {
		t.Fatalf("%s: %v", o.Name, err)
	}
	runtime.KeepAlive(m)
	if held := (g.peak - before) >> 20; held > limit {
		t.Errorf("%s holds %d MiB, which is more than %d", o.Name, held, limit)
	}
}

func parquetOutput(t *testing.T) format.Output {
	t.Helper()
	o, err := Find("parquet")
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func TestParquetRefusesTooManyKeysBeforeItWrites(t *testing.T) {
	o := parquetOutput(t)
	for _, size := range []struct{ nodes, keys int }{{nodes: 20_000, keys: 10_000}, {nodes: 50_000, keys: 2500}} {
		m := sparseMap(size.nodes, size.keys)
		var file bytes.Buffer
		for _, err := range []error{o.Check(m), o.Write(&file, m)} {
			if err == nil || !strings.Contains(err.Error(), fmt.Sprint(size.keys, " different attribute keys")) || !strings.Contains(err.Error(), "jsonl") {
				t.Errorf("%+v gives %v", size, err)
			}
		}
		if file.Len() > 0 {
			t.Errorf("%+v: %d bytes were written", size, file.Len())
		}
	}
}

func TestParquetHasAColumnForEachOfHundredsOfKeys(t *testing.T) {
	const nodes, keys = 600, 500
	var written bytes.Buffer
	if err := parquetOutput(t).Write(&written, sparseMap(nodes, keys)); err != nil {
		t.Fatal(err)
	}
	reader := parquet.NewReader(bytes.NewReader(written.Bytes()))
	for i := range nodes {
		row := map[string]any{}
		if err := reader.Read(&row); err != nil {
			t.Fatal(err)
		}
		own, other := row[fmt.Sprint("k", (i+1)%keys)], row[fmt.Sprint("k", (i+2)%keys)]
		if len(row) != keys+2 || row["id"] != fmt.Sprint("n", i) || own != fmt.Sprint(i) || other != nil {
			t.Fatalf("row %d has %d columns, with %v, %v and %v", i, len(row), row["id"], own, other)
		}
	}
}

func TestMemoryDoesNotGrowWithNodesTimesKeys(t *testing.T) {
	if testing.Short() {
		t.Skip("it fills 10 million cells")
	}
	m := sparseMap(4000, 2500)
	for _, o := range Outputs {
		expectMemory(t, o, m, 60)
	}
}

func TestNoFormatHoldsACopyOfLargeAttributes(t *testing.T) {
	if testing.Short() {
		t.Skip("it writes 48 MB in each format")
	}
	m := mapWith(800, func(i int) string { return fmt.Sprintf(`{"k%d":1,"text":"%s"}`, i%20, noise(60_000)) })
	m.Look = format.Look{Color: "text", Label: "text", Size: 400}
	for _, o := range Outputs {
		expectMemory(t, o, m, 40)
	}
}

func TestASheetHoldsNoCopyOfLargeAttributes(t *testing.T) {
	padding := noise(30_000)
	m := mapWith(200, func(i int) string {
		return fmt.Sprintf(`{"k%d":1,"long":"%s%d%s","short":"a"}`, i, padding, i%3, padding)
	})
	before := liveBytes()
	s := newSheet(m)
	long, short := s.column("long"), s.column("short")
	if held := liveBytes() - before; held > 1<<20 {
		t.Errorf("two columns hold %d bytes", held)
	}
	if len(s.keys) != 202 || distinct(long) != 3 || distinct(short) != 1 {
		t.Errorf("%d keys, with %d and %d different texts", len(s.keys), distinct(long), distinct(short))
	}
}

func TestAFewWordsDoNotTurnNumbersIntoClasses(t *testing.T) {
	if values, ok := numbers([]string{"1.5", "NA", "", "2"}); !ok || values[3] != 2 || !math.IsNaN(values[1]) {
		t.Errorf("got %v", values)
	}
	if _, ok := numbers([]string{"1", "a", "b", "c", "d"}); ok {
		t.Error("four words count as missing numbers")
	}
}
