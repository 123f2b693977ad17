package format

import "testing"

func TestJSONGraphsGiveTheirNodesAndEdges(t *testing.T) {
	const pq = `"nodes":[{"id":"p"},{"id":"q"}]`
	checkGraphs(t, []graphCase{
		{name: "adjacency_data", text: `{` + pq + `,"adjacency":[[{"id":"q","weight":2}],[{"id":"p","weight":2}]]}`, nodes: "p q", edges: "p>q*2", skipped: 1},
		{name: "directed adjacency_data", text: `{"directed":true,` + pq + `,"adjacency":[[{"id":"q"}],[{"id":"p"}]]}`, nodes: "p q", edges: "p>q q>p"},
		{name: "dangling link", text: `{"nodes":[{"id":1},{"id":2},{"id":3}],"links":[{"source":1,"target":2},{"source":50,"target":2}]}`, nodes: "1 2 3", edges: "1>2 50>2", notice: `"50"`},
		{name: "places", text: `{"nodes":[{"id":1},{"id":2},{"id":3}],"links":[{"source":1,"target":0},{"source":1,"target":2}]}`, nodes: "1 2 3", edges: "2>1 2>3"},
		{name: "ends by name", text: `{"nodes":[{"id":7,"name":"p"},{"id":8,"name":"q"}],"links":[{"source":"p","target":"q"}]}`, nodes: `p{"id":7} q{"id":8}`, edges: "p>q"},
		{name: "edges by another name", text: `{` + pq + `,"calls":[{"from":"p","to":"q"}]}`, nodes: "p q", edges: "p>q"},
		{name: "edges by id", text: `{` + pq + `,"rels":{"7":{"source":"p","target":"q"}}}`, nodes: "p q", edges: "p>q"},
		{name: "a graph by columns", text: `{"nodes":{"id":[1,2]},"edges":{"source":[1],"target":[2]}}`, err: "by columns"},
		{name: "edges as lists", text: `{"edges":[["p","q",3]]}`, err: "--columns weight=3"},
		{name: "edges as lists, with weights", text: `{"edges":[["p","q",3]]}`, opt: Options{Columns: "weight=3"}, edges: "p>q*3"},
		{name: "Cytoscape's parent", text: `{"elements":[{"data":{"id":"q","parent":"p"}},{"data":{"id":"e","source":"q","target":"r"}}]}`, nodes: `q{"parent":"p"}`, edges: "q>r"},
		{name: "graphology's id", text: `{"nodes":[{"key":"p","attributes":{"id":1}}],"edges":[{"source":"p","target":"p"}]}`, nodes: `p{"id":1}`, edges: "p>p"},
		{name: "JSON Graph Format", text: `{"graph":{"nodes":{"p":{"label":"P"},"q":{}},"edges":[{"source":"p","target":"q","metadata":{"weight":2}}]}}`, nodes: `p{"label":"P"} q`, edges: "p>q*2"},
		{name: "hyperedges", text: `{"graph":{` + pq + `,"hyperedges":[{"source":["p"],"target":["q"]}]}}`, nodes: "p q", notice: `"hyperedges"`, skipped: 1},
		{name: "several graphs", text: `{"graphs":[{"nodes":[]},{"nodes":[]}]}`, err: "a second graph"},
		{name: "a graph on each line", text: `{"nodes":[1],"links":[]}` + "\n" + `{"nodes":[1],"links":[]}`, err: "line 2: the file has a second graph"},
		{name: "hierarchy", text: `{"name":"p","children":[{"name":"q","size":2}]}`, nodes: `p q{"size":2}`, edges: "p>q"},
		{name: "hierarchy with repeats", text: "{\"name\":\"p\",\n\"children\":[{\"name\":\"p\"}]}", nodes: `0{"name":"p"} 1{"name":"p"}`, edges: "0>1", notice: "numbered"},
		{name: "lists of neighbours", text: `{"0":[1,2],"1":[0,2],"2":[0,1]}`, nodes: "0 1 2", edges: "0>1 0>2 1>2", skipped: 3},
		{name: "directed lists", text: `{"p":["q","r"],"q":["p"]}`, nodes: "p q", edges: "p>q p>r q>p"},
		{name: "objects of neighbours", text: `{"p":{"q":{"weight":2}},"q":{"p":{"weight":2}}}`, nodes: "p q", edges: "p>q*2", skipped: 1},
		{name: "numbers of neighbours", text: `{"p":{"q":4},"q":{}}`, opt: Options{Matrix: Distances}, nodes: "p q", edges: "p>q~4"},
		{name: "attributes by id", text: `{"p":{"team":"x"}}`, opt: Options{Nodes: true}, nodes: `p{"team":"x"}`},
		{name: "attributes alone", text: `{"p":{"team":"x"}}`, err: "--nodes"},
		{name: "pandas split", text: `{"columns":["source","target","weight"],"index":[0],"data":[["p","q",2]]}`, edges: "p>q*2"},
		{name: "pandas columns", text: `{"source":{"0":"p","1":"q"},"target":{"0":"q","1":"r"}}`, edges: "p>q q>r"},
		{name: "pandas index", text: `{"0":{"source":"p","target":"q"}}`, edges: "p>q"},
		{name: "columns as lists", text: `{"from":[1,2],"to":[2,3],"weight":[0.5,2]}`, edges: "1>2*0.5 2>3*2"},
		{name: "rows below a header", text: `[["target","source"],["p","q"]]`, edges: "q>p"},
		{name: "numbers with data", text: `[[0,1,{"weight":4}]]`, edges: "0>1*4"},
		{name: "pairs of numbers", text: `[[0,1],[1,2],[2,3]]`, err: "--columns source,target"},
		{name: "pairs of numbers as vectors", text: `[[0,1],[1,2],[2,3]]`, opt: Options{Vectors: true}, nodes: "0[0 1] 1[1 2] 2[2 3]"},
		{name: "pairs of numbers as edges", text: `[[0,1],[1,2]]`, opt: Options{Columns: "source,target"}, edges: "0>1 1>2"},
		{name: "matrix", text: `[[0,2,0],[2,0,3],[0,3,0]]`, opt: Options{Matrix: Weights}, nodes: "0 1 2", edges: "0>1*2 1>2*3", uncounted: 2},
		{name: "pairs on lines", text: "[\"p\",\"q\"]\n[\"q\",\"r\"]\n", edges: "p>q q>r"},
		{name: "as jq prints", text: "{\n\"source\":1,\n\"target\":2\n}\n{\n\"source\":2,\n\"target\":3\n}\n", edges: "1>2 2>3"},
		{
			name: "APOC", nodes: `0{"labels":["User"],"name":"Mo"}`, edges: "0>1*2", notice: `"label"`,
			text: `{"type":"node","id":"0","labels":["User"],"properties":{"name":"Mo"}}` + "\n" +
				`{"type":"relationship","id":"0","label":"KNOWS","properties":{"weight":2},"start":{"id":"0"},"end":{"id":"1"}}`,
		},
		{name: "ids as floats", text: `[{"source":1,"target":2.0},{"source":2,"target":"3.0"}]`, edges: "1>2 2>3.0"},
		{name: "ends as objects", text: `{"source":{"id":"p"},"target":{"id":"q"}}`, edges: "p>q"},
		{name: "many targets", text: `{"source":"p","target":["q","r"]}`, err: "is a list"},
		{name: "no target", text: `{"id":"q","parent":"p"}`, err: "--columns source=parent,target=id"},
		{name: "no target, as nodes", text: `{"id":"q","parent":"p"}`, opt: Options{Columns: "id=id"}, nodes: `q{"parent":"p"}`, notice: "only nodes"},
		{name: "no source among edges", text: `{"source":1,"target":2}` + "\n" + `{"id":5,"target":2}`, err: "line 2: an edge needs both"},
		{name: "unknown ends", text: `{"payer":1,"payee":2}`, err: "--columns"},
		{name: "broken line", text: "{\"source\":1,\n" + `{"source":1,"target":2}`, opt: Options{SkipBad: true}, edges: "1>2", notice: "line 1: the line is not JSON", skipped: 1},
		{name: "edge with features", text: `{"source":1,"target":2,"features":[1,2]}`, edges: "1>2", notice: `"features"`},
	})
}

func TestJSONGivesItsVectors(t *testing.T) {
	checkGraphs(t, []graphCase{
		{name: "by id", text: `{"from":[0.5,1],"to":[2.5,3],"vector":[4,5],"nodes":[1,1]}`, nodes: "from[0.5 1] to[2.5 3] vector[4 5] nodes[1 1]"},
		{name: "whole numbers by id", text: `{"0":[1,2],"1":[3,4]}`, err: "--vectors"},
		{name: "records by id", text: `{"p":{"embedding":[1,2],"n":1}}`, nodes: `p[1 2]{"n":1}`},
		{name: "a service's reply", text: `{"object":"list","data":[{"index":0,"embedding":[1,2]}],"usage":{"tokens":3}}`, nodes: `0[1 2]{"index":0}`},
		{name: "columns", text: `{"ids":["p","q"],"embeddings":[[1,2],[3,4]],"uris":null}`, nodes: "p[1 2] q[3 4]"},
		{name: "pandas split", text: `{"columns":[0,1],"index":["p"],"data":[[1,2]]}`, nodes: "p[1 2]"},
		{name: "columns of measurements", text: `{"columns":["w","h"],"index":["p"],"data":[[1.5,2]]}`, nodes: "p[1.5 2]"},
		{name: "a telling name", text: `{"id":"p","title_embedding":[1,2],"source":"wiki"}`, nodes: `p[1 2]{"source":"wiki"}`},
		{name: "nested", text: `{"_id":"p","_source":{"vec":[1,2]}}`, nodes: `p[1 2]{"_source":{}}`},
		{name: "in quotes", text: `{"id":"p","embedding":"[1, 2]"}` + "\n" + `{"id":"q","embedding":"AACAPwAAAEA="}`, nodes: "p[1 2] q[1 2]"},
		{name: "unknown name", text: `{"id":"p","e":[1,2,3,4,5,6,7,8]}`, err: "--columns vector=e"},
		{name: "short list", text: `{"id":"p","e":[1,2]}`, err: "--columns vector=e"},
		{name: "a list among attributes", text: `{"id":"p","e":[1,2]}`, opt: Options{Nodes: true}, nodes: `p{"e":[1,2]}`},
		{name: "the only list", text: `{"id":"p","e":[1,2]}`, opt: Options{Vectors: true}, nodes: "p[1 2]"},
		{name: "a line cut short", text: "[1,2]\n[3,\n[5,6]\n", opt: Options{Vectors: true, SkipBad: true}, nodes: "0[1 2] 2[5 6]", notice: "line 2", skipped: 1},
		{name: "faulty list", text: `{"id":"p","embedding":[null,2]}`, err: "line 1"},
		{name: "missing", text: `{"id":"p","embedding":[1,2]}` + "\n" + `{"id":"q"}`, nodes: "p[1 2] q", notice: "1 of the 2 nodes"},
	})
}
