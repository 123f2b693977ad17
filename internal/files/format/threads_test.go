package format

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math"
	"runtime"
	"strings"
	"testing"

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
