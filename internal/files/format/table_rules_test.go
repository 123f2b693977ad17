package format

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// withFlags returns the options after the flags of a choice, as the command line would set them.
func withFlags(t *testing.T, opt Options, flags string) Options {
	t.Helper()
	words := strings.Fields(flags)
	for k, word := range words {
		switch word {
		case "--columns":
			opt.Columns = strings.Trim(words[k+1], "'")
		case "--kinds":
			opt.Kinds, _ = ParseKinds(words[k+1])
			opt.OneKind = words[k+1] == NoKinds
		case "--matrix":
			opt.Matrix = words[k+1]
		case "--input-format":
			opt.Format = words[k+1]
		case "--encoding":
			opt.Encoding = words[k+1]
		case "--time-format":
			opt.TimeFormat = words[k+1]
		case "--vectors":
			opt.Vectors = true
		case "--standardize", "--standardize=false":
			opt.Standardize, opt.KeepScale = word == "--standardize", word != "--standardize"
		case "--header", "--no-header":
			opt.Header = new(word == "--header")
		default:
			if strings.HasPrefix(word, "--") {
				t.Fatalf("unknown flag %s", word)
			}
		}
	}
	return opt
}

// follow takes every choice of every question that a file leads to, and fails unless all end in a reading.
func follow(t *testing.T, text string, opt Options, asked string) {
	t.Helper()
	_, err := Read(strings.NewReader(text), "file", opt, Discard{})
	question, ok := errors.AsType[*Question](err)
	if err != nil && (!ok || strings.Contains(asked, err.Error())) {
		t.Errorf("%.80q with %+v gives %v", text, opt, err)
	} else if ok {
		for _, c := range question.Choices {
			follow(t, text, withFlags(t, opt, c.Flags), asked+err.Error())
		}
	}
}

func wholes(source *rand.Rand, bounds ...int) string {
	var cells []string
	for _, bound := range bounds {
		cells = append(cells, fmt.Sprint(1+source.IntN(bound)))
	}
	return strings.Join(cells, ",")
}

func TestTwoReadingsAskAndEveryAnswerWorks(t *testing.T) {
	rows := func(header string, bounds ...int) string {
		return rowsOf(header, 40, func(_ int, s *rand.Rand) string { return wholes(s, bounds...) })
	}
	for _, c := range []fileCase{
		{"counts", rows("eggs,chicks,fledged", 30, 40, 50), Options{}, []string{"--vectors", "source=1,target=2,weight=3"}},
		{"whole numbers and a fraction", rowsOf("eggs,chicks,luck", 30, func(_ int, s *rand.Rand) string { return wholes(s, 9, 9) + "," + fractions(s, 1, "") }), Options{}, []string{"--vectors"}},
		{"two kinds", rows("pupil_id,course_id,rating", 9, 12, 5), Options{}, []string{"--kinds pupil,course", "--kinds none"}},
		{"two kinds by their columns", rows("a,pupil,course", 1, 9, 12), Options{Columns: "source=pupil,target=course"}, []string{"--kinds pupil,course"}},
		{"a lone column", "from,to,fare\na,b,3\nb,c,9\n", Options{}, []string{`"fare"`, "weight=3", "distance=3", "skip=3"}},
		{"steps or weights", rowsOf("", 30, func(i int, s *rand.Rand) string { return fmt.Sprint(wholes(s, 9, 9), ",", 60*i) }), Options{}, []string{"weight=3", "time=3"}},
		{"a step first", rowsOf("", 60, func(i int, s *rand.Rand) string { return fmt.Sprint(500+i/3*20, ",", wholes(s, 20, 20)) }), Options{}, []string{"source=2,target=3"}},
		{"three things", rowsOf("user,item,tag", 30, func(i int, _ *rand.Rand) string { return fmt.Sprintf("u%d,i%d,t%d", i%5, i%7, i%3) }), Options{}, []string{"source=1,target=3", "source=2,target=3"}},
		{"one scale", rowsOf("a,b,c,rent", 30, func(_ int, s *rand.Rand) string { return fractions(s, 3, ",") + "," + wholes(s, 5000) }), Options{}, []string{`"rent"`, "--standardize=false"}},
		{"a repeating id", rowsOf("id,a,b,c", 30, func(i int, s *rand.Rand) string { return fmt.Sprint("k", i%28, ",", fractions(s, 3, ",")) }), Options{}, []string{"lines 2 and 30", "id=1"}},
		{"an id that repeats late", rowsOf("id,vector,note", 2500, func(i int, _ *rand.Rand) string { return fmt.Sprint("k", i%2400, ",[1 2],x") }), Options{Columns: "skip=note"}, []string{"skip=note,id=1"}},
		{"a number that does not follow the ends", "1 2 reply 0\n2 3 reply 4\n3 1 quote 2\n", Options{}, []string{"column 4", "weight=4", "skip=4"}},
		{"Windows-1252 after UTF-8", "source,target\nZoë,b\nZo\xeb,a\n", Options{}, []string{"line 3 is not UTF-8", "--encoding windows-1252"}},
	} {
		c.want = append(c.want, "^error: ")
		checkFiles(t, []fileCase{c})
		follow(t, c.text, c.opt, "")
	}
}

func TestConventionsNeedNoFlag(t *testing.T) {
	sales := func(i int, _ *rand.Rand) string {
		return fmt.Sprintf("%d,%d,%s", 900+i/3, 20+i/6, []string{"7", "8B", "9", "5"}[i%4])
	}
	coded := func(format string) func(int, *rand.Rand) string {
		return func(i int, s *rand.Rand) string { return fmt.Sprintf(format+",%s", 7*i, fractions(s, 3, ",")) }
	}
	kinds := Options{Kinds: []string{"r", "c"}}
	checkFiles(t, []fileCase{
		{"tags below a header", "from,to\nal,bo\n#tea,\"b, o\"\n# a note, this\n%x,al\n#short\n", Options{}, []string{"^al>bo #tea>b, o %x>al |", "2 comments"}},
		{"a tag first", "#tea,bo\nal,bo\n", Options{}, []string{"^#tea>bo al>bo |"}},
		{"SNAP", "# Nodes: 3\n# FromNodeId\tToNodeId\n1\t2\n#2\t9\n2\t3\n", Options{}, []string{"^1>2 2>3 |"}},
		{"KONECT", "% asym positive\n% 2 3 3\n1 2 4 86400\n2 3 1 172800\n", Options{TimeFormat: "unix"}, []string{"^1>2*4@1970-01-02T00:00:00Z 2>3*1@"}},
		{"KONECT's two sides", "% bip unweighted\n1 1\n2 1\n", Options{}, []string{"^left:1>right:1 left:2>right:1 "}},
		{"Cytoscape", "SUID,interaction,name,shared name\n71,binds to,A (1) (binds to) B,A (1) (binds to) B\n72,pd,B (pd) C,B (pd) C\n", Options{}, []string{"^A (1)>B B>C |"}},
		{"a weight and a time", "1,2,-3,1400000000\n2,3,5,1400000060\n", Options{}, []string{"^1>2*-3@2014-05-13T16:53:20Z 2>3*5@"}},
		{"R's table", "\"\",\"Var1\",\"Var2\",\"Freq\"\n\"1\",\"a\",\"b\",4\n\"2\",\"b\",\"c\",0\n", Options{}, []string{"^a>b*4 |", "1 with a frequency of 0"}},
		{"pandas' floats", "from,to\n7,8.0\n8,9.0\n", Options{}, []string{"^7>8 8>9 |"}},
		{"an occasion and two things", rowsOf("invoice_id,client,sku", 24, sales), Options{}, []string{"^client:20>sku:7 client:20>sku:8B", "rule: pair of names"}},
		{"ids that --nodes refers to", rowsOf("invoice_id,client,sku", 24, sales), Options{Described: true}, []string{"^20>7 20>8B"}},
		{"relatives", "employee_id,manager_id\n2,1\n3,2\n", Options{}, []string{"^2>1 3>2 |"}},
		{"one kind twice", "user_id,quoted_user_id,mean_score\n2,1,4\n3,2,5\n", Options{}, []string{"^2>1*4 3>2*5 |"}},
		{"ids without a header", rowsOf("", 12, func(i int, s *rand.Rand) string { return fmt.Sprint(900-7*i, ",", fractions(s, 5, ",")) }), Options{}, []string{"^900[", "vector = 5 columns"}},
		{"a name that is a value too", "id,text,topic\n0,hello,greeting\n1,write to bo,text\n", Options{}, []string{"2 taken", `id = "id"`}},
		{"long ids", rowsOf("post,a,b,c", 12, coded("1500000000000000%03d")), Options{}, []string{"^1500000000000000000[", "vector = 3 columns"}},
		{"codes", rowsOf("zip,a,b,c", 12, coded("%05d")), Options{}, []string{"^00000[", " 00007[", "vector = 3 columns"}},
		{"row names before a repeating id", rowsOf("rownames,ID,a,b,c", 12, func(i int, s *rand.Rand) string { return fmt.Sprint(i+1, ",", 50+i/2, ",", fractions(s, 3, ",")) }), Options{}, []string{`id = "rownames"`, "12 taken"}},
		{"JSON in a cell", "id,meta,vector\na,\"{\"\"n\"\":{\"\"k\"\":1}}\",[1 2]\nb,{oops},[3 4]\n", Options{}, []string{"^a[1 2] map[meta:map[n:map[k:1]]] b[3 4] map[meta:{oops}]"}},
		{"lists of any scale", rowsOf("id,vector", 20, func(i int, _ *rand.Rand) string { return fmt.Sprintf("k%d,[%d 1 2]", i, 1000*i) }), Options{}, []string{"20 taken"}},
		{"incidence", ",x,y,z\na,1,0,1\nb,0,1,0\n", kinds, []string{"^r:a>c:x*1 r:a>c:z*1 r:b>c:y*1 "}},
		{"incidence without names", "1,0,1\n1,1,0\n0,0,1\n", kinds, []string{"^r:1>c:1*1 r:1>c:3*1 r:2>c:1*1 r:2>c:2*1 r:3>c:3*1 "}},
		{"kinds of vectors", rowsOf("", 12, func(_ int, s *rand.Rand) string { return fractions(s, 5, ",") }), kinds, []string{"^error: --kinds is for edges"}},
		{"a pointer", "version https://git-lfs.github.com/spec/v1\noid sha256:ab\nsize 9\n", Options{}, []string{"^error: the file is a Git LFS pointer"}},
	})
	report, err := Read(strings.NewReader("Id,Label\nelm,elm\nred-oak,red oak\n"), "file", Options{}, Discard{})
	if _, asks := errors.AsType[*Question](report.OnlyNodes); err != nil || !asks || !strings.Contains(report.OnlyNodes.Error(), "--nodes") {
		t.Errorf("a table of names gives %v and %v", report.OnlyNodes, err)
	}
}

func TestTextIsDecodedOrItsLineIsNamed(t *testing.T) {
	long := rowsOf("source,target", 200_000, func(i int, _ *rand.Rand) string { return fmt.Sprint("n", i%9, ",m") })
	checkFiles(t, []fileCase{
		{"a late letter", long[:5000] + "\nZoë,\ufffd\n", Options{SkipBad: true}, []string{"Zoë>\ufffd"}},
		{"a late fault", long + "Zo\xeb,a\n", Options{}, []string{"^error: line 200002 is not UTF-8"}},
		{"as Excel saves it", strings.Repeat("a,b\n", 500) + "Zo\xeb,\x80\n", Options{}, []string{"Zoë>€"}},
		{"UTF-8 that shows late", strings.Repeat("a,b\n", 50_000) + "Zoë,€", Options{}, []string{"Zoë>€"}},
		{"named", "Zo\xeb,\x80\n", Options{Encoding: "windows-1252"}, []string{"^Zoë>€ |"}},
		{"named wrongly", "a,b\n\x81,c\n", Options{Encoding: "shift_jis"}, []string{"^error: line 2 is not text"}},
		{"half a letter", "\xff\xfea\x00,\x00\x00\xd8b\x00\n\x00", Options{}, []string{"^error: line 1 is not text"}},
		{"no mark", "a\x00,\x00b\x00", Options{}, []string{"--encoding utf-16le"}},
	})
}

func TestAnOpenPipeAsksBeforeItGivesAnything(t *testing.T) {
	in, out := io.Pipe()
	defer out.Close()
	go func() { _, _ = io.WriteString(out, "user,film\n1,5\n2,6\n3,1\n") }()
	var c collected
	_, err := Read(in, "-", Options{Live: true}, &c)
	if _, asks := errors.AsType[*Question](err); !asks || len(c.edges) > 0 {
		t.Errorf("got %v and %v", c.edges, err)
	}
}

// Whatever a table has, no answer to a question leads to that question again.
func TestQuestionsAboutRandomTablesEnd(t *testing.T) {
	source := rand.New(rand.NewPCG(7, 8))
	names := strings.Split("id,user,item,source,target,weight,name,x,y,,label,vector,a,b,gene1,gene2,time,#n,shared name,0,1,--", ",")
	forms := []string{"%d", "%d", "n%d", "%d.5", "0%d", "[%d 1]", "#t%d", "170000000%d", "%.0s", "->%.0s"}
	options := []Options{{}, {}, {}, {Kinds: []string{"p", "q"}}, {Nodes: true}, {Vectors: true}, {Columns: "skip=1"}, {Columns: "weight=3"}, {Header: new(true)}, {Matrix: Weights}, {Format: "adjacency"}}
	for range 2000 {
		var header, columns []string
		for range 1 + source.IntN(6) {
			header, columns = append(header, names[source.IntN(len(names))]), append(columns, forms[source.IntN(len(forms))])
		}
		values := 2 + source.IntN(30)
		text := rowsOf(strings.Join(header[:source.IntN(2)*len(header)], ","), source.IntN(14), func(int, *rand.Rand) string {
			cells := slices.Clone(columns[:len(columns)-source.IntN(20)/19])
			for k, form := range cells {
				cells[k] = strings.NewReplacer("%d", fmt.Sprint(source.IntN(values)), "%.0s", "").Replace(form)
			}
			return strings.Join(cells, ",")
		})
		var walk func(opt Options, asked string)
		walk = func(opt Options, asked string) {
			_, err := Read(strings.NewReader(text), "file", opt, Discard{})
			if question, ok := errors.AsType[*Question](err); ok {
				if strings.Contains(asked, question.Cause.Error()+"\n") {
					t.Fatalf("%q with %+v asks again: %v", text, opt, err)
				}
				for _, c := range question.Choices {
					walk(withFlags(t, opt, c.Flags), asked+question.Cause.Error()+"\n")
				}
			} else if err != nil && asked != "" && strings.HasPrefix(err.Error(), "--columns") {
				t.Fatalf("%q with %+v gives %v", text, opt, err)
			}
		}
		walk(options[source.IntN(len(options))], "")
	}
}
