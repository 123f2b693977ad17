package format

import (
	"errors"
	"strings"
	"testing"
)

func TestRecordsWithinAReply(t *testing.T) {
	const p, q = `{"id":"p","vector":[1,2]}`, `{"id":"q","vector":[3,4]}`
	const both, twice = "p[1 2] q[3 4]", `{"train":[` + p + `],"test":[` + q + `],"n":2}`
	page := func(points string) string { return `{"result":{"points":[` + points + `]},"status":"ok"}` + "\n" }
	checkGraphs(t, []graphCase{
		{name: "a list", text: page(p + "," + q), nodes: both},
		{name: "pages on lines", text: page(p) + page("") + page(q), nodes: both},
		{name: "pages in a list", text: "[" + page(p) + "," + page(q) + "]", nodes: both},
		{name: "a broken page", text: page(p) + page(q)[:45] + "\n" + page(q), err: "line 2: the line is not JSON"},
		{name: "a failed page", text: page(p) + `{"status":"error"}`, err: `line 2: there is no list or object under "result.points"`},
		{name: "an object", text: `{"vectors":{"p":{"values":[1,2]},"q":{"values":[3,4]}},"namespace":""}`, nodes: both},
		{name: "an object of one", text: `{"vectors":{"p":{"id":"p","values":[1,2]}},"usage":{"units":1}}`, nodes: "p[1 2]"},
		{name: "a list named as a vector", text: `{"vectors":[` + p + "," + q + `]}`, nodes: both},
		{name: "a vector under each id", text: `{"model":"m","table":{"p":[1,2],"q":[3,4]}}`, opt: Options{Records: "table"}, nodes: both},
		{name: "hits", text: `{"took":1,"hits":{"total":{"value":1},"hits":[{"_id":"p","_source":{"emb":[1,2],"n":1}}]}}`, nodes: `p[1 2]{"_source":{"n":1}}`},
		{name: "bare vectors", text: `{"id":"call","embeddings":{"float":[[0.5,2],[3,4]]},"texts":["a","b"]}`, nodes: "0[0.5 2] 1[3 4]"},
		{name: "edges", text: `{"links":[{"rel":"next"}],"data":{"calls":[{"from":"p","to":"q"}]}}`, edges: "p>q"},
		{name: "a graph", text: `{"result":{"net":{"nodes":["p"],"edges":[["p","p"]]}}}`, nodes: "p", edges: "p>p"},
		{name: "unknown ends", text: `{"page":{"items":[{"payer":1,"payee":2}]}}`, opt: Options{Columns: "source=payer,target=payee"}, edges: "1>2"},
		{name: "nodes", text: `{"page":{"items":[{"id":"p","n":1}]}}`, opt: Options{Nodes: true}, nodes: `p{"n":1}`},
		{name: "beside other lists", text: `{"warnings":[{"code":1}],"found":[` + p + `]}`, nodes: "p[1 2]"},
		{name: "Cytoscape's list", text: `{"elements":[{"data":{"id":"p"}},{"data":{"source":"p","target":"q"}},{"data":{"id":"q"}}],"style":[{}]}`, nodes: "p q", edges: "p>q"},
		{name: "GraphQL", text: `{"data":{"items":{"edges":[{"node":` + p + `}]}}}`, nodes: "p[1 2]"},
		{name: "one column by id", text: `{"embedding":{"p":[1,2],"q":[3,4]}}`, nodes: both},
		{name: "two places", text: twice, err: "--records test"},
		{name: "one of two", text: twice, opt: Options{Records: "test"}, nodes: "q[3 4]"},
		{name: "through a list", text: `{"a.b":[{"c":[` + p + `]},{"c":[` + q + `]}]}`, opt: Options{Records: ".a.b[].c"}, nodes: both},
		{name: "a wrong path", text: twice, opt: Options{Records: "tests"}, err: `the keys are ["train" "test" "n"]`},
		{name: "one within a record", text: `{"id":"p","data":[{"embedding":[1,2]}]}`, nodes: `p[1 2]{"data":[{}]}`},
		{name: "then several", text: `{"id":"a","parts":[` + p + "]}\n" + `{"id":"b","parts":[` + p + "," + q + "]}", err: "--records parts"},
		{name: "an attribute", text: `{"id":"p","tags":[{"name":"x"}],"vector":[1,2]}`, nodes: `p[1 2]{"tags":[{"name":"x"}]}`},
		{name: "no JSON", text: "a,b\n", opt: Options{Records: "a"}, err: "--records is for JSON"},
		{name: "an array", text: npyFloats("1, 2", 1, 2), opt: Options{Records: "a"}, err: "--records is for JSON"},
		{name: "no matrix", text: p, opt: Options{Matrix: Weights}, err: "--matrix is for"},
		{name: "no vectors", text: `{"source":1,"target":2}`, opt: Options{Vectors: true}, err: "no record has a vector"},
	})
}

// answered returns the options that a choice's flags stand for.
func answered(c Choice) (opt Options) {
	words := strings.Fields(c.Flags)
	for k, word := range words {
		value := words[min(k+1, len(words)-1)]
		switch word {
		case "--vectors":
			opt.Vectors = true
		case "--bits", "--bits=false":
			opt.Bits = new(word == "--bits")
		case "--columns":
			opt.Columns = value
		case "--records":
			opt.Records = value
		case "--matrix":
			opt.Matrix = value
		case "--input-format":
			opt.Format = value
		}
	}
	return opt
}

// checkAnswers requires that a file asks, and that its choices give these results in turn.
func checkAnswers(t *testing.T, file string, want ...string) {
	t.Helper()
	var q *Question
	if _, err := Read(strings.NewReader(file), "file", Options{}, Discard{}); !errors.As(err, &q) || len(q.Choices) != len(want) {
		t.Errorf("%.80q gives %v, want %d choices", file, err, len(want))
		return
	}
	for k, c := range q.Choices {
		if got := readVectors(file, answered(c)); got != want[k] {
			t.Errorf("%.80q with %s gives %q, want %q", file, c.Flags, got, want[k])
		}
	}
}

func TestJSONAsksAndEachAnswerWorks(t *testing.T) {
	checkAnswers(t, `{"from":"p","to":"q","id":7,"amount":5}`, "p>q*5", "p>q~5", "p>q@1970-01-01T00:00:05Z", "p>q")
	checkAnswers(t, `[["p","q",5]]`, "p>q*5", "p>q~5", "p>q@1970-01-01T00:00:05Z", "p>q")
	checkAnswers(t, `{"p":{"q":4},"q":{}}`, "p[] q[] p>q~4", "p[] q[] p>q*4")
	checkAnswers(t, "[0,1,4]\n[1,2,5]\n", "0>1*4 1>2*5", "0[0 1 4] 1[1 2 5]")
	checkAnswers(t, `{"from":"p","to":"q","embedding":[1,2]}`, "0[1 2] map[from:p to:q]", "p>q")
	checkAnswers(t, `{"id":"q","parent":"p"}`, "p>q", "q[] map[parent:p]")
	checkAnswers(t, `{"id":"p","e":[1,2]}`, "p[1 2]", "p[]")
	checkAnswers(t, `{"a_vec":[1,2],"b_vec":[3],"id":"p"}`, "p[1 2] map[b_vec:[3]]", "p[3] map[a_vec:[1 2]]")
	checkAnswers(t, `[{"name":"p","vec":[1]},{"name":"p","vec":[2]}]`, "0[1] 1[2]", "p[1] p[2]")
	checkAnswers(t, `[[0,1,2,3],[1,0,1,2],[2,1,0,1],[3,2,1,0]]`, "0[] 1[] 2[] 3[] 0>1~1 0>2~2 1>2~1 0>3~3 1>3~2 2>3~1",
		"0[] 1[] 2[] 3[] 0>1*1 0>2*2 1>2*1 0>3*3 1>3*2 2>3*1", "0[0 1 2 3] 1[1 0 1 2] 2[2 1 0 1] 3[3 2 1 0]")
}
