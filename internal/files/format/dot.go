package format

import (
	"maps"
	"slices"
	"strings"
)

// dotGraph is the reading of one graph in the language of graphviz.org/doc/info/lang.html.
// A later statement may change a node or an edge, so nothing is passed on before the end.
// gonum's parser refuses lists of nodes and joined strings, which Graphviz takes, and tells no lines.
type dotGraph struct {
	*dotParser
	strict, directed bool
	attrs            map[string]any // the graph's own
	nodes            []Node
	places           map[string]int // of the nodes, by id
	mentions         []int          // of nodes, in order
	edges            []dotEdge
	edgePlaces       map[dotEdgeName]int // of the edges that a statement can name again
}

type dotEdge struct {
	tail, head, line int
	fields           map[string]any
}

type dotEdgeName struct {
	tail, head int
	key        string
}

// dotScope is a graph or a subgraph.
type dotScope struct {
	parent   *dotScope
	depth    int
	defaults map[string]map[string]any // for "node" and "edge"
	mentions [][2]int                  // the parts of the graph's that lie within its braces
	named    map[string]*dotScope      // the subgraphs that can be opened again
}

func newDOTScope(parent *dotScope, depth int) *dotScope {
	defaults := map[string]map[string]any{"node": {}, "edge": {}}
	return &dotScope{parent: parent, depth: depth, defaults: defaults, named: map[string]*dotScope{}}
}

// defaultsFor returns a new map with the attributes that a node or an edge starts with.
func (s *dotScope) defaultsFor(class string) map[string]any {
	if s == nil {
		return map[string]any{}
	}
	attrs := s.parent.defaultsFor(class)
	maps.Copy(attrs, s.defaults[class])
	return attrs
}

func parseDOT(f *fieldReader) error {
	f.Report.Format = "DOT"
	p := &dotParser{tokenizer: f.tokenize(measureDOT), file: f}
	p.allowance = allowance(len(p.rest))
	for first := true; first || p.token != ""; first = false {
		if !first {
			f.notice("the file holds several graphs, which were joined: nodes of the same name are one")
		}
		g := &dotGraph{dotParser: p, attrs: map[string]any{}, places: map[string]int{}, edgePlaces: map[dotEdgeName]int{}}
		g.strict, g.directed = p.take("strict"), p.take("digraph")
		if !g.directed {
			p.expect("graph")
		}
		p.optionalID()
		g.body(newDOTScope(nil, 0))
		if p.take(";"); p.err != nil {
			return p.err
		}
		if err := g.pass(); err != nil {
			return err
		}
	}
	return nil
}

func (g *dotGraph) body(scope *dotScope) {
	g.checkDepth(scope.depth)
	g.expect("{")
	start := len(g.mentions)
	for g.within("}") {
		g.statement(scope)
		g.take(";")
	}
	scope.mentions = append(scope.mentions, [2]int{start, len(g.mentions)})
}

func (g *dotGraph) statement(scope *dotScope) {
	switch first, line := g.token, g.line; {
	case g.take("graph"):
		maps.Copy(g.attrs, g.attrLists())
	case g.take("node"), g.take("edge"):
		// The defaults that writeDOT writes only style the drawing.
		exported := g.attrs["layout"] == "neato" && g.attrs["inputscale"] != nil && g.attrs["outputorder"] == "edgesfirst"
		if defaults := g.attrLists(); !exported {
			maps.Copy(scope.defaults[strings.ToLower(first)], defaults)
		}
	case !g.atID():
		if subgraph := g.subgraph(scope); g.token == "--" || g.token == "->" {
			g.chain(scope, g.members(subgraph), line)
		} else {
			g.attrLists() // which Graphviz does not give to the nodes
		}
	default:
		if id := g.id(); g.take("=") {
			g.attrs[id] = g.id()
		} else {
			g.chain(scope, g.nodeList(scope, id, line), line)
		}
	}
}

// chain reads the rest of a statement such as a, b [color=red] or a -> {b c} -> d.
func (g *dotGraph) chain(scope *dotScope, first []int, line int) {
	sides := [][]int{first}
	for g.take("--") || g.take("->") {
		if g.atID() {
			sides = append(sides, g.nodeList(scope, g.id(), line))
		} else {
			sides = append(sides, g.members(g.subgraph(scope)))
		}
	}
	attrs := g.attrLists()
	for k := 0; len(sides) == 1 && k < len(first) && g.imply(len(attrs)); k++ {
		maps.Copy(g.nodes[first[k]].Attrs, attrs)
	}
	for k := range len(sides) - 1 {
		for _, tail := range sides[k] {
			for _, head := range sides[k+1] {
				if !g.imply(1 + len(g.edge(scope, tail, head, line, attrs).fields)) {
					return
				}
			}
		}
	}
}

// edge adds an edge with some attributes. If the graph is strict or the edge has a key, it may be there already.
func (g *dotGraph) edge(scope *dotScope, tail, head, line int, attrs map[string]any) dotEdge {
	name := dotEdgeName{tail: tail, head: head}
	if !g.directed {
		name.tail, name.head = min(tail, head), max(tail, head)
	}
	if !g.strict {
		name.key = textOf(attrs["key"])
	}
	place, known := g.edgePlaces[name]
	if known {
		g.file.Skipped["repeats of one edge"]++
	} else {
		place = len(g.edges)
		g.edges = append(g.edges, dotEdge{tail: tail, head: head, line: line, fields: scope.defaultsFor("edge")})
	}
	if g.strict || name.key != "" {
		g.edgePlaces[name] = place
	}
	maps.Copy(g.edges[place].fields, attrs)
	return g.edges[place]
}

func (g *dotGraph) subgraph(scope *dotScope) *dotScope {
	if !g.take("subgraph") && g.token != "{" {
		g.unexpected("a name")
	}
	name := g.optionalID()
	if strings.HasPrefix(name, "cluster") {
		g.file.omit("the clusters")
	}
	if name == "" || scope.named[name] == nil {
		scope.named[name] = newDOTScope(scope, scope.depth+1)
	}
	subgraph := scope.named[name]
	if name == "" || g.token == "{" { // a name alone stands for an earlier subgraph
		g.body(subgraph)
	}
	return subgraph
}

// members returns the nodes of a subgraph, and of all within it.
func (g *dotGraph) members(subgraph *dotScope) (nodes []int) {
	for _, part := range subgraph.mentions {
		nodes = append(nodes, g.mentions[part[0]:part[1]]...)
	}
	g.imply(len(nodes))
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

// nodeList reads nodes with commas between them, the first of which has been taken.
func (g *dotGraph) nodeList(scope *dotScope, id string, line int) (list []int) {
	for ; ; id = g.id() {
		place, known := g.places[id]
		if !known {
			place, g.places[id] = len(g.nodes), len(g.nodes)
			g.nodes = append(g.nodes, Node{ID: id, Attrs: scope.defaultsFor("node"), Line: line})
			g.imply(len(g.nodes[place].Attrs))
		}
		list, g.mentions = append(list, place), append(g.mentions, place)
		for g.take(":") {
			g.id()
			g.file.omit("the ports")
		}
		if !g.take(",") {
			return list
		}
	}
}

// pass gives the graph to the sink. To Graphviz an empty attribute is none.
func (g *dotGraph) pass() error {
	for _, n := range g.nodes {
		maps.DeleteFunc(n.Attrs, func(key string, value any) bool {
			return value == "" || key == "label" && value == `\N` || key == "pos" && !g.file.Positions
		})
		g.file.restoreKeys(n.Attrs)
		if err := g.file.node(n); err != nil {
			return err
		}
	}
	for _, e := range g.edges {
		maps.DeleteFunc(e.fields, func(key string, value any) bool { return value == "" || key == "pos" })
		if err := g.file.emit(Edge{Source: g.nodes[e.tail].ID, Target: g.nodes[e.head].ID, Line: e.line}, e.fields); err != nil {
			return err
		}
	}
	return nil
}
