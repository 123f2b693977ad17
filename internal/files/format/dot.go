package format

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
)

// maxDOTDepth bounds the parser's stack.
const maxDOTDepth = 10_000

// dotGraph is the reading of one graph in the language of graphviz.org/doc/info/lang.html.
// A later statement may change a node or an edge, so nothing is passed on before the end.
type dotGraph struct {
	*dotScanner
	file             *fieldReader
	strict, directed bool
	attrs            map[string]any // the graph's own
	nodes            []Node
	places           map[string]int // of the nodes, by id
	edges            []dotEdge
	edgePlaces       map[dotEdgeName]int // of the edges that a statement can name again
}

type dotEdge struct {
	tail, head, line int
	fields           map[string]any // shared by the edges of a statement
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
	nodes    []int                     // those that its own statements name
	children []*dotScope
	named    map[string]*dotScope // the children that can be opened again
}

// dotEnds is one side of an edge's operator: a list of nodes, or a subgraph.
type dotEnds struct {
	nodes    []int
	subgraph *dotScope
}

func readDOT(f *fieldReader) error {
	f.Report.Format = "DOT"
	text, err := f.whole()
	if err != nil {
		return err
	}
	scanner := newDOTScanner(string(text))
	graphs := 0
	for graphs == 0 || scanner.token.kind != dotEnd {
		g := &dotGraph{dotScanner: scanner, file: f, attrs: map[string]any{}, places: map[string]int{}, edgePlaces: map[dotEdgeName]int{}}
		g.parse()
		if scanner.err != nil {
			return scanner.err
		}
		if err := g.pass(); err != nil {
			return err
		}
		graphs++
	}
	if graphs > 1 {
		f.notice("the file holds %d graphs, which were joined: nodes of the same name are one", graphs)
	}
	if split := scanner.split; split.text != "" {
		f.notice("line %d: as in Graphviz, a name ends after the number %s; put it in quotes to keep it whole", split.line, split.text)
	}
	return nil
}

func (g *dotGraph) parse() {
	g.strict = g.take("strict")
	g.directed = g.take("digraph")
	if !g.directed {
		g.expect("graph")
	}
	if g.atID() {
		g.id()
	}
	g.body(&dotScope{})
	g.take(";")
}

func (g *dotGraph) body(scope *dotScope) {
	if scope.depth > maxDOTDepth {
		g.fail("braces are nested more than %d deep", maxDOTDepth)
	}
	g.expect("{")
	for !g.at("}") && g.token.kind != dotEnd {
		g.statement(scope)
		g.take(";")
	}
	g.expect("}")
}

func (g *dotGraph) statement(scope *dotScope) {
	switch first := g.token; {
	case g.take("graph"):
		maps.Copy(g.attrs, g.attrLists())
	case g.take("node"), g.take("edge"):
		if defaults := g.attrLists(); !g.exported() {
			scope.setDefaults(first.text, defaults)
		}
	case g.atID():
		id := g.id()
		if g.take("=") {
			g.attrs[id.text] = g.id().text
		} else {
			g.chain(scope, g.nodeList(scope, id), first.line)
		}
	default:
		g.chain(scope, g.ends(scope), first.line)
	}
}

// exported reports whether writeDOT wrote the graph. Its defaults only style the drawing.
func (g *dotGraph) exported() bool {
	return g.attrs["layout"] == "neato" && g.attrs["inputscale"] != nil && g.attrs["outputorder"] == "edgesfirst"
}

// attrLists reads any number of lists such as [a=1, b=2].
func (g *dotGraph) attrLists() map[string]any {
	attrs := map[string]any{}
	for g.take("[") {
		for g.atID() {
			key := g.id().text
			g.expect("=")
			value := g.id()
			attrs[key] = value.text
			if value.kind == dotWord && canonicalNumber.MatchString(value.text) {
				attrs[key] = json.Number(value.text)
			}
			if !g.take(",") {
				g.take(";")
			}
		}
		g.expect("]")
	}
	return attrs
}

// chain reads the rest of a statement such as a, b [color=red] or a -> {b c} -> d.
func (g *dotGraph) chain(scope *dotScope, first dotEnds, line int) {
	sides := []dotEnds{first}
	for g.take("--") || g.take("->") {
		sides = append(sides, g.ends(scope))
	}
	attrs := g.attrLists()
	if len(sides) == 1 {
		for _, n := range first.nodes {
			maps.Copy(g.nodes[n].Attrs, attrs)
		}
		return
	}
	fields := scope.defaultsFor("edge")
	maps.Copy(fields, attrs)
	for k := range len(sides) - 1 {
		heads := sides[k+1].all()
		for _, tail := range sides[k].all() {
			for _, head := range heads {
				g.addEdge(dotEdge{tail: tail, head: head, line: line, fields: fields}, attrs)
			}
		}
	}
}

// addEdge adds an edge. If the graph is strict or the edge has a key, it may be there
// already, and then only takes the attributes that the statement spells out.
func (g *dotGraph) addEdge(e dotEdge, stated map[string]any) {
	name := dotEdgeName{tail: e.tail, head: e.head}
	if !g.directed {
		name.tail, name.head = min(e.tail, e.head), max(e.tail, e.head)
	}
	if !g.strict {
		name.key = textOf(stated["key"])
	}
	if k, ok := g.edgePlaces[name]; ok {
		g.edges[k].fields = maps.Clone(g.edges[k].fields)
		maps.Copy(g.edges[k].fields, stated)
		g.file.Skipped["repeats of one edge"]++
		return
	}
	if g.strict || name.key != "" {
		g.edgePlaces[name] = len(g.edges)
	}
	g.edges = append(g.edges, e)
}

func (g *dotGraph) ends(scope *dotScope) dotEnds {
	if !g.take("subgraph") && !g.at("{") {
		return g.nodeList(scope, g.id())
	}
	name := ""
	if g.atID() {
		name = g.id().text
	}
	if strings.HasPrefix(name, "cluster") {
		g.file.omit("the clusters")
	}
	subgraph := scope.child(name)
	if name == "" || g.at("{") { // a name alone stands for an earlier subgraph
		g.body(subgraph)
	}
	return dotEnds{subgraph: subgraph}
}

// nodeList reads nodes with commas between them, the first of which has been taken.
func (g *dotGraph) nodeList(scope *dotScope, id dotToken) (list dotEnds) {
	for {
		place, known := g.places[id.text]
		if !known {
			place = len(g.nodes)
			g.places[id.text] = place
			g.nodes = append(g.nodes, Node{ID: id.text, Attrs: scope.defaultsFor("node"), Line: id.line})
		}
		list.nodes = append(list.nodes, place)
		if scope.parent != nil {
			scope.nodes = append(scope.nodes, place)
		}
		for g.take(":") {
			g.id()
			g.file.omit("the ports")
		}
		if !g.take(",") {
			return list
		}
		id = g.id()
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

// child returns the subgraph of a name, or a new one.
func (s *dotScope) child(name string) *dotScope {
	if known := s.named[name]; known != nil && name != "" {
		return known
	}
	if s.named == nil {
		s.named = map[string]*dotScope{}
	}
	child := &dotScope{parent: s, depth: s.depth + 1}
	s.named[name] = child
	s.children = append(s.children, child)
	return child
}

func (s *dotScope) setDefaults(class string, attrs map[string]any) {
	if s.defaults == nil {
		s.defaults = map[string]map[string]any{"node": {}, "edge": {}}
	}
	maps.Copy(s.defaults[class], attrs)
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

// members appends the nodes of a subgraph and of all within it, with repeats.
func (s *dotScope) members(nodes []int) []int {
	nodes = append(nodes, s.nodes...)
	for _, child := range s.children {
		nodes = child.members(nodes)
	}
	return nodes
}

func (e dotEnds) all() []int {
	if e.subgraph == nil {
		return e.nodes
	}
	nodes := e.subgraph.members(nil)
	slices.Sort(nodes)
	return slices.Compact(nodes)
}
