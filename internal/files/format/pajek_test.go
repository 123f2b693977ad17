package format

import "testing"

func TestPajekGivesNamedNodes(t *testing.T) {
	const three = "*Vertices 3\n"
	checkGraphs(t, []graphCase{
		{
			name: "labels", text: "% a club\r\n*Network club\r\n*VERTICES   3\r\n 1 \"Mo Li\"\r\n 3 Jo\r\n*arcs\r\n1 3 2.5\r\n\r\n*Edges\r\n2 3\r\n",
			nodes: "Mo Li 2 Jo", edges: "Mo Li>Jo*2.5 2>Jo",
		},
		{name: "drawing", text: "*vertices 1\n1 mo 0.0 0.0 ellipse team \"a b\" age 7\n", nodes: `mo{"age":7,"team":"a b"}`, notice: "the drawing's shape"},
		{name: "repeated label", text: three + "1 \"x\"\n2 \"x\"\n*Edges\n1 2\n", nodes: `1{"label":"x"} 2{"label":"x"} 3`, edges: "1>2", notice: `"x" repeats`},
		{name: "a label that is another's number", text: three + "1 \"3\"\n", nodes: `1{"label":"3"} 2 3`, notice: "repeats"},
		{name: "title", text: "A club\n\n*Vertices 1\n", nodes: "1", skipped: 1},
		{name: "lists", text: three + "*Edgeslist\n1 2 3\n*Arcslist\n2 3\n", nodes: "1 2 3", edges: "1>2 1>3 2>3"},
		{name: "symmetric matrix", text: three + "*Matrix\n0 2 0\n2 0\n1\n0 1 0\n", nodes: "1 2 3", edges: "1>2*2 2>3*1", skipped: 2},
		{name: "two modes", text: "*Vertices 3 1\n*Matrix\n0 4\n", nodes: `1{"mode":1} 2{"mode":2} 3{"mode":2}`, edges: "1>3*4"},
		{name: "distances", text: three + "*Edges\n1 2 7\n", opt: Options{Columns: "source,target,distance"}, nodes: "1 2 3", edges: "1>2~7"},
		{name: "relations", text: three + "*Arcs :1 \"likes\"\n1 2 1 [3-5] c Blue\n2: 2 3\n", nodes: "1 2 3", edges: "1>2*1 2>3", notice: "relations and the times"},
		{name: "counted from 0", text: "*Vertices 2\n0 p\n1 q\n*Edges\n0 1\n", nodes: "p q", edges: "p>q"},
		{
			name: "project", text: "*Network a\n*Vertices 2\n*Edges\n1 2\n*Partition year\n% of birth\n*Vertices 2\n4\n5\n*Network b\n*Vertices 5\n*Edges\n4 5\n",
			nodes: `1{"year":4} 2{"year":5}`, edges: "1>2", notice: "all networks but the first", skipped: 1,
		},
		{name: "unknown vertex", text: three + "*Edges\n1 4\n", err: `line 3: "4" is not the number of a vertex, from 1 to 3`},
		{name: "skipped edge", text: three + "*Edges\n1 4\n1 2\n", opt: Options{SkipBad: true}, nodes: "1 2 3", edges: "1>2", notice: "line 3", skipped: 1},
		{name: "short matrix", text: three + "*Matrix\n0 1 0\n", err: "line 2: the matrix has 3 values"},
	})
}
