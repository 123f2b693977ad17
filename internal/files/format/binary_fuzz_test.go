package format

import (
	"archive/zip"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// checkMemory reads a file in several ways, and fails if that takes far more memory than a small file has reason to.
func checkMemory(t *testing.T, file string, way uint8) {
	const allowed = 128 << 20
	ways := []Options{{}, {SkipBad: true}, {Vectors: true}, {Nodes: true}, {Matrix: Weights}, {Format: "edges"}, {Bits: new(true)}, {Records: "a.b"}}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, _ = Read(strings.NewReader(file), "file", ways[int(way)%len(ways)], StopAfter(10_000))
	if runtime.ReadMemStats(&after); len(file) < 4096 && after.TotalAlloc-before.TotalAlloc > allowed {
		t.Fatalf("%d bytes took %d MiB", len(file), (after.TotalAlloc-before.TotalAlloc)>>20)
	}
}

func FuzzJSON(f *testing.F) {
	for way, file := range []string{
		`{"nodes":[{"id":1,"vec":[2]},"b"],"links":[{"source":0,"target":1},[0,1,{"w":2}]],"adjacency":[[],[{"id":1}]]}`,
		`{"r":{"p":[{"id":0,"payload":{"k":[1]},"vector":[1.5,2]}]}}` + "\n{\"id\":1, \"x\":[{\"emb\":\"[1]\"}] }\n[1,2]",
		`{"columns":["a","b"],"index":["p"],"data":[[1,2]]}`, `{"ids":["p"],"embeddings":[[1,2]],"source":{"0":"a"}}`,
		`[[0,1],[1,0]]`, `{"p":{"q":2},"q":{"p":{"weight":2}}}`, `{"p":[1],"q":[["p",2]]}`, `{"a":[{"b":[{"name":"p","children":[{"name":"q"},3]}]}]}`,
	} {
		f.Add(file, uint8(way))
		f.Add(file, uint8(0))
	}
	f.Fuzz(checkMemory)
}

func FuzzBinary(f *testing.F) {
	for way, file := range []string{
		npyFloats("2, 2", 1, 2, 3, 4), strings.Replace(npyInts("2, 3", 0, 1, 2, 1, 2, 3), "False", "True ", 1), npyLetters("ab"),
		"\x00\x00\x08\x02\x00\x00\x00\x01\x00\x00\x00\x02ab", "1 8\ncat " + littleEndian(make([]float32, 8)),
	} {
		f.Add(file, uint8(way))
	}
	names, _ := filepath.Glob("testdata/parquet/*.parquet")
	for _, name := range names {
		data, err := os.ReadFile(name)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(string(data), uint8(1))
	}
	f.Fuzz(checkMemory)
}

// FuzzSparse changes the arrays within an archive, whose checksums would stop any change to the whole.
func FuzzSparse(f *testing.F) {
	f.Add("csr", npyFlat(2, 2), npyFlat(0, 1, 2), npyFlat(1, 0), npyFlat(5, 5), uint8(0))
	f.Add("csc", npyFlat(3, 2), npyFlat(0, 1, 2), npyFlat(1, 0), npyFlat(5, 6), uint8(5))
	f.Add("coo", npyFlat(2, 3), npyFlat(0, 1), npyFlat(1, 2), npyFlat(5, 6), uint8(0))
	f.Fuzz(func(t *testing.T, layout, shape, major, minor, data string, way uint8) {
		names := map[bool][2]string{true: {"row.npy", "col.npy"}, false: {"indptr.npy", "indices.npy"}}[way%3 == 0 && layout == "coo"]
		checkMemory(t, zipped(zip.Store, "format.npy", npyOf("|S3", "", layout), "shape.npy", shape, names[0], major, names[1], minor, "data.npy", data), way)
	})
}

// Each place in a Parquet file in turn gets a large number, and the start of a long list.
func TestParquetCannotDeclareMuch(t *testing.T) {
	file := parquetFixture(t, "duckdb")
	for k := range len(file) - 5 {
		for _, large := range []string{"\xfe\xff\xff\xff\x03", "\xfe\xff\xff\x7f", "\xfc\xff\xff\xff\x07"} {
			checkMemory(t, file[:k]+large+file[k+len(large):], 0)
			checkMemory(t, file[:k]+large+file[k+1:], 0)
		}
	}
}
