package format

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

// collected is a Sink that keeps all it gets.
type collected struct {
	nodes []Node
	edges []string // as source>target, with *weight, ~distance and @time
}

func (c *collected) Node(n Node) error { c.nodes = append(c.nodes, n); return nil }

func (c *collected) Edge(e Edge) error {
	text := e.Source + ">" + e.Target
	if e.HasWeight {
		text += fmt.Sprint("*", e.Weight)
	}
	if e.HasDistance {
		text += fmt.Sprint("~", e.Distance)
	}
	if !e.Time.IsZero() {
		text += "@" + e.Time.Format(time.RFC3339)
	}
	c.edges = append(c.edges, text)
	return nil
}

func (c *collected) Event(text json.RawMessage, _ int) error {
	c.edges = append(c.edges, string(text))
	return nil
}

// read returns a file's edges, with its notices or its error.
func read(text string, opt Options) string {
	var c collected
	report, err := Read(strings.NewReader(text), "file", opt, &c)
	if err != nil {
		return "error: " + err.Error()
	}
	return strings.Join(c.edges, " ") + " | " + strings.Join(report.Notices, " | ")
}

func TestFormatsGiveTheirEdges(t *testing.T) {
	for text, want := range map[string]string{
		"a b\nb c\n":                                   "a>b b>c |",
		"# comment\n% another\n1\t2\n2\t3":             "1>2 2>3 |",
		"WEIGHT,target,Source\n2,b,a\n":                "a>b*2 |",
		"007,1e5\nNA,007\n":                            "007>1e5 NA>007 |",
		"1 2 5\n2 3 7\n":                               "1>2*5 2>3*7 |",
		"payer,payee,amount\na,b,5\nb,c,6\n":           `error: it is not clear what the numbers in "amount" mean`,
		"source,target\n#go,#rust\n#rust,#zig\n":       "#go>#rust #rust>#zig |",
		",source,target\n0,a,b\n1,b,c\n":               "a>b b>c |",
		"source,target\n\"Doe, \"\"J\"\"\",\"b\nc\"\n": "Doe, \"J\">b\nc |",
		"0,3,4\n3,0,5\n4,5,0\n":                        "0>1~3 0>2~4 1>2~5 |",
		",a,b,c\na,0,3,4\nb,3,0,5\nc,4,5,0\n":          "a>b~3 a>c~4 b>c~5 |",

		"%%MatrixMarket matrix coordinate real general\n2 3 2\n1 3 -0.5\n2 1 7\n":                                      "r1>c3 r2>c1 | left out the matrix's values",
		`{"source":1,"target":"b","weight":2}` + "\n" + `{"op":"drop"}`:                                                `1>b*2 {"op":"drop"} |`,
		`{"nodes":[{"name":"a"},{"name":"b"}],"links":[{"source":0,"target":1,"value":3}]}`:                            "a>b*3 |",
		`{"elements":{"nodes":[{"data":{"id":"a"}}],"edges":[{"data":{"source":"a","target":"b"}}]}}`:                  "a>b |",
		`digraph { edge [weight=2]; "a b" -> {c d} [len=3] }`:                                                          "a b>c*2~3 a b>d*2~3 |",
		`graph [ node [ id 1 label "x" ] node [ id 2 ] edge [ source 1 target 2 value 4 ] ]`:                           "1>2*4 |",
		`<gexf><graph><edges><edge source="a" target="b" weight="2"/></edges></graph></gexf>`:                          "a>b*2 |",
		`<graphml><key id="k" attr.name="weight"/><edge source="a" target="b"><data key="k">2</data></edge></graphml>`: "a>b*2 |",
	} {
		if got := read(text, Options{}); !strings.HasPrefix(got, want) {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "Source,Target,Weight\nZoë,007,1.5\n007,NA,2.25\nNA,José,3\n"
	replace := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(clean) }
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(replace(",", "\t", "\n", "\r\n"))
	var zipped bytes.Buffer
	zipper := gzip.NewWriter(&zipped)
	_, _ = zipper.Write([]byte(clean))
	zipper.Close()
	for _, text := range []string{
		clean, "\ufeff" + clean, replace("\n", "\r\n"), replace("\n", "\r"), utf16, zipped.String(), strings.TrimSpace(clean),
		replace(",", ";", ".", ","), "sep=;\n" + replace(",", ";"), replace("\n", "\n\n,,\n"), "Who paid whom, 2026\n\n" + clean,
		`"` + strings.TrimSuffix(replace(",", `","`, "\n", "\"\n\""), `"`), replace(",", " , ", "\n", " \n "), replace("\n", ",,\n"),
	} {
		if got := read(text, Options{}); !strings.HasPrefix(got, "Zoë>007*1.5 007>NA*2.25 NA>José*3 |") {
			t.Errorf("%q gives %q", text, got)
		}
	}
}

func TestAttributesAreNumbersWhereThatIsSure(t *testing.T) {
	for text, want := range map[string]string{
		"id,v\na,36\nb,41.5\n":    "36 41.5 ",
		"id;v\na;36\nb;41,5\n":    "36 41.5 ",
		"id;v\na;36\nb;1,234\n":   `"36" "1,234" `,
		"id;v\na;1.200\nb;41,5\n": `"1.200" "41,5" `,
		"id,v\na,007\nb,1\n":      `"007" "1" `,
		"id,v\na,\"1,2\"\nb,3\n":  `"1,2" "3" `,
	} {
		var c collected
		if _, err := Read(strings.NewReader(text), "file", Options{Nodes: true}, &c); err != nil {
			t.Fatal(err)
		}
		got := ""
		for _, n := range c.nodes {
			value, _ := json.Marshal(n.Attrs["v"])
			got += string(value) + " "
		}
		if got != want {
			t.Errorf("%q gives %s, want %s", text, got, want)
		}
	}
}

func TestTimesAsPeopleWriteThem(t *testing.T) {
	for _, text := range []string{
		"1710511200", "1710511200000", "2024-03-15T14:00:00Z", "2024-03-15 15:00:00+01:00", "15/03/2024 14:00", "3/15/24 2:00 PM",
		"15.3.2024 14:00", "March 15th, 2024 at 2:00 pm", "Fri, 15 Mar 2024 14:00:00 GMT", "20240315140000",
	} {
		if got := read("source\ttarget\tdate\na\tb\t"+text, Options{}); !strings.HasPrefix(got, "a>b@2024-03-15T14:00:00Z") {
			t.Errorf("%q gives %q", text, got)
		}
	}
	for order, want := range map[string]string{"": "the time \"01/02/2024\" may have", "dmy": "@2024-02-01", "MM/DD/YYYY": "@2024-01-02"} {
		if got := read("source,target,date\na,b,01/02/2024", Options{TimeFormat: order}); !strings.Contains(got, want) {
			t.Errorf("%q gives %q", order, got)
		}
	}
}

func TestFaultsNameTheirLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"source;target;weight\na;b;1,234\n":   "line 2: the weight \"1,234\" may have a decimal mark",
		"source,target,weight\na,b,1,5\n":     "line 2: the row has 4 fields",
		"source,target\na,b\nc\n":             "line 3: an edge needs both",
		"source,target\na,b\nc,d\n\"e,f\n":    "line 4: a quote is never closed",
		"source,target,distance\na,b,-1\n":    "line 2: the distance -1 is negative",
		"%%MatrixMarket\n2 2 2\n1 2\n":        "announces 2 entries but has 1",
		"{\"nodes\":[\n{\"id\":1},\n{oops}]}": "line 3",
		"PK\x03\x04 and so on":                "Excel",
		"PAR1 and so on":                      "Parquet",
	} {
		if got := read(text, Options{}); !strings.HasPrefix(got, "error: ") || !strings.Contains(got, want) {
			t.Errorf("%q gives %q, want %q", text, got, want)
		}
	}
	if got := read("source,target\na,b\nc\nd,e\n", Options{SkipBad: true}); !strings.HasPrefix(got, "a>b d>e | skipped line 3") {
		t.Errorf("skipping gives %q", got)
	}
}
