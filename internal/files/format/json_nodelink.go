package format

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

// These are the names under which graphs list their nodes and edges.
var (
	nodeLists = []string{"nodes", "vertices"}
	edgeLists = []string{"links", "edges", "relationships", "rels"}
)

// nodeLink is an object with a list of nodes, and a list of edges or of each node's neighbours.
type nodeLink struct {
	nodes, edges, adjacency gjson.Result
	directed                bool
	others                  []member
}

// nodeLinkOf finds the parts of a graph among the members of an object.
func (j *jsonReader) nodeLinkOf(members []member) (g nodeLink, found bool) {
	for _, m := range members {
		name := strings.ToLower(m.key)
		isList := m.value.IsArray() && (name == "nodes" || !isVector(m.value.Raw))
		switch {
		case slices.Contains(nodeLists, name) && (isList || name == "nodes" && m.value.IsObject()) && !g.nodes.Exists():
			g.nodes = m.value
		case slices.Contains(edgeLists, name) && (isList || j.hasEnds(m.value) || j.hasEnds(firstOf(m.value))) && !firstOf(g.edges).Exists():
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
		listsEdges := func(m member) bool { return m.key != "hyperedges" && m.value.IsArray() && j.hasEnds(firstOf(m.value)) }
		if k := slices.IndexFunc(g.others, listsEdges); k >= 0 {
			g.edges = g.others[k].value
			g.others = slices.Delete(g.others, k, k+1)
		}
	}
	if first := firstOf(g.edges); !g.nodes.Exists() { // a reply has links too
		return g, first.IsArray() || j.hasEnds(first) || j.hasEnds(g.edges)
	}
	isWord := isVector(g.nodes.Raw) && !g.edges.Exists() && !g.adjacency.Exists() && len(g.others) > 0 // as in a vocabulary
	return g, !isWord
}

func (j *jsonReader) hasEnds(value gjson.Result) bool {
	const longest = 1 << 20 // of an edge; a longer value is not worth decoding
	if !value.IsObject() || len(value.Raw) > longest {
		return false
	}
	return j.namesEnds(slices.Collect(maps.Keys(recordOf(decode(value.Raw), 0).fields)))
}

// listNodes reads a list of nodes. Beside edges, a list of numbers is a node's vector only on request.
func (j *jsonReader) listNodes(g nodeLink) (nodes []record, err error) {
	wantsVectors := !firstOf(g.edges).Exists() && !g.adjacency.Exists() || j.Vectors || j.given.has(roleVector)
	for key, value := range g.nodes.All() {
		vector, text := jsonVector{}, value.Raw
		if wantsVectors {
			if vector, text, err = j.cutVector(text); err != nil {
				return nil, err
			}
		}
		n := recordOf(decode(text), j.lineOf(value))
		n.id, n.idKey, n.vector = key.String(), j.idKeyOf(n), vector
		if g.nodes.IsObject() {
			n.idKey = j.given.names[roleID]
		} else if !value.IsObject() {
			n.id = textOf(decode(text))
		}
		nodes = append(nodes, n)
	}
	return nodes, nil
}

// idsOf returns the ids that nodes have under a key, or else as they are.
func idsOf(nodes []record, key string) (ids []string, known map[string]bool) {
	known = map[string]bool{}
	for _, n := range nodes {
		n.idKey = cmp.Or(key, n.idKey)
		ids, known[n.nodeID()] = append(ids, n.nodeID()), true
	}
	return ids, known
}

func (j *jsonReader) readNodeLink(g nodeLink) error {
	j.Report.Format = "node-link JSON"
	switch j.seen.graphs++; {
	case j.seen.graphs > 1 && !j.Nodes:
		return fmt.Errorf("line %d: the file has a second graph; give each its own file", j.lineOf(g.nodes))
	case slices.Contains(keysOf(g.others), "_subgraph_cnt"):
		return errors.New("this is the JSON of Graphviz, whose edges name their ends by place; load the DOT file itself")
	case g.nodes.IsObject() && firstOf(g.nodes).IsArray(), g.edges.IsObject() && firstOf(g.edges).IsArray():
		return errors.New("the graph is stored by columns; write an object for each node and each edge, or take the edges with --records")
	}
	nodes, err := j.listNodes(g)
	if err != nil {
		return err
	}
	edges := valuesOf(g.edges)
	key, byPlace := j.keyOfEnds(nodes, edges)
	ids, known := idsOf(nodes, key)
	for _, n := range nodes {
		n.idKey = cmp.Or(key, n.idKey)
		if err := j.passNode(n); err != nil {
			return err
		}
	}
	for _, m := range g.others {
		if m.value.IsArray() && firstOf(m.value).IsObject() {
			j.omit(fmt.Sprintf("the list %.40q", m.key))
			j.Skipped["in other lists"] += int(m.value.Get("#").Int())
		}
	}
	if g.adjacency.Exists() {
		return j.readAdjacencyData(g, ids)
	}
	var strangers []string
	err = each(edges, func(edge gjson.Result) error {
		fields, ends := j.linkFields(edge)
		for _, end := range ends {
			if k, ok := place(fields[end], len(ids)); ok && byPlace {
				fields[end] = ids[k]
			} else if id := endID(fields[end]); !known[id] && len(ids) > 0 && id != "" {
				known[id], strangers = true, append(strangers, id)
			}
		}
		return j.passEdge(Edge{Line: j.lineOf(edge)}, fields)
	})
	if len(strangers) > 0 {
		j.notice("the list of nodes lacks %d of the ids that edges name, such as %.60q", len(strangers), strangers[0])
	}
	return err
}

// linkFields returns the fields of an edge, which is an object or a list, and the names of its ends.
func (j *jsonReader) linkFields(edge gjson.Result) (fields map[string]any, ends [2]string) {
	value := decode(edge.Raw)
	if row, ok := value.([]any); ok {
		value = j.rowFields(row)
	}
	r := recordOf(value, 0)
	r.lift("metadata")
	return r.fields, [2]string{j.holder(r.fields, roleSource), j.holder(r.fields, roleTarget)}
}

// keyOfEnds settles how the edges name the nodes: by the first of these that fits every end. That is the ids,
// the places in the list as older versions of D3 and NetworkX write them, or another field, which is then the id.
// If none fits, they are ids, and some nodes are missing.
func (j *jsonReader) keyOfEnds(nodes []record, edges []gjson.Result) (key string, byPlace bool) {
	allEnds := func(fit func(end any) bool) bool {
		return !slices.ContainsFunc(edges, func(edge gjson.Result) bool {
			fields, ends := j.linkFields(edge)
			return !fit(fields[ends[0]]) || !fit(fields[ends[1]])
		})
	}
	namedBy := func(key string) bool {
		_, known := idsOf(nodes, key)
		return allEnds(func(end any) bool { return known[endID(end)] })
	}
	inOrder := true // then ids and places are the same
	for k, n := range nodes {
		inOrder = inOrder && n.nodeID() == strconv.Itoa(k)
	}
	if byPlace = !inOrder && allEnds(func(end any) bool { _, ok := place(end, len(nodes)); return ok }); !byPlace {
		edges = edges[:min(len(edges), sampleRows)] // they suffice to tell one field from another
	}
	switch {
	case len(nodes) == 0 || namedBy(""):
		return "", false
	case byPlace:
		j.detail("ends as places in the list of nodes")
		return "", true
	}
	names := slices.Sorted(maps.Keys(nodes[0].fields))
	if k := slices.IndexFunc(names[:min(len(names), maxJSONColumns)], namedBy); k >= 0 && !j.given.has(roleID) {
		j.detail("id = %.60q", names[k])
		return names[k], false
	}
	return "", false
}

// place returns the index that an end may stand for in a list of nodes.
func place(end any, nodes int) (int, bool) {
	k, err := strconv.Atoi(textOf(end))
	return k, err == nil && isNumber(end) && k >= 0 && k < nodes
}

// readAdjacencyData reads a list of neighbours for each node, as NetworkX writes it.
func (j *jsonReader) readAdjacencyData(g nodeLink, ids []string) error {
	lists := valuesOf(g.adjacency)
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
