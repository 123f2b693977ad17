package format

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestEveryRowIsTakenOrSkipped(t *testing.T) {
	source := rand.New(rand.NewPCG(5, 6))
	spoilers := []string{`"open`, `"a"b`, "#note", "", "%", "x", `"`}
	for range 300 {
		separator, rows := []string{",", "\t", " ", ";"}[source.IntN(4)], 30+source.IntN(30)
		header := strings.Join([]string{"source", "target", "weight"}, separator)
		quoted := false
		text := rowsOf(header, rows, func(i int, _ *rand.Rand) string {
			cells := []string{fmt.Sprint("n", i), fmt.Sprint("n", source.IntN(rows)), "2"}
			// Two lone quotes may rightly make one field of the lines between them.
			if spoiler := spoilers[source.IntN(len(spoilers))]; source.IntN(8) == 0 && (!quoted || spoiler != `"`) {
				cells[source.IntN(3)], quoted = spoiler, quoted || strings.Contains(spoiler, `"`)
			}
			return strings.Join(cells, separator)
		})
		report, err := Read(strings.NewReader(text), "file", Options{SkipBad: true}, Discard{})
		if err != nil || report.Taken+report.skipped() != rows {
			t.Fatalf("%q has %d rows, and gives %v, %v", text, rows, report, err)
		}
	}
}

func TestSkippingIsAdvisedOnlyForFewRows(t *testing.T) {
	badEvery := func(period int) string {
		return rowsOf("source,target,weight", 100, func(i int, _ *rand.Rand) string {
			if i%period == 1 {
				return "a,b,heavy"
			}
			return "a,b,1"
		})
	}
	checkFiles(t, []fileCase{
		{"few", badEvery(25), Options{}, []string{"^error: line 3", "--skip-bad leaves such rows out: 4 of 100"}},
		{"many", badEvery(2), Options{}, []string{"^error: line 3", "50 of 100 rows are bad", "!--skip-bad"}},
		{"many skipped", badEvery(2), Options{SkipBad: true}, []string{"50 taken, 50 skipped", "which is many"}},
		{"a stray quote", "source,target\na,b\n\"c,d\ne,f\ng,h\n", Options{SkipBad: true}, []string{"^a>b e>f g>h |", "3 taken, 1 skipped"}},
		{"numbers after a stray quote", "1,2\n\"3,4\n5,6\n", Options{Vectors: true, SkipBad: true}, []string{"^0[1 2] 2[5 6] |"}},
		{"quotes in TSV", "\"Al\" Y\tb\n\"c\td\ne\tf\n\"g h\"\ti\n", Options{}, []string{`^"Al" Y>b "c>d e>f g h>i |`}},
		{"lines in TSV", "id\tnote\na\t\"x\ny\"\n", Options{Nodes: true}, []string{"^a map[note:x\ny] |"}},
	})
}

func TestWhatWouldSpoilTheMapIsLeftOutOrAskedAbout(t *testing.T) {
	counted := func(i int, s *rand.Rand) string { return fmt.Sprint(i, ",", fractions(s, 4, ",")) }
	priced := func(_ int, s *rand.Rand) string { return fmt.Sprint(fractions(s, 4, ","), ",", s.IntN(9000)) }
	ratings := func(i int, _ *rand.Rand) string { return fmt.Sprint(1+i%12, ",", 1+i%31) }
	checkFiles(t, []fileCase{
		{"pandas", rowsOf("Unnamed: 0,a,b,c,d", 20, counted), Options{}, []string{`vector = 4 columns from "a"`}},
		{"R", rowsOf("X,a,b,c,d", 20, counted), Options{}, []string{`vector = 4 columns from "a"`}},
		{"unnamed", rowsOf("", 20, counted), Options{}, []string{"vector = 4 columns from column 2"}},
		{"wanted", rowsOf("", 20, counted), Options{Columns: "vector=1-5"}, []string{"vector = 5 columns"}},
		{"scale", rowsOf("a,b,c,d,price", 20, priced), Options{}, []string{`99% of the variance is in "price"`, "--standardize"}},
		{"scale skipped", rowsOf("a,b,c,d,price", 20, priced), Options{Columns: "skip=price"}, []string{"vector = 4 columns", "!--standardize", "!price"}},
		{"kinds", rowsOf("userId,film_id", 99, ratings), Options{}, []string{"^error", "--kinds user,film"}},
		{"kinds unnamed", rowsOf("", 99, ratings), Options{}, []string{"--kinds source,target"}},
		{"one kind", rowsOf("user1,user2", 99, func(i int, _ *rand.Rand) string { return fmt.Sprint(i%30, ",", i%31) }), Options{}, []string{"!--kinds"}},
		{"kinds given", "7,7\n7,8\n", Options{Kinds: []string{"u", "f"}}, []string{"^u:7>f:7 u:7>f:8 u:7 map[kind:u] f:7 map[kind:f] f:8 map[kind:f] |", "2 taken"}},
		{"a kind's nodes", "filmId,title\n7,Up\n", Options{Nodes: true, Kinds: []string{"user", "film"}, Columns: "id=1"}, []string{"^film:7 map[title:Up]"}},
		{"a header", rowsOf("wer,wen", 30, func(i int, _ *rand.Rand) string { return fmt.Sprintf("p%d,p%d", i%7, i%5) }), Options{}, []string{"^error", "--header"}},
	})
}

func TestWordsAndLabels(t *testing.T) {
	const numbers = " 0.5 1 2 3\n"
	byRow := Options{Nodes: true, Unnamed: true}
	checkFiles(t, []fileCase{
		{"GloVe", "\"a" + numbers + "#b" + numbers + "%" + numbers + "," + numbers + "c\"" + numbers, Options{}, []string{`^"a[0.5 1 2 3] #b[0.5 1 2 3] %[0.5 1 2 3] ,[`, "5 taken, 0 skipped"}},
		{"node2vec", "3 2\n17 0.5 1\n4 2 3\n", Options{}, []string{"^17[0.5 1] 4[2 3] |", "announces 3 words, but the file has 2"}},
		{"spaces in a word", "a 0.5 1\n. . . 2 3\nb 4 5\n", Options{Format: "word2vec"}, []string{"^a[0.5 1] . . .[2 3] b[4 5]"}},
		{"sizes of a graph", "3 2\n1 2 5\n2 3 7\n", Options{}, []string{"1>2*5 2>3*7"}},
		{"labels.tsv", "a cat\n#b, c\n\na cat\n\n", byRow, []string{"^0 map[label:a cat] 1 map[label:#b, c] 2 3 map[label:a cat] |"}},
		{"labels.csv", "digit\n7\n7\n", byRow, []string{"^0 map[digit:7] 1 map[digit:7] |"}},
		{"metadata.tsv", "word\tcount\nword\t3\nb\t4\n", byRow, []string{"^0 map[count:3 word:word] 1 map[count:4 word:b] |"}},
		{"ids.csv", "id,kind\n1,x\n0,y\n", byRow, []string{"^1 map[kind:x] 0 map[kind:y] |"}},
	})
	ids, err := ReadIDs(strings.NewReader("\xff\xfea\x00\r\x00\n\x00#\x00\r\x00\n\x00\r\x00\n\x00"), "ids.txt", "")
	if err != nil || !slices.Equal(ids, []string{"a", "#"}) {
		t.Errorf("the ids are %q, %v", ids, err)
	}
}
