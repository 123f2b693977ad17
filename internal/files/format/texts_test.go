package format

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"
)

// readTexts returns each node as id@time{attrs}, or the error, or the first answer to the question.
func readTexts(name, file string, opt Options) string {
	var c collected
	report, err := Read(strings.NewReader(file), name, opt, &c)
	if err == nil {
		err = report.OnlyNodes
	}
	if q, ok := errors.AsType[*Question](err); ok {
		return q.Choices[0].Flags + "? " + q.Cause.Error()
	} else if err != nil {
		return "error: " + err.Error()
	}
	all := c.edges
	for _, n := range c.nodes {
		attrs, _ := json.Marshal(n.Attrs)
		if !n.Time.IsZero() {
			n.ID += n.Time.Format("@2006-01-02T15:04")
		}
		all = append(all, n.ID+strings.ReplaceAll(string(attrs), `"`, "'")+strings.Repeat("v", len(n.Vector)))
	}
	return strings.Join(all, " ")
}

func TestFilesOfTexts(t *testing.T) {
	const two = `0{'body':'no card, again'} 1{'body':'where is it'}`
	for _, c := range []struct{ name, file, text, want string }{
		{"a.csv", "body\n\"no card, again\"\nwhere is it\n", "body", two},
		{"a.csv", "Body\r\nno card, again\r\n\r\nwhere is it", "body", two},
		{"a.csv", "Tickets of March\n\nbody;;\nno card, again;;\nwhere is it;;\n", "body", two},
		{"a.csv", ",body\n0,\"no card, again\"\n1,where is it\n", "body", two},
		{"a.txt", "no card, again\nwhere is it\n", "body", two},
		{"a.json", `["no card, again", "where is it"]`, "body", two},
		{"a.json", `{"body":["no card, again", "where is it"]}`, "body", two},
		{"a.json", `{"body":{"0":"no card, again", "1":"where is it"}}`, "body", two},
		{"a.json", `{"count":2,"results":[{"body":"no card, again"},{"BODY":"where is it"}]}`, "body", two},
		{"a.jsonl", `{"body":"no card, again","embedding":[1,2]}` + "\n" + `{"body":"where is it"}`, "body", two},
		{"a.jsonl", `{"id":7,"a":{"b":"x"}}` + "\n" + `{"id":8}`, "a.b", `7{'a':{'b':'x'}} 8{}`},
		{"a.txt", "# 1 problem\n\"so\" slow; bad\n", "1", `0{'text':'# 1 problem'} 1{'text':'\'so\' slow; bad'}`},
		{"a.csv", "body\n# 1 problem\n\"\"\n404\n{}\n404\n", "body", `0{'body':'# 1 problem'} 1{} 2{'body':'404'} 3{'body':'{}'} 4{'body':'404'}`},
		{"a.csv", "ticket_id;body;n\r\nT1;\"a\r\nb\";1,5\r\nT2;;2\r\n", "body", `T1{'body':'a\nb','n':1.5} T2{'n':2}`},
		{"a.csv", "user_id,from,to,body\n1,a,b,x\n2,b,a,x\n", "body", `0{'body':'x','from':'a','to':'b','user_id':1} 1{'body':'x','from':'b','to':'a','user_id':2}`},
		{"a", "ham\tsee you at the door\nspam\twin a prize now\nham\tok\n", "2", `0{'label':'ham','text':'see you at the door'} 1{'label':'spam'`},
		{"a.csv", "Ticket,body\nT100,x\nT101,x\n", "body", `T100{'body':'x'} T101{`},
		{"a.json", `[{"case":"AB-7","body":"x"},{"case":"AB-8","body":"x"}]`, "body", `AB-7{'body':'x'} AB-8{`},
		{"a.csv", "Priority,body\nP1,x\nP2,x\n", "body", `0{'Priority'`},
		{"a.csv", "sku,body\nA1,x\nA2,x\n", "body", `0{'body'`},
		{"a.csv", "votes,body\n17,x\n3,x\n", "body", `0{'body'`},
		{"a.csv", "id,body\n1,x\n1,y\n", "body", "--columns label=1? lines 2 and 3 have the same id"},
		{"a.csv", "id,body\n1,x\n,y\n", "body", "error: line 3: the row has no id"},
		{"a.csv", "id,body\n1,where is my card\n", "bdoy", `--text body? --text names "bdoy", but there is no such column; the columns are ["id" "body"]`},
		{"a.csv", "body\nwhere is my card\nit is not here\n", "bdoy", `--text body? --text names "bdoy", but there is no such column; the columns are ["body"]`},
		{"a.csv", "body\nwhere is my card\nit is not here\n", "1", `--text body? column 1 seems to be called "body"`},
	} {
		if got := readTexts(c.name, c.file, Options{Text: []string{c.text}}); !strings.HasPrefix(got, c.want) {
			t.Errorf("%q gives\n%s, want\n%s", c.file, got, c.want)
		}
	}
}

func TestTextsInParquet(t *testing.T) {
	type ticket struct {
		Body  string    `parquet:"body"`
		At    time.Time `parquet:"created_at,timestamp"`
		Small []float32 `parquet:"small,list"`
		Large []float32 `parquet:"large,list"`
	}
	file := parquetOf(t, []ticket{{"where is my card", time.Date(2024, 3, 15, 14, 0, 0, 0, time.UTC), []float32{1, 2}, nil}})
	const want = "0@2024-03-15T14:00{'body':'where is my card','created_at':'2024-03-15T14:00:00Z'}"
	if got := readTexts("a", file, Options{Text: []string{"body"}}); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	type bare struct{ Note string }
	if got := readTexts("a", parquetOf(t, []bare{{"where is my card"}}), Options{}); !strings.HasPrefix(got, "--text Note?") {
		t.Errorf("one column of texts gives %s", got)
	}
}

func TestTextsAreAskedAbout(t *testing.T) {
	const lines = "my card was declined at the shop\nmy parcel, which is late\nwhere is my new card\nhow do i reset my password\n"
	for _, c := range []struct{ name, file, want string }{
		{"a.csv", "id,body\n1,where is my card\n2,it is not here\n", "--text body?"},
		{"a.csv", "anliegen,art\nwo ist meine neue Karte,a\nsie ist nicht da,b\n", "--text anliegen?"},
		{"a.csv", "note\n" + lines, "--text note?"},
		{"a.csv", "内容\n我的银行卡被拒绝了怎么办\n包裹到现在还没有送到\n", "--text 内容?"},
		{"a.txt", lines, "--text 1?"},
		{"a.jsonl", `{"id":1,"body":"where is my card"}` + "\n" + `{"id":2,"body":"gone"}`, "--text body?"},
		{"a.json", `[{"note":"where is my card"}]`, "--text note?"},
		// These are graphs.
		{"a.csv", "from,to,body\na,b,where is my card\n", "a>b"},
		{"a.csv", "Tom Hanks,Saving Private Ryan\nTom Hanks,The Green Mile\n", "Tom Hanks>Saving"},
		{"a.txt", "cat dog hen cow\ndog hen cow\nhen cow\n", "cat>dog"},
		{"a.txt", "ann knows bob\nann likes cy\nbob knows cy\n", "ann>"},
		{"a.jsonl", `{"id":"a","body":"where is my card"}` + "\n" + `{"source":"a","target":"b"}`, "a>b"},
	} {
		if got := readTexts(c.name, c.file, Options{}); !strings.HasPrefix(got, c.want) {
			t.Errorf("%q gives %s, want %s", c.file, got, c.want)
		}
	}
}

func TestTheTimeOfARow(t *testing.T) {
	for file, want := range map[string]string{
		"body,closed_at,created_at\nx,2024-03-16,2024-03-15 14:00":                           "0@2024-03-15T14:00",
		"body,Datum,due\nx,15.03.2024 14:00,2999-01-01":                                      "0@2024-03-15T14:00",
		"body,Date,Time\nx,3/15/24,2:00 PM":                                                  "0@2024-03-15T14:00",
		"body,timestamp\nx,1710511200000":                                                    "0@2024-03-15T14:00",
		`{"body":"x","created":"02/03/2024"}` + "\n" + `{"body":"x","created":"15/03/2024"}`: "0@2024-03-02",
		`{"body":"x","date":null}` + "\n" + `{"body":"x","date":"2024-03-15"}`:               "0{'body':'x'} 1@2024-03-15",
		"body,time,phone\nx,35,1710511200":                                                   "0{",
		"body,date\nx,01/02/2024":                                                            "--time-format dmy?",
		"body,date\nx,45366":                                                                 "--time-format excel?",
		"body,a,b\nx,2024-01-01,2024-01-02":                                                  "--columns time=a?",
		"body,date\nx,2024-01-01\nx,2024-01-01\nx,soon":                                      "error: line 4: the time",
	} {
		if got := readTexts("a", file, Options{Text: []string{"body"}}); !strings.HasPrefix(got, want) {
			t.Errorf("%q gives %s, want %s", file, got, want)
		}
	}
	const vectors = "id,date,vector\na,2024-03-15,\"[1,2]\"\nb,2999-01-01,\"[1,2]\"\n"
	for want, opt := range map[string]Options{
		"a@2024-03-15T00:00{'date':'2024-03-15'}vv b{": {},
		"a{":  {Windowed: true},
		"a{'": {Columns: "time=none"},
		"a@":  {Windowed: true, Columns: "time=date"},
	} {
		if got := readTexts("a.csv", vectors, opt); !strings.HasPrefix(got, want) {
			t.Errorf("%+v gives %s, want %s", opt, got, want)
		}
	}
}

func TestDigestsTellFilesApart(t *testing.T) {
	ids := func(file string) (all []string) {
		var c collected
		if _, err := Read(strings.NewReader(file), "a.csv", Options{Text: []string{"body"}, Digests: true}, &c); err != nil {
			t.Fatal(err)
		}
		for _, n := range c.nodes {
			all = append(all, n.ID)
		}
		return all
	}
	first, longer, other := ids("body\na\nb\n"), ids("body\r\na\r\nb\r\nb\r\n"), ids(",body\n0,c\n1,b\n")
	if fmt.Sprint(first) != fmt.Sprint(longer[:2]) || longer[2] == longer[1] || other[0] == first[0] || other[1] == first[1] || other[0] == "0" {
		t.Errorf("the ids are %q, of a longer file %q, and of another %q", first, longer, other)
	}
}

func TestTheSpaceNamesTheTexts(t *testing.T) {
	for file, want := range map[string]string{
		"id,label\na,x\n":                           "a{'label':'x'}",
		"source,target\na,b\n":                      "a>b",
		"source,target,label\na,b,x\n":              "--text label? the rows have both",
		`{"source":"a","target":"b","label":"x"}`:   "--text label? the rows have both",
		"message\nwhere is my card\nit is not here": `error: the texts are in ["label"], but the table has no such column; its columns are ["message"]`,
	} {
		if got := readTexts("a.csv", file, Options{Text: []string{"label"}, MayLackText: true, TextIsImplied: true}); !strings.HasPrefix(got, want) {
			t.Errorf("%q gives %s, want %s", file, got, want)
		}
	}
}

func FuzzTexts(f *testing.F) {
	for _, file := range []string{"id,body,date\n1,\"where is my card\",2024-01-01\n", "body\nit is not here.\n", `[{"body":"a b c","a":{"b":1}},"x"]`, `{"body":["a"]}`} {
		f.Add(file, uint8(len(file)))
	}
	f.Fuzz(func(_ *testing.T, file string, k uint8) {
		names := [][]string{{"body"}, {"1"}, {"2", "a.b"}, nil}[k%4]
		readTexts([]string{"a.csv", "a"}[k>>2&1], file, Options{Text: names, MayLackText: k&8 > 0, Nodes: k&16 > 0, Digests: k&32 > 0})
	})
}
