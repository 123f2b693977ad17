package format

import (
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"
)

// transcript is a Sink that writes down all that it gets, and of what comes in bulk the same.
type transcript struct {
	Discard
	edges, nodes strings.Builder
	bulk         bool
}

func (s *transcript) Node(n Node) error {
	fmt.Fprintln(&s.nodes, n.ID, n.Attrs, n.Vector)
	return nil
}

func (s *transcript) Edge(e Edge) error {
	fmt.Fprintln(&s.edges, e)
	return nil
}

func (s *transcript) Bulk() func([]Edge) func() {
	if !s.bulk {
		return nil
	}
	return func(run []Edge) func() {
		var part transcript
		_ = each(run, part.Edge)
		return func() { s.edges.WriteString(part.edges.String()) }
	}
}

// transcribe returns the result of a reading in blocks of some size, on some threads.
func transcribe(in io.Reader, opt Options, size, threads int, bulk bool) string {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(threads))
	defer func(usual int) { blockSize = usual }(blockSize)
	blockSize = size
	sink := &transcript{bulk: bulk}
	report, err := Read(in, "file", opt, sink)
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(&sink.edges, &sink.nodes, report, report.Notices)
}

// untidyTable returns edges, vectors or a matrix, with some cells that are odd or bad.
func untidyTable(random *rand.Rand) string {
	pick := func(texts ...string) string { return texts[random.IntN(len(texts))] }
	const matrix, vectors = "%%MatrixMarket matrix coordinate real general\n%\n30 30 60", "id,a,b,c,note"
	header, separator, end := pick("", "source,target,weight", "user,film,weight", vectors, matrix), pick(",", "\t", ";", " "), pick("\n", "\r\n", "\r")
	id, odd := pick("%d", "né%d", "\"a\n%d\"", `"q""%d"`), random.IntN(3)*random.IntN(8)
	if header == matrix {
		id, separator = "%d", " "
	}
	lines := []string{strings.ReplaceAll(header, ",", separator)}
	for i := range 60 {
		cells := []string{fmt.Sprintf(id, 1+random.IntN(30)), fmt.Sprintf(id, 1+random.IntN(30)), pick("1", "2.5", "-3")}
		if header == vectors {
			cells = []string{fmt.Sprintf(id, i), fmt.Sprint(random.Float32()), fmt.Sprint(random.Float32()), fmt.Sprint(random.Float32()), pick("x", "\"two\nlines\"")}
		}
		if random.IntN(100) < odd {
			cells[random.IntN(len(cells))] = pick("", `"`, `"x"y`, "# note", "NA", "\xff", "x"+end+end, "1e39")
		}
		lines = append(lines, strings.Join(cells, separator))
	}
	return strings.Join(lines, end) + pick(end, "")
}

func TestBlocksAndThreadsChangeNothing(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	read := 0
	for range 500 {
		text, opt := untidyTable(random), Options{SkipBad: random.IntN(2) == 0}
		if random.IntN(5) == 0 {
			opt.Kinds = []string{"p", "q"}
		}
		want := transcribe(strings.NewReader(text), opt, 1<<20, 1, false)
		if strings.Contains(want, " taken, ") {
			read++
		}
		size := 1 + random.IntN(200)
		if got := transcribe(strings.NewReader(text), opt, size, 4, true); got != want {
			t.Fatalf("%q with %+v, in blocks of %d:\n%s\nand whole:\n%s", text, opt, size, got, want)
		}
	}
	if read < 150 {
		t.Errorf("only %d tables were read to their end", read)
	}
}

func TestAQuoteThatStaysOpenSpoilsOneLineOfMany(t *testing.T) {
	text := "source,target\n\"a,b\n" + strings.Repeat("c,d\n", 2000) + "e,f\n"
	got := transcribe(strings.NewReader(text), Options{SkipBad: true}, 64, 4, true)
	for _, want := range []string{"2001 taken", "line 2: a quote is never closed", "{e f 0 0 false false 0001-01-01 00:00:00 +0000 UTC 2003}"} {
		if !strings.Contains(got, want) {
			t.Errorf("%q is missing from …%s", want, got[max(0, len(got)-300):])
		}
	}
}

func TestTextMayComeByteByByte(t *testing.T) {
	for text, want := range map[string]string{
		"é,€\r\n\"a\r\nb\",𝄞\r5\" disk,\r\n\r": "é,€\n\"a\r\nb\",𝄞\n5\" disk,\n\n",
		"\"a\"\"\r\",\"\"\r\n":                 "\"a\"\"\r\",\"\"\n",
		"a\n\xe2\x82\nb":                       "line 2 is not UTF-8",
		"a\nb\n\xe2\x82":                       "line 3 is not UTF-8",
	} {
		for _, in := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text))} {
			got, err := io.ReadAll(&textCheck{in: &lineEnds{in: in}})
			if err == nil && string(got) != want || err != nil && !strings.HasPrefix(err.Error(), want) {
				t.Errorf("%q gives %q, %v", text, got, err)
			}
		}
	}
}
