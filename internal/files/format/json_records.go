package format

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

// record is a JSON object that describes a node or an edge.
type record struct {
	// fields has those of the wrappers that Cytoscape, graphology and Neo4j use lifted out.
	fields map[string]any
	idKey  string // the field that the wrapper's format has for the id, or ""
	isNode bool   // whether that format says that this is a node
}

// recordOf takes over an object. The fields of anything else are nil.
func recordOf(value any) (r record) {
	r.fields, _ = value.(map[string]any)
	_, hasProperties := r.fields["properties"]
	switch kind := r.fields["type"]; {
	case kind == "node" && r.fields["id"] != nil && (hasProperties || r.fields["labels"] != nil):
		r.idKey, r.isNode = "id", true
		delete(r.fields, "type")
		r.lift("properties")
	case r.takeEnds("startNode", "endNode"), kind == "relationship" && r.takeEnds("start", "end"):
		r.lift("properties")
	}
	hasKeyAlone := r.fields["key"] != nil && r.fields["id"] == nil
	if r.lift("attributes") && hasKeyAlone {
		r.idKey = "key"
	}
	if r.lift("data") && r.fields["id"] != nil && r.fields["source"] == nil && r.fields["target"] == nil {
		r.isNode = r.isNode || r.fields["parent"] != nil
	}
	return r
}

// lift moves the fields of an inner object to the record, unless it has them.
func (r *record) lift(wrapper string) bool {
	inner, ok := r.fields[wrapper].(map[string]any)
	if ok {
		delete(r.fields, wrapper)
		maps.Copy(inner, r.fields)
		r.fields = inner
	}
	return ok
}

// takeEnds gives the ends of a Neo4j relationship the usual names.
func (r *record) takeEnds(start, end string) bool {
	if r.fields[start] == nil || r.fields[end] == nil {
		return false
	}
	r.fields["source"], r.fields["target"] = r.fields[start], r.fields[end]
	delete(r.fields, start)
	delete(r.fields, end)
	return true
}

// idKeyOf returns the field that holds a record's id, or "".
func (j *jsonReader) idKeyOf(r record) string {
	chosen := j.given.names[roleID]
	if chosen == "" {
		return cmp.Or(r.idKey, idKey(r.fields))
	}
	if _, ok := r.fields[chosen]; !ok {
		for _, name := range slices.Sorted(maps.Keys(r.fields)) {
			if strings.EqualFold(name, chosen) {
				return name
			}
		}
	}
	return chosen
}

// nodeOf makes a node of a record whose id is under a key.
func (j *jsonReader) nodeOf(r record, key string, line int) Node {
	n := Node{Attrs: r.fields, Line: line}
	if key != "" {
		n.ID = textOf(r.fields[key])
		delete(r.fields, key)
	}
	if attrs, ok := r.fields["attrs"].(map[string]any); ok {
		n.Attrs = attrs
	} else if !j.Positions {
		delete(r.fields, "coords")
	}
	return n
}

// likeEdge matches a list of two whole numbers and perhaps a weight.
var likeEdge = regexp.MustCompile(`^\[\s*\d+\s*,\s*\d+\s*(,[^,]*)?\]$`)

// record reads an event, or else what describes an edge or a node.
func (j *jsonReader) record(text string, line int) error {
	if gjson.Get(text, "op").Exists() {
		j.events = true
		return j.passEvent(text, line)
	}
	if isVector(text) && !strings.Contains(text, "{") && !j.given.has(roleSource) {
		if j.seen.vectors == 0 && !j.Vectors && likeEdge.MatchString(text) {
			j.notice("each list is a vector; if they are edges, pass --columns source,target")
		}
		return j.vectorRecord(text, recordOf(map[string]any{}), line)
	}
	if key, vector, rest := j.cutVector(text); vector != "" {
		if r := recordOf(decode(rest)); !j.isEdgeWithList(r, key) {
			return j.vectorRecord(vector, r, line)
		}
	}
	value := decode(text)
	if row, ok := value.([]any); ok && !j.events {
		return j.edgeRow(row, line)
	}
	r := recordOf(value)
	source, target := j.holder(r.fields, roleSource), j.holder(r.fields, roleTarget)
	isEdge := source != "" && target != "" && !r.isNode && !j.Nodes
	if isEdge {
		return j.edgeRecord(r, source, target, line)
	}
	if vector := j.takeVector(r.fields); vector != "" {
		return j.vectorRecord(vector, r, line)
	}
	isGraph := isList(r.fields["nodes"]) && (isList(r.fields["edges"]) || isList(r.fields["links"]))
	if isGraph && !j.Nodes {
		return fmt.Errorf("line %d: the record is a whole graph, one of several; give each graph its own file", line)
	}
	if err := j.checkLoneEnd(r, source, target); err != nil {
		return j.bad(line, err)
	}
	switch key := j.idKeyOf(r); {
	case hasChildren(r.fields) && !j.Nodes:
		return j.readTree(r, line)
	case key != "" && r.fields != nil:
		return j.passNode(j.nodeOf(r, key, line))
	case j.events:
		return j.passEvent(text, line)
	}
	if j.Numbered > 0 {
		j.Numbered++ // the rows that follow keep their numbers
	}
	return j.bad(line, unknownRecord(text, r))
}

func (j *jsonReader) passEvent(text string, line int) error {
	j.Taken++
	return j.sink.Event(json.RawMessage(text), line)
}

func isList(value any) bool {
	_, ok := value.([]any)
	return ok
}

func (j *jsonReader) edgeRecord(r record, source, target string, line int) error {
	if isList(r.fields[source]) != isList(r.fields[target]) {
		return j.bad(line, fmt.Errorf("one of %.40q and %.40q is a list, and an edge has one node at each end; write a record for each pair", source, target))
	}
	return j.passEdge(Edge{Line: line}, r.fields)
}

// checkLoneEnd returns an error if a record that lacks an end may yet be meant as an edge.
func (j *jsonReader) checkLoneEnd(r record, source, target string) error {
	switch {
	case r.fields == nil || r.isNode || j.Nodes || j.given.has(roleID):
		return nil
	case j.given.has(roleSource) || j.used[source] || j.used[target]:
		return fmt.Errorf("an edge needs both a source and a target, and the record has %s", fieldNames(r.fields))
	case source != "" && !hasChildren(r.fields):
		other := cmp.Or(idKey(r.fields), "NAME")
		return fmt.Errorf("the record has %.40q but no target; for edges name both ends, as in --columns source=%.40s,target=%.40s, and for nodes pass --columns id=%.40s", source, source, other, other)
	}
	return nil
}

func fieldNames(fields map[string]any) string {
	names := slices.Sorted(maps.Keys(fields))
	return fmt.Sprintf("%.40q", names[:min(len(names), maxListed)])
}

// unknownRecord says why a record cannot be read.
func unknownRecord(text string, r record) error {
	if err := json.Unmarshal([]byte(text), new(json.RawMessage)); err != nil {
		return fmt.Errorf("the line is not JSON: %w", err)
	}
	if r.fields == nil {
		return fmt.Errorf("%.40s is neither an object nor a list", text)
	}
	if lists := numberLists(r.fields); len(lists) > 0 {
		return fmt.Errorf("the record has no vector under a known name; to take %.60q for it, pass --columns vector=%.60s", lists[0].key, lists[0].key)
	}
	return fmt.Errorf("the record has %s, and no op, id, vector, or source and target; say which is what, as in --columns source=payer,target=payee", fieldNames(r.fields))
}

// rowFields names the parts of an edge such as ["a", "b", 2] or ["a", "b", {"weight": 2}].
func (j *jsonReader) rowFields(row []any) map[string]any {
	fields := map[string]any{}
	for k, value := range row {
		role := ""
		if k < 2 && !j.given.has(roleSource) {
			role = edgeRoles[k]
		}
		for candidate, place := range j.given.places {
			if place == k {
				role = candidate
			}
		}
		inner, isObject := value.(map[string]any)
		switch {
		case role != "":
			fields[role] = value
		case isObject:
			maps.Copy(inner, fields)
			fields = inner
		case !slices.Contains(j.given.skipped, k):
			j.notice("left out what follows the ends of each edge; to use it, pass --columns source,target,weight or --columns source,target,distance")
		}
	}
	return fields
}

func (j *jsonReader) edgeRow(row []any, line int) error {
	fields := j.rowFields(row)
	if isList(fields[roleSource]) != isList(fields[roleTarget]) {
		return j.bad(line, errors.New(`the list is neither a vector nor an edge such as ["a", "b"]; write objects with "id" and "vector", or "source" and "target"`))
	}
	return j.passEdge(Edge{Line: line}, fields)
}
