package format

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

// outcome returns how a file is read: its edges and nodes, its report and notices, or its error.
func outcome(name, text string, opt Options) string {
	var c collected
	report, err := Read(strings.NewReader(text), name, opt, &c)
	if err != nil {
		return "error: " + err.Error()
	}
	parts := c.edges
	for _, n := range c.nodes {
		parts = append(parts, strings.NewReplacer(" map[]", "", "[]", "").Replace(fmt.Sprint(n.ID, n.Vector, n.Attrs)))
	}
	return fmt.Sprintf("%s | %s | %s", strings.Join(parts, " "), report, strings.Join(report.Notices, " | "))
}

type fileCase struct {
	name, text string
	opt        Options
	// want are parts of the outcome. One that starts with ^ is its start, and with ! must be absent.
	want []string
}

func checkFiles(t *testing.T, cases []fileCase) {
	t.Helper()
	for _, c := range cases {
		got := outcome(c.name, c.text, c.opt)
		for _, want := range c.want {
			if absent, ok := strings.CutPrefix(want, "!"); ok == strings.Contains("^"+got, absent) {
				t.Errorf("%s: %.150q\ngives %.900s\nwant %s", c.name, c.text, got, want)
			}
		}
	}
}

// rowsOf returns a header and some rows.
func rowsOf(header string, count int, row func(i int, source *rand.Rand) string) string {
	var out strings.Builder
	if header != "" {
		out.WriteString(header + "\n")
	}
	source := rand.New(rand.NewPCG(1, 2))
	for i := range count {
		out.WriteString(row(i, source) + "\n")
	}
	return out.String()
}

func fractions(source *rand.Rand, count int, separator string) string {
	values := make([]string, count)
	for k := range values {
		values[k] = fmt.Sprintf("%.3f", source.NormFloat64())
	}
	return strings.Join(values, separator)
}

func TestTablesAreReadByTheRules(t *testing.T) {
	birds := func(i int, s *rand.Rand) string {
		return fmt.Sprintf("%s,%s,%s", []string{"tit", "jay", "owl"}[i%3], []string{"east", "west"}[i%2], fractions(s, 3, ","))
	}
	genes := func(i int, s *rand.Rand) string {
		return fmt.Sprintf("g%c\tg%c\t%s", 'a'+i/4, 'b'+i/4+i%4, fractions(s, 9, "\t"))
	}
	checkFiles(t, []fileCase{
		{"measurements", rowsOf("bird,wood,a,b,c", 30, birds), Options{}, []string{`vector = 3 columns from "a" to "c"`, "30 taken"}},
		{"measurements without a header", rowsOf("", 30, birds), Options{}, []string{"vector = 3 columns", "30 taken"}},
		{"a gap", rowsOf("bird,wood,a,b,c", 30, birds) + "tit,east,,1,\n", Options{}, []string{`^error: line 32: the vector has empty cells, in "a", "c" (--skip-bad`}},
		{"scores", rowsOf("", 20, genes), Options{}, []string{"^ga>gb ga>gc", "20 taken"}},
		{"a header in a comment", rowsOf("#p\tq\ts1\ts2\ts3\ts4\ts5\ts6\ts7\ts8\tscore", 20, genes), Options{}, []string{`source = "p", target = "q", weight = "score"; 20 taken, 0 skipped`}},
		{"a sentence in a comment", "# sorted by weight\na b 1\nb c 2\n", Options{}, []string{"^a>b*1 b>c*2 |", "no header"}},
		{"from and to in a text", "id,text,embedding\nx,sail from here to there,\"[1, 2]\"\ny,walk from there to here,\"[3, 4]\"\n", Options{}, []string{"^x[1 2]", "2 taken"}},
		{"from and to as words", "go,to\nfrom,to\nto,be\nbe,from\n", Options{}, []string{"^go>to from>to to>be"}},
		{"bars", "n;vector\n5;1.5|2|3\n6;4|5|6.5\n", Options{}, []string{"^0[1.5 2 3] map[n:5] 1[4 5 6.5]"}},
		{"printed arrays", "id,emb\na,\"[np.float32(0.5), np.float32(2)]\"\nb,\"tensor([1., 3.])\"\n", Options{}, []string{"^a[0.5 2] b[1 3]"}},
		{"shortened arrays", "id,embedding\na,[0.1 0.2 0.3 ... 0.5]\n", Options{}, []string{"tolist()"}},
		{"totals", "id,a,b,c\nx,1.5,2,3\ny,1,2.5,0\nz,2,1,1\nTotal,4.5,5.5,4\n", Options{}, []string{"3 taken, 1 skipped (1 totals)"}},
		{"groups of columns", "Who,,Paid\nwer,wen,sum\na,b,1\nb,c,2\n", Options{}, []string{`the numbers in "sum"`}},
		{"negatives in brackets", "id,a,b,c\nx,(1.5),2,3\ny,(1.0),2.5,0\nz,2.5,1,1\n", Options{}, []string{`^error: line 2: "(1.5)" in "a"`}},
		{"members", "name,team\na,x\nb,x\nc,y\nd,y\n", Options{}, []string{"^a>x b>x c>y d>y |"}},
		{"entries", "row,col,val\n0,1,2.5\n1,2,0.5\n2,0,1.5\n", Options{}, []string{"^0>1*2.5 1>2*0.5 2>0*1.5 |"}},
		{"signs", "+,-\n-,*\n*,+\n", Options{}, []string{"^+>- ->* *>+ |"}},
		{"points", "0.5,1.25\n2.5,3.75\n4.5,0.25\n", Options{}, []string{"^0[0.5 1.25] 1[2.5 3.75]"}},
		{"ids with a dot", "0704.0001 0704.0002\n0704.0001 0704.0003\n0704.0002 0704.0003\n", Options{}, []string{"^0704.0001>0704.0002"}},
		{"triples", "ann likes bo\nbo likes cy\ncy knows ann\ndi knows bo\ned likes di\n", Options{}, []string{"^ann>bo bo>cy"}},
		{"arrows", "a -> b\nb -> c\n", Options{}, []string{"^a>b b>c |"}},
		{"a date first", "2024-01-02,ann,bo\n2024-01-03,bo,cy\n", Options{}, []string{"^ann>bo@2024-01-02T00:00:00Z bo>cy@"}},
		{"paired names", "no,home_team,away_team,goals\n1,x,y,3\n2,y,z,0\n3,z,x,1\n", Options{}, []string{"--columns source=2,target=3,weight=4"}},
		{"a header of things", "actor,film\nann,up\nbo,up\nbo,her\n", Options{}, []string{"^ann>up bo>up bo>her |"}},
		{"decimal commas among spaces", "a b 0,5\nb c 1,25\n", Options{Columns: "source,target,weight"}, []string{"^a>b*0.5 b>c*1.25"}},
		{"years", "land,1990,1995,2000\nno,1.5,2.5,3.5\nse,2.5,1.5,4.5\nfi,7.5,1.5,0.5\ndk,1.5,8.5,2.5\n", Options{}, []string{"^no[1.5 2.5 3.5] se"}},
		{"R's row names", "a b c\nno 1.5 2.5 3.5\nse 2.5 1.5 4.5\nfi 7.5 1.5 0.5\ndk 1.5 8.5 2.5\n", Options{}, []string{"^no[1.5 2.5 3.5] se"}},
		{"nodes", "Id,Label,Born\nann,ann,1901\nbo,bo,1902\ncy,cy,1901\ndi,di,1950\n", Options{}, []string{"^ann map[Born:1901 Label:ann] bo"}},
		{"an empty column", rowsOf("a,note,b,c,d,e,f,g,h", 12, func(i int, s *rand.Rand) string { return fmt.Sprintf("%d,,%s", i%5, fractions(s, 7, ",")) }), Options{}, []string{"vector = 8 columns"}},
		{"brackets", rowsOf("a,loss,b,c,d", 12, func(i int, s *rand.Rand) string { return fmt.Sprintf("%d,(1.%d),%s", i%5, i, fractions(s, 3, ",")) }), Options{}, []string{`attributes ["loss"]`}},
		{"sparse images", rowsOf("", 40, func(i int, _ *rand.Rand) string {
			return strings.Repeat("0,", 60+i%7) + "9" + strings.Repeat(",0", 30-i%7)
		}), Options{}, []string{"vector = 91 columns"}},
		{"Neo4j's edges", ":START_ID,role,:END_ID,weight:float,:TYPE\na,x,b,2,R\n", Options{}, []string{"^a>b*2 |"}},
		{"Neo4j's nodes", "pid:ID,born:int,:LABEL\na,1960,Person\n", Options{}, []string{"^a map[born:1960 label:Person]"}},
		{"Neo4j's export", "_id,_labels,_start,_end,_type\n1,:T,,,\n2,:T,,,\n,,1,2,R\n", Options{}, []string{"^1>2 1 map[_labels::T] 2", "3 taken"}},
		{"NetworkX", "a b {'weight': np.float64(2.0), 'note': 'x, y: z'}\nb c {}\n(0, 1) c {'weight': 1e-07}\n", Options{}, []string{"^a>b*2 b>c (0, 1)>c*1e-07", `"note"`}},
		{"x.sif", "New York\troad\tBoston\tAlbany\nMars\n", Options{}, []string{"^New York>Boston New York>Albany Mars |", "2 taken"}},
		{"SIF unnamed", "a pp b c\nb pp c\nc pd d\nd pp a\ne pp a\n", Options{}, []string{"^a>b a>c b>c c>d"}},
		{"lists", "a,b,c,d\nb,c\nd,e,a\nf\n", Options{}, []string{"^a>b a>c a>d b>c d>e d>a f |", "4 taken"}},
		{"lists with colons", "1: 2 3 4\n2: 3\n3: 4 1\n", Options{Format: "adjacency"}, []string{"^1>2 1>3 1>4 2>3 3>4 3>1 |"}},
		{"weights on some rows", "a b\nb c 2.5\nc d\n", Options{}, []string{"^a>b b>c*2.5 c>d |"}},
	})
}

// Each line of a refusal has flags that read the file.
func TestAnUnclearTableIsRefusedWithFlagsThatWork(t *testing.T) {
	for name, text := range map[string]string{
		"two measurements": rowsOf("bird,wood,a,b", 30, func(i int, s *rand.Rand) string { return fmt.Sprintf("b%d,w%d,%s", i%3, i%2, fractions(s, 2, ",")) }),
		"whole numbers":    rowsOf("age,height", 30, func(_ int, s *rand.Rand) string { return fmt.Sprint(20+s.IntN(50), ",", 150+s.IntN(40)) }),
		"baskets":          "milk,tea,jam\ntea,egg\nmilk,egg,jam,ham\nmilk,tea\ntea,ham,oat,egg,jam\n",
		"a square":         "9,1,20,3\n1,2,4,5\n20,4,7,6\n3,5,6,1\n",
	} {
		lines := strings.Split(outcome(name, text, Options{}), "\n")
		if !strings.HasPrefix(lines[0], "error: it is not clear") || len(lines) < 3 {
			t.Errorf("%s gives %q", name, lines)
		}
		follow(t, text, Options{}, "")
	}
}

// Edge lists of any usual shape need no flags.
func TestEdgeListsAreNeverRefused(t *testing.T) {
	source := rand.New(rand.NewPCG(3, 4))
	for range 400 {
		nodes, rows := 5+source.IntN(300), 1+source.IntN(300)
		id := []string{"%d", "n%d", "Node %d"}[source.IntN(3)]
		header := []string{"", "source,target", "id_1,id_2", "payer,payee", "V1,V2"}[source.IntN(5)]
		extras := source.IntN(3)
		text := rowsOf(strings.TrimPrefix(header+",w,t"[:2*extras*min(1, len(header))], ","), rows, func(i int, _ *rand.Rand) string {
			cells := []string{fmt.Sprintf(id, source.IntN(nodes)), fmt.Sprintf(id, source.IntN(nodes)), fmt.Sprint(float64(1+source.IntN(9)) / 2), fmt.Sprint(1_700_000_000 + i)}
			return strings.Join(cells[:2+extras], ",")
		})
		var c collected
		if _, err := Read(strings.NewReader(text), "file", Options{}, &c); err != nil || len(c.edges) != rows {
			t.Errorf("%.200q gives %d of %d edges, %v", text, len(c.edges), rows, err)
		}
	}
}

func TestMatrices(t *testing.T) {
	checkFiles(t, []fileCase{
		{"a loop", ",a,b,c\na,0,1,0\nb,1,1,1\nc,0,1,0\n", Options{}, []string{"^a>b*1 b>c*1 a b c |"}},
		{"directed", "0 1 0 0\n0 0 1 0\n0 0 0 1\n1 0 0 0\n", Options{}, []string{"^0>1*0.5 1>2*0.5 0>3*0.5 2>3*0.5", "not symmetric"}},
		{"rounding", "1e-7,0.5,-1e-7\n0.5,-6e-8,1\n-1e-7,1,0\n", Options{}, []string{"^0>1~0.5 0>2~0 1>2~1"}},
		{"counts", "0,9,1\n9,0,2\n1,2,0\n", Options{}, []string{"^0>1~9", "matrix of distances"}},
		{"counts as weights", "0,9,1\n9,0,2\n1,2,0\n", Options{Matrix: Weights}, []string{"^0>1*9 0>2*1 1>2*2", "!--matrix"}},
		{"correlations", ",a,b,c\na,1,0.5,-0.25\nb,0.5,1,0.1\nc,-0.25,0.1,1\n", Options{}, []string{"^a>b*0.5 a>c*-0.25", "matrix of weights"}},
		{"one triangle", "0,3,4\n0,0,5\n0,0,0\n", Options{Matrix: Distances}, []string{"^0>1~3 0>2~4 1>2~5"}},
		{"no diagonal", "4\na\nb\t1\nc\t2\t3\nd\t4\t5\t6\n", Options{Format: "tsv"}, []string{"^a>b~1 a>c~2 b>c~3 a>d~4 b>d~5 c>d~6"}},
		{"another order", ",a,b,c\na,0,1,2\nc,2,3,0\nb,1,0,3\n", Options{}, []string{"^error: line 3", "same order"}},
		{"ids", "0,3,4\n3,0,5\n4,5,0\n", Options{IDs: []string{"x", "y", "z"}}, []string{"^x>y~3"}},
		{"not square", "0,3,4\n3,0,5\n", Options{Matrix: Weights}, []string{"^error: the file is no square"}},
	})
}
