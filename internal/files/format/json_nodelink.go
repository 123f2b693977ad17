package format

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/tidwall/gjson"
)

// These are the names under which graphs list their nodes and edges.
var (
	nodeLists = []string{"nodes", "vertices"}
	edgeLists = []string{"links", "edges", "relationships", "rels"}
)

// nodeLink is a document with a list of nodes, and a list of edges or of each node's neighbours.
type nodeLink struct {
	nodes, edges, adjacency gjson.Result
	directed                bool
	others                  []member
}

// nodeLinkOf finds the parts of a graph among the members of an object.
func (j *jsonReader) nodeLinkOf(members []member) (g nodeLink, found bool) {
	for _, m := range members {
		name := plain(m.key)
		isList := m.value.IsArray() && (name == "nodes" || !isVector(m.value.Raw))
		switch {
		case slices.Contains(nodeLists, name) && (isList || name == "nodes" && m.value.IsObject()) && !g.nodes.Exists():
			g.nodes = m.value
		case slices.Contains(edgeLists, name) && (isList || j.holdsEdges(m.value)) && !firstOf(g.edges).Exists():
			g.edges = m.value
		case name == "adjacency" && isList:
			g.adjacency = m.value
		case name == "directed":
			g.directed = m.value.Bool()
		default:
			g.others = append(g.others, m)
		}
	}
	if g.nodes.Exists() && !g.edges.Exists() { // the edges may go by any name
		listsEdges := func(m member) bool { return m.key != "hyperedges" && m.value.IsArray() && j.hasEnds(m.value.Get("0")) }
		if k := slices.IndexFunc(g.others, listsEdges); k >= 0 {
			g.edges = g.others[k].value
			g.others = slices.Delete(g.others, k, k+1)
		}
	}
	isWord := isVector(g.nodes.Raw) && !g.edges.Exists() && !g.adjacency.Exists() && len(g.others) > 0 // as in a vocabulary
	return g, (g.nodes.Exists() || g.edges.Exists()) && !isWord
}

// holdsEdges reports whether a value is an object with an edge under each key, or with columns of ends.
func (j *jsonReader) holdsEdges(value gjson.Result) bool {
	return value.IsObject() && (j.hasEnds(firstOf(value)) || j.hasEnds(value))
}

func (j *jsonReader) hasEnds(value gjson.Result) bool {
	fields := recordOf(decode(value.Raw)).fields
	return j.holder(fields, roleSource) != "" && j.holder(fields, roleTarget) != ""
}

// graphReader returns the function that reads a graph which is the document, or is just within it.
func (j *jsonReader) graphReader(document gjson.Result, members []member) func() error {
	if elements := document.Get("elements"); elements.IsArray() && !isVector(elements.Raw) {
		return func() error { return j.readArray(elements) }
	}
	g, found := j.nodeLinkOf(members)
	for _, wrapper := range []string{"elements", "graph", "graphs.0", "data"} {
		if !found {
			g, found = j.nodeLinkOf(membersOf(document.Get(wrapper)))
		}
	}
	if !found {
		return nil
	}
	return func() error {
		if graphs := document.Get("graphs.#").Int(); graphs > 1 {
			return fmt.Errorf("the file holds %d graphs; give each its own file", graphs)
		}
		if document.Get("_subgraph_cnt").Exists() {
			return errors.New("this is the JSON of Graphviz, whose edges name their ends by place; load the DOT file itself")
		}
		return j.readNodeLink(g)
	}
}

// listed is a node or an edge of a document.
type listed struct {
	record
	id   string // of a node, unless a field has it
	line int
}

func (j *jsonReader) listNodes(list gjson.Result) (nodes []listed) {
	list.ForEach(func(key, value gjson.Result) bool {
		n := listed{record: recordOf(decode(value.Raw)), id: strconv.Itoa(len(nodes)), line: j.lineOf(value)}
		if list.IsObject() {
			n.id = key.Str
		} else if !value.IsObject() {
			n.id = textOf(decode(value.Raw))
		}
		nodes = append(nodes, n)
		return true
	})
	return nodes
}

func (j *jsonReader) readNodeLink(g nodeLink) error {
	j.Report.Format = "node-link JSON"
	for _, part := range []gjson.Result{g.nodes, g.edges} {
		if part.IsObject() && firstOf(part).IsArray() {
			return fmt.Errorf("line %d: the graph is stored by columns; write an object for each node and each edge", j.lineOf(part))
		}
	}
	nodes := j.listNodes(g.nodes)
	var edges []gjson.Result
	g.edges.ForEach(func(_, edge gjson.Result) bool {
		edges = append(edges, edge)
		return true
	})
	ends := j.endsOf(edges[:min(len(edges), sampledEdges)])
	key := j.keyOfEnds(nodes, ends, g.nodes.IsObject())
	ids, known := make([]string, len(nodes)), map[string]bool{}
	hasEdges := len(edges) > 0 || g.adjacency.Exists()
	for k, n := range nodes {
		ids[k] = cmp.Or(textOf(n.fields[key(n)]), n.id)
		known[ids[k]] = true
		if err := j.passListed(n, key(n), ids[k], hasEdges); err != nil {
			return err
		}
	}
	for _, m := range g.others {
		if m.value.IsArray() && m.value.Get("0").IsObject() {
			j.omit(fmt.Sprintf("the list %.40q", m.key))
			j.Skipped["in other lists"] += int(m.value.Get("#").Int())
		}
	}
	if g.adjacency.Exists() {
		return j.readAdjacencyData(g, ids)
	}
	byPlace := j.endsArePlaces(edges, known, len(ids))
	if byPlace {
		j.detail("ends as places in the list of nodes")
	}
	var strangers []string
	for _, element := range edges {
		e, fields := Edge{Line: j.lineOf(element)}, j.linkFields(element)
		for _, role := range []string{roleSource, roleTarget} {
			name := j.holder(fields, role)
			id := endID(fields[name])
			if k, ok := place(fields[name], len(ids)); ok && byPlace {
				fields[name] = ids[k]
			} else if !known[id] && len(ids) > 0 && id != "" {
				known[id] = true
				strangers = append(strangers, id)
			}
		}
		if err := j.passEdge(e, fields); err != nil {
			return err
		}
	}
	if len(strangers) > 0 {
		j.notice("the list of nodes lacks %d of the ids that edges name, such as %.60q", len(strangers), strangers[0])
	}
	return nil
}

// passListed passes on a node. Beside edges, a list of numbers is its vector only on request.
func (j *jsonReader) passListed(n listed, key, id string, hasEdges bool) error {
	if !hasEdges || j.Vectors || j.given.has(roleVector) {
		if vector := j.takeVector(n.fields); vector != "" {
			n.idKey = cmp.Or(key, "id")
			n.fields[n.idKey] = id
			return j.vectorRecord(vector, n.record, n.line)
		}
	}
	node := j.nodeOf(n.record, key, n.line)
	node.ID = id
	return j.passNode(node)
}

// linkFields returns the fields of an edge, which is an object or a list that starts with its ends.
func (j *jsonReader) linkFields(element gjson.Result) map[string]any {
	value := decode(element.Raw)
	if row, ok := value.([]any); ok {
		return j.rowFields(row)
	}
	r := recordOf(value)
	r.lift("metadata")
	return r.fields
}

// sampledEdges is how many edges show by which field they name the nodes.
const sampledEdges = 1000

func (j *jsonReader) endsOf(edges []gjson.Result) (ends []any) {
	for _, element := range edges {
		fields := j.linkFields(element)
		ends = append(ends, fields[j.holder(fields, roleSource)], fields[j.holder(fields, roleTarget)])
	}
	return ends
}

// keyOfEnds returns the function that gives the field with a node's id. That is the usual
// one, unless the edges know the nodes by another, such as their names.
func (j *jsonReader) keyOfEnds(nodes []listed, ends []any, keyed bool) func(listed) string {
	key := func(n listed) string { return j.idKeyOf(n.record) }
	if keyed {
		key = func(listed) string { return "" }
	}
	matches := func(key func(listed) string) (count int) {
		ids := map[string]bool{}
		for _, n := range nodes {
			ids[cmp.Or(textOf(n.fields[key(n)]), n.id)] = true
		}
		for _, end := range ends {
			if ids[endID(end)] {
				count++
			}
		}
		return count
	}
	arePlaces := !slices.ContainsFunc(ends, func(end any) bool {
		_, ok := place(end, len(nodes))
		return !ok
	})
	if len(nodes) == 0 || arePlaces || j.given.has(roleID) || matches(key) > 0 {
		return key
	}
	names := slices.Sorted(maps.Keys(nodes[0].fields))
	for _, name := range names[:min(len(names), 100)] {
		if other := func(listed) string { return name }; matches(other) == len(ends) {
			j.detail("id = %.60q", name)
			return other
		}
	}
	return key
}

// place returns the index that an end may stand for in a list of nodes.
func place(end any, nodes int) (int, bool) {
	k, err := strconv.Atoi(textOf(end))
	return k, err == nil && isNumber(end) && k >= 0 && k < nodes
}

// endsArePlaces reports whether more ends are places in the list of nodes than ids, as
// in the files of older versions of D3 and NetworkX.
func (j *jsonReader) endsArePlaces(edges []gjson.Result, known map[string]bool, nodes int) bool {
	places, ids := 0, 0
	for some := range slices.Chunk(edges, sampledEdges) {
		for _, end := range j.endsOf(some) {
			if _, ok := place(end, nodes); ok {
				places++
			}
			if known[endID(end)] {
				ids++
			}
		}
		if places == 0 {
			return false
		}
	}
	return places > ids && (places == 2*len(edges) || ids == 0)
}

// readAdjacencyData reads a list of neighbours for each node, as NetworkX writes it.
func (j *jsonReader) readAdjacencyData(g nodeLink, ids []string) error {
	j.Report.Format = "adjacency JSON"
	lists := g.adjacency.Array()
	if len(lists) != len(ids) {
		return fmt.Errorf("the file has %d nodes but %d lists under \"adjacency\", which needs one for each node", len(ids), len(lists))
	}
	members := make([]member, len(ids))
	for k, list := range lists {
		if isVector(list.Raw) {
			return fmt.Errorf("line %d: the numbers under \"adjacency\" may be a matrix or neighbours; write a matrix as CSV, and neighbours as {\"id\": 1}", j.lineOf(list))
		}
		members[k] = member{key: ids[k], value: list}
	}
	return j.readNeighbors(members, g.directed)
}
