package format

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/embedd/embedd/configs"
)

func TestAShortFileCannotStandForAHugeGraph(t *testing.T) {
	const market = "%%MatrixMarket matrix coordinate pattern general\n"
	many := func(format string) string {
		var out strings.Builder
		for k := range 1000 {
			fmt.Fprintf(&out, format, k)
		}
		return out.String()
	}
	skip := Options{SkipBad: true}
	checkGraphs(t, []graphCase{
		{name: "square", text: market + "70000000 70000000 1\n1 2\n", opt: skip, err: "line 2: the file declares 70000000 nodes, and the limit is 50 million"},
		{name: "both sides count", text: market + "30000000 30000001 1\n1 2\n", err: "50 million"},
		{name: "overflow", text: market + "9223372036854775807 5 1\n1 2\n", err: "50 million"},
		{name: "Pajek", text: "*Vertices 70000000\n*Edges\n1 2\n", err: "line 1: the file declares 70000000 nodes, and the limit"},
		{name: "under the limit", text: market + "30000000 30000000 1\n1 2\n", err: "--skip-bad"},
		{name: "Pajek under the limit", text: "*Vertices 30000000\n*Edges\n1 2\n", err: "--skip-bad"},
		{name: "the named", text: market + "30000000 30000000 1\n9 2\n", opt: skip, nodes: "2 9", uncounted: 2, edges: "9>2", notice: "left out"},
		{name: "Pajek's named", text: "*Vertices 30000000\n7 p\n*Edges\n7 2\n", opt: skip, nodes: "p", edges: "p>2", notice: "left out"},
		{name: "subgraphs", text: "graph { {" + many("a%d ") + "} -- {" + many("b%d ") + "} }", err: "far more"},
		{name: "DOT's defaults", text: "graph { node [" + many("k%d=1 ") + "] " + many("a%d ") + "}", err: "far more"},
		{name: "XML's defaults", text: "<graphml>" + many(`<key id="%d"><default>1</default></key>`) + many(`<node id="%d"/>`) + "</graphml>", err: "far more"},
		{name: "deep GML", text: "graph [" + strings.Repeat("a [", 100_000), err: "nested"},
	})
	if want := configs.Default().Limits.Nodes; maxDeclared != want {
		t.Errorf("a file may declare %d nodes, and a space holds %d", maxDeclared, want)
	}
}

func TestAFlagThatCannotApplyToAGraphIsRefused(t *testing.T) {
	const dot, pajek = "graph { p -- q [cost=3, weight=2] }", "*Vertices 2\n*Edges\n1 2 5\n"
	checkGraphs(t, []graphCase{
		{name: "vectors", text: dot, opt: Options{Vectors: true}, err: "--vectors cannot apply"},
		{name: "matrix", text: dot, opt: Options{Matrix: Distances}, err: "--matrix cannot apply"},
		{name: "places", text: dot, opt: Options{Columns: "source,target,distance"}, err: "--columns by place"},
		{name: "unknown field", text: dot, opt: Options{Columns: "weight=price"}, err: "weight=price cannot apply"},
		{name: "known fields", text: dot, opt: Options{Columns: "distance=Cost,skip=weight"}, nodes: "p q", edges: "p>q~3", notice: `"weight"`},
		{name: "no times", text: pajek, opt: Options{TimeFormat: "dmy"}, err: "--time-format dmy cannot apply"},
		{name: "no values", text: pajek, opt: Options{Columns: "source,target,-"}, nodes: "1 2", edges: "1>2"},
		{name: "kinds", text: "%%MatrixMarket\n2 2 1\n1 2\n", opt: Options{Kinds: []string{"a", "b"}}, err: "--kinds cannot apply"},
	})
}

func TestAFilesTimesAreRightOrAskedAbout(t *testing.T) {
	for when, want := range map[string]string{
		"201907081122":                         "2019-07-08T11:22:00Z",
		"Mon Jul 08 11:22:33 +0000 2019":       "2019-07-08T11:22:33Z",
		"Mon, 8 Jul 2019 11:22:33 -0500 (CDT)": "2019-07-08T16:22:33Z",
		"7/8/2019":                             "--time-format mdy",
		"43654":                                "--time-format excel",
	} {
		for _, file := range []string{"source,target,time\np,q,%q\n", "graph { p -- q [time=%q] }"} {
			var got collected
			_, err := Read(strings.NewReader(fmt.Sprintf(file, when)), "file", Options{SkipBad: true}, &got)
			result := strings.Join(got.edges, " ")
			if q, asks := errors.AsType[*Question](err); asks {
				result = q.Commands("")
			}
			if !strings.Contains(result, want) {
				t.Errorf("%s gives %q, %v; want %s", fmt.Sprintf(file, when), result, err, want)
			}
		}
	}
}
