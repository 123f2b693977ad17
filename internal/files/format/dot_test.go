package format

import (
	"strings"
	"testing"
)

func TestDOTIsReadAsGraphvizReadsIt(t *testing.T) {
	checkGraphs(t, []graphCase{
		{name: "defaults reach only new nodes", text: `graph { p; node [n=1]; p -- q; { node [n=2]; q; r } s [n=""] }`, nodes: `p q{"n":1} r{"n":2} s`, edges: "p>q"},
		{name: "a subgraph keeps its defaults", text: `graph { subgraph g { node [n=1] } node [m=x]; subgraph g { p } q }`, nodes: `p{"m":"x","n":1} q{"m":"x"}`},
		{name: "named subgraph as an end", text: `digraph { subgraph g { p {q} } r -> subgraph g {} }`, nodes: "p q r", edges: "r>p r>q"},
		{name: "edge defaults end with their scope", text: `graph { { edge [weight=2]; p -- q } q -- r }`, nodes: "p q r", edges: "p>q*2 q>r"},
		{name: "strict", text: `strict graph { p -- q [weight=4, len=2]; edge [len=9]; q -- p [weight=5] }`, nodes: "p q", edges: "p>q*5~2", skipped: 1},
		{name: "strict and directed", text: `strict digraph { p -> q; q -> p; p -> q }`, nodes: "p q", edges: "p>q q>p", skipped: 1},
		{name: "keys", text: `graph { p -- q [key=k]; q -- p [key=k, weight=3]; p -- q }`, nodes: "p q", edges: "p>q*3 p>q", skipped: 1},
		{name: "joined strings", text: "graph \"g\" { \"p\" + \"q\" -- \"r\\\ns\" }", nodes: "pq rs", edges: "pq>rs"},
		{name: "node lists", text: `graph { p, q -- r, s; p, r [n=1] }`, nodes: `p{"n":1} q r{"n":1} s`, edges: "p>r p>s q>r q>s"},
		{name: "HTML", text: `graph { <p> -- "p" -- <<b>q</b>> }`, nodes: "p <b>q</b>", edges: "p>p p><b>q</b>"},
		{name: "ports", text: `digraph { p:out:se -> q:n }`, nodes: "p q", edges: "p>q", notice: "ports"},
		{name: "comments", text: "# 1 \"g.dot\"\n/* { */ graph /* g */ { p // q\n }\n// end", nodes: "p"},
		{name: "any case", text: `STRICT DiGraph { NODE [n=1][m=2;]; SubGraph { "node" } }`, nodes: `node{"m":2,"n":1}`},
		{name: "numbers", text: `graph { -1.5--.5--007 }`, nodes: "-1.5 .5 007", edges: "-1.5>.5 .5>007"},
		{name: "a word that Graphviz would split", text: `graph { 2nd }`, err: "needs quotes"},
		{name: "the output of dot", text: `graph { node [label="\N"]; p [pos="1,2"] }`, nodes: "p"},
		{name: "clusters", text: `graph { subgraph cluster_1 { p } }`, nodes: "p", notice: "clusters"},
		{name: "several graphs", text: `graph { p -- q } digraph { r }`, nodes: "p q r", edges: "p>q", notice: "several graphs"},
		{name: "bad weight", text: "graph {\np -- q [weight=x] }", err: "line 2: the weight"},
		{name: "missing quotes", text: "graph {\nweb-1 -- db-a }", err: "line 2: DOT needs a name here"},
		{name: "open quote", text: "graph {\n\"p }", err: "line 2: the text that starts with \" is never closed"},
		{name: "cut short", text: "graph { p -- q", err: "the file ends"},
		{name: "deep", text: "graph " + strings.Repeat("{ p ", 3000) + strings.Repeat("}", 3000), nodes: "p"},
		{name: "too deep", text: "graph " + strings.Repeat("{", 1_000_000), err: "nested"},
	})
}
