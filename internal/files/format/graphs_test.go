package format

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
)

// graphCase is a file with all that it must give.
type graphCase struct {
	name, text string
	opt        Options
	nodes      string // each as its id, its vector and its attributes in JSON
	edges      string // as collected has them
	notice     string // a part of the notices; if empty, there must be none
	skipped    int
	err        string // a part of the error
	uncounted  int    // nodes that are not records of the file
}

func checkGraphs(t *testing.T, cases []graphCase) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, c.check)
	}
}

func (c graphCase) check(t *testing.T) {
	var got collected
	report, err := Read(strings.NewReader(c.text), "file", c.opt, &got)
	if c.err != "" || err != nil {
		if c.err == "" || err == nil || !strings.Contains(err.Error(), c.err) {
			t.Errorf("the error is %v, want %q", err, c.err)
		}
		return
	}
	if nodes := nodesInWords(got.nodes); nodes != c.nodes {
		t.Errorf("the nodes are %s, want %s", nodes, c.nodes)
	}
	if edges := strings.Join(got.edges, " "); edges != c.edges {
		t.Errorf("the edges are %s, want %s", edges, c.edges)
	}
	if notices := strings.Join(report.Notices, " | "); !strings.Contains(notices, c.notice) || c.notice == "" && notices != "" {
		t.Errorf("the notices are %q, want %q", notices, c.notice)
	}
	skipped := 0
	for _, count := range report.Skipped {
		skipped += count
	}
	if taken := len(got.nodes) + len(got.edges) - c.uncounted; report.Taken != taken || skipped != c.skipped {
		t.Errorf("the report is %q, want %d taken and %d skipped", report, taken, c.skipped)
	}
}

func nodesInWords(nodes []Node) string {
	var words []string
	for _, n := range nodes {
		word := n.ID
		if n.Vector != nil {
			word += fmt.Sprint(n.Vector)
		}
		if len(n.Attrs) > 0 {
			attrs, _ := json.Marshal(n.Attrs)
			word += string(attrs)
		}
		words = append(words, word)
	}
	return strings.Join(words, " ")
}

func TestGraphMLAndGEXFLoseNothingInSilence(t *testing.T) {
	latin2, _ := charmap.ISO8859_2.NewEncoder().String(`<?xml version="1.0" encoding="ISO-8859-2"?><graphml><graph><node id="Łódź"/></graph></graphml>`)
	const keys = `<graphml><key id="t" attr.name="team"/><key id="w" for="edge" attr.name="weight"><default>4</default></key><graph>`
	gexf := func(body string) string { return `<gexf><graph>` + body + `</graph></gexf>` }
	checkGraphs(t, []graphCase{
		{name: "declared encoding", text: latin2, nodes: "Łódź"},
		{
			name: "inner graph", text: keys + `<node id="p"><graph><data key="t">inner</data><node id="q"/></graph><data key="t">web</data></node><edge source="p" target="q"/></graph></graphml>`,
			nodes: `q p{"team":"web"}`, edges: "p>q*4", notice: "the nodes' hierarchy and the graph's own attributes",
		},
		{
			name: "ports and hyperedges", text: keys + `<node id="p"><port name="n"><data key="t">port</data></port></node><hyperedge><endpoint node="p"/></hyperedge></graph></graphml>`,
			nodes: "p", notice: "the ports and the hyperedges", skipped: 1,
		},
		{
			name: "yEd", text: keys + `<node id="n0"><data key="g"><y:ShapeNode><y:NodeLabel/><y:NodeLabel>Oslo<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node>` +
				`<edge source="n0" target="n1"><data key="h"><y:PolyLineEdge><y:EdgeLabel>ferry</y:EdgeLabel></y:PolyLineEdge></data></edge></graph></graphml>`,
			nodes: `n0{"label":"Oslo"}`, edges: "n0>n1*4", notice: `the edges' "label"`,
		},
		{name: "timestamp", text: gexf(`<edge source="p" target="q" timestamp="2011-05-06"/>`), edges: "p>q@2011-05-06T00:00:00Z"},
		{
			name: "spells", text: gexf(`<edge source="p" target="q"><spells><spell start="2015-01-01"/><spell start="2011-01-01" end="2012-01-01"/></spells></edge>`),
			edges: "p>q@2015-01-01T00:00:00Z", notice: "the times at which edges end and all but the latest time",
		},
		{name: "times without a unit", text: gexf(`<edge source="p" target="q" start="3.0"/>`), edges: "p>q", notice: "--time-format"},
		{name: "times with a unit", text: gexf(`<edge source="p" target="q" timestamps="&lt;[9, 60]&gt;"/>`), opt: Options{TimeFormat: "unix"}, edges: "p>q@1970-01-01T00:01:00Z", notice: "latest"},
		{
			name: "drawing and hierarchy", text: gexf(`<node id="p" label="P" pid="q" start="2001-01-01"><viz:color r="1"/></node>`),
			nodes: `p{"label":"P"}`, notice: "the nodes' hierarchy, the nodes' times and the drawing's color",
		},
		{name: "positions", text: gexf(`<node id="p"><viz:position x="1.5" y="2"/></node>`), opt: Options{Nodes: true, Positions: true}, nodes: `p{"position":[1.5,2]}`},
		{name: "edge label", text: gexf(`<edge source="p" target="q" label="knows" weight="2"/>`), edges: "p>q*2", notice: `the edges' "label"`},
	})
}

func TestGMLLosesNothingInSilence(t *testing.T) {
	checkGraphs(t, []graphCase{
		{name: "entities", text: `graph [ node [ id 1 label "Zo&#235; &quot;Z&quot; a?b&copy=1" ] ]`, nodes: `1{"label":"Zoë \"Z\" a?b\u0026copy=1"}`},
		{name: "inner lists", text: `graph [ node [ id 1 graphics [ x 1 ] LabelGraphics [ text "Oslo" ] ] ]`, nodes: `1{"label":"Oslo"}`, notice: `list "graphics"`},
		{name: "repeated key", text: `graph [ node [ id 1 tag "x" tag "y" ] ]`, nodes: `1{"tag":"y"}`, notice: `last value of "tag"`},
		{name: "two weights", text: `graph [ edge [ source 1 target 2 value 5 weight 3 ] ]`, edges: "1>2*3", notice: `the edges' "value"`},
		{name: "two graphs", text: "graph [ ]\ngraph [ ]", err: "line 2: a second graph"},
	})
}

func TestMatrixMarketGivesEachPairOnce(t *testing.T) {
	market := func(kind, body string) string { return "%%MatrixMarket matrix coordinate " + kind + "\n" + body }
	weights := Options{Matrix: Weights}
	cases := []graphCase{
		{name: "both triangles", text: market("real general", "3 3 4\n2 1 5\n1 2 5\n2 3 1E-7\n3 2 1e-7\n"), opt: weights, edges: "1>2*5 2>3*1e-07", skipped: 2},
		{name: "both triangles of a pattern", text: market("pattern general", "3 3 2\n2 1\n1 2\n"), edges: "1>2", skipped: 1},
		{name: "directed", text: market("real general", "3 3 2\n2 1 5\n1 2 4\n"), opt: Options{Columns: "source,target,weight"}, edges: "2>1*5 1>2*4"},
		{name: "hermitian", text: market("complex hermitian", "3 3 1\n3 1 -3 4\n"), opt: Options{Matrix: Distances}, edges: "3>1~5", notice: "moduli"},
		{name: "skew", text: market("real skew-symmetric", "3 3 1\n3 1 -2\n"), opt: weights, edges: "3>1*2", notice: "signs"},
		{name: "equal values", text: market("real symmetric", "3 3 3\n3 1 2\n2 1 2\n1 1 9\n"), edges: "3>1 2>1 1>1"},
		{name: "signed values", text: market("real general", "3 3 2\n3 1 2\n1 3 -4\n"), edges: "1>3", notice: "--matrix weights", skipped: 1},
		{name: "positive values", text: market("real symmetric", "3 3 2\n3 1 2\n2 1 4\n"), err: "--matrix distances"},
		{name: "values left out", text: market("real symmetric", "3 3 2\n3 1 2\n2 1 4\n"), opt: Options{Columns: "source,target,-"}, edges: "3>1 2>1"},
		{name: "bad entries", text: market("pattern general", "3 3 3\n3 1\n9 9\n"), opt: Options{SkipBad: true}, edges: "3>1", notice: "announces 3", skipped: 1},
	}
	for k := range cases {
		cases[k].nodes, cases[k].uncounted = "1 2 3", 3
	}
	checkGraphs(t, cases)
}

// FuzzGraphs checks that no graph makes a reader panic or lose count of what it passes on.
func FuzzGraphs(f *testing.F) {
	for _, file := range []string{
		"*Vertices 3 1\n1 \"a\" 0.1 0.2 box c Red\n*Matrix\n0 1\n*Arcslist\n1 2\n*Edges :1\n1 2 3 [1-2]\n*Vector v\n*Vertices 3\n1\n",
		`strict graph g { node [a=1]; subgraph s { a:p, <b> } -- "c" + "d" [key=1] }`,
		"%%MatrixMarket matrix coordinate complex general\n2 3 2\n1 3 1 2\n2 1 0 1\n", `graph [ node [ id 1 graphics [ x 1 ] ] edge [ source 1 target "a" time 2001 ] ]`,
		`<graphml><key id="k" attr.name="time"><default>1.5.2001</default></key><graph><node id="a"><graph/><port/></node><edge source="a" target="b"/></graph></graphml>`,
		`{"nodes":[{"id":1}],"adjacency":[[{"id":1}]]}`, `{"graph":{"nodes":{"a":{}},"edges":[["a","b",1]]}}`,
		`{"a":{"b":1},"b":{"a":{"weight":2}}}`, `{"a":[1,2],"b":[["a",1]]}`, `{"from":{"0":1},"to":[2],"vector":[[1]]}`,
		`{"columns":[0,1],"index":[1],"data":[[1,2],[3,4]]}`, `{"name":"a","children":[{"x":{"vec":[1]}},2]}`,
		`<gexf><graph><edge source="a" target="b" intervals="[1,2]"><spell start="2001-01-01"/><data><NodeLabel>x</NodeLabel></data></edge></graph></gexf>`,
	} {
		f.Add(file, false)
		f.Add(file, true)
	}
	f.Fuzz(func(t *testing.T, file string, weights bool) {
		opt := Options{SkipBad: true, MaxBytes: 1 << 20}
		if weights {
			opt.Matrix = Weights
		}
		var c collected
		report, err := Read(strings.NewReader(file), "file", opt, &c)
		if err == nil && report.Taken > len(c.nodes)+len(c.edges) {
			t.Fatalf("%q for %d nodes and %d edges", report, len(c.nodes), len(c.edges))
		}
	})
}
