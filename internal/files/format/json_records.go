package format

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

// record is a JSON object that describes a node or an edge.
type record struct {
	// fields has those of the wrappers that Cytoscape, graphology and Neo4j use lifted out.
	fields map[string]any
	id     string     // of a node, unless a field has it
	idKey  string     // the field with the id, or ""; at first only what the wrapper's format says
	isNode bool       // whether that format says that this is a node
	vector jsonVector // if it has one
	line   int
}

func (r record) nodeID() string { return cmp.Or(textOf(r.fields[r.idKey]), r.id) }

// recordOf takes over an object. The fields of anything else are nil.
func recordOf(value any, line int) record {
	r := record{line: line}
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
	if r.fields["id"] == nil {
		r.lift("node") // as in GraphQL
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
		j.dropSkipped(r.fields)
		return cmp.Or(r.idKey, idKey(r.fields))
	}
	for name := range r.fields {
		if r.fields[chosen] == nil && strings.EqualFold(name, chosen) {
			return name
		}
	}
	return chosen
}

func (j *jsonReader) dropSkipped(fields map[string]any) {
	for _, name := range j.given.skippedNames {
		delete(fields, name)
	}
}

// nodeOf makes a node of a record, without its vector.
func (j *jsonReader) nodeOf(r record) Node {
	n := Node{ID: r.nodeID(), Attrs: r.fields, Line: r.line}
	delete(r.fields, r.idKey)
	j.dropSkipped(r.fields)
	maps.DeleteFunc(r.fields, func(_ string, value any) bool { return value == nil })
	if attrs, ok := r.fields["attrs"].(map[string]any); ok {
		n.Attrs = attrs
	} else if !j.Positions {
		delete(r.fields, "coords")
	}
	return n
}

// element reads a value as a record.
func (j *jsonReader) element(value gjson.Result) error {
	return j.record(j.parse(value.Raw), "", j.lineOf(value))
}

// parsed is the text of a record, and what the options alone say of it.
type parsed struct {
	text            string
	isEvent, isBare bool // the latter is a vector and nothing else
	vector          jsonVector
	value           any // the rest
	err             error
}

// parse reads only the options, and changes nothing.
func (j *jsonReader) parse(text string) (p parsed) {
	p.text = text
	switch {
	case gjson.Get(text, "op").Exists():
		p.isEvent = true
	case isVector(text) && !strings.Contains(text, "{") && !j.given.has(roleSource):
		p.isBare, p.vector = true, vectorOf(member{value: gjson.Parse(text)})
	default:
		p.vector, text, p.err = j.cutVector(text)
		p.value = decode(text)
	}
	return p
}

// record reads an event, or else what describes an edge or a node. A node may have its id from outside.
func (j *jsonReader) record(p parsed, id string, line int) error {
	text, vector := p.text, p.vector
	switch row, isRow := p.value.([]any); {
	case p.err != nil:
		return p.err
	case p.isEvent:
		j.events = true
		return j.passEvent(text, line)
	case p.isBare:
		return j.bareVector(vector, line)
	case isRow && !j.events:
		return j.passEdge(Edge{Line: line}, j.rowFields(row))
	}
	if bare, ok := p.value.(string); ok && !j.events && (j.Text != nil || j.Taken == 0 && isProse(bare)) {
		return j.bareText(bare, line)
	}
	r := recordOf(p.value, line)
	if id != "" && !j.given.has(roleID) {
		r.id, r.idKey = id, "id"
	}
	source, target := j.holder(r.fields, roleSource), j.holder(r.fields, roleTarget)
	isEdge := source != "" && target != "" && !r.isNode && !j.Nodes
	switch isText := j.isText(p, r, isEdge); {
	case isText && isEdge && j.TextIsImplied:
		return j.askTextsOrEdges(Choice{j.columnsFlag("source=" + source + ",target=" + target), "edges"})
	case isText:
		return j.textRecord(p, r)
	case vector.key == "":
	case !isEdge || j.Vectors || j.given.has(roleVector):
		r.vector, r.idKey = vector, j.idKeyOf(r)
		return j.passNode(r)
	case !j.given.has(roleSource) && vectorName.MatchString(vector.key):
		return ask(fmt.Errorf("line %d: the record has both the ends of an edge and a vector", line),
			Choice{"--vectors", "nodes with vectors"}, Choice{j.columnsFlag("source=" + source + ",target=" + target), "edges"})
	default:
		r.fields[vector.key] = nil // it is named as left out
	}
	if isEdge {
		defer j.learnShape(text, r.fields)
		return j.passEdge(Edge{Line: line}, r.fields)
	}
	return j.otherRecord(text, r)
}

// likeEdge matches a list of two whole numbers and perhaps a weight.
var likeEdge = regexp.MustCompile(`^\[\s*\d+\s*,\s*\d+\s*(,[^,]*)?\]$`)

func (j *jsonReader) bareVector(vector jsonVector, line int) error {
	if text := vector.value.Raw; j.seen.vectors == 0 && !j.Vectors && likeEdge.MatchString(text) {
		return ask(fmt.Errorf("line %d: %.40s may be an edge or a vector", line, text),
			Choice{"--columns source,target" + strings.Repeat(",weight", strings.Count(text, ",")-1), "edges"}, Choice{"--vectors", "vectors"})
	}
	return j.passNode(record{fields: map[string]any{}, vector: vector, line: line})
}

// otherRecord reads one that has neither both ends nor a vector.
func (j *jsonReader) otherRecord(text string, r record) error {
	object, key, line := gjson.Parse(text), j.idKeyOf(r), r.line
	source, target := j.holder(r.fields, roleSource), j.holder(r.fields, roleTarget)
	isNode := r.isNode || j.Nodes || j.given.has(roleID)
	g, isGraph := j.nodeLinkOf(membersOf(object))
	switch {
	case r.fields == nil && j.events:
		return j.passEvent(text, line)
	case r.fields == nil && json.Valid([]byte(text)):
		return j.badRecord(line, fmt.Errorf("%.40s is neither an object nor a list", text))
	case r.fields == nil:
		return j.badRecord(line, fmt.Errorf("the line is not JSON: %w", json.Unmarshal([]byte(text), new(json.RawMessage))))
	case isGraph && (key == "" || g.nodes.Exists() && g.edges.Exists()):
		return j.readNodeLink(g)
	case hasChildren(object) && !j.Nodes:
		return j.readTree(r)
	case !isNode && (j.given.has(roleSource) || j.used[source] || j.used[target]):
		return j.bad(line, fmt.Errorf("an edge needs both a source and a target, and the record has %s", fieldNames(r.fields)))
	case !isNode && !j.Vectors && source != "" && key != "" && j.seen.vectors == 0:
		return ask(fmt.Errorf("line %d: the record has %.40q but no target", line, source),
			Choice{j.columnsFlag("source=" + source + ",target=" + key), "edges"}, Choice{j.columnsFlag("id=" + key), "nodes"})
	}
	var texts []Choice
	if j.Taken+j.faults.count == 0 && !isNode && !j.events && j.Text == nil {
		texts = j.textChoicesOf(r)
	}
	switch err := j.checkNoVector(object, line); {
	case err != nil:
		return err
	case key == "" && texts != nil:
		return ask(errNeedsText, texts...)
	case key != "":
		if r.idKey = key; texts != nil {
			j.OnlyNodes = ask(errNeedsText, append(texts, Choice{j.columnsFlag("id=" + key), "nodes with attributes, whose edges come from elsewhere"})...)
		}
		if j.OnlyNodes != nil && len(j.TextIDs) < sampleRows {
			j.TextIDs = append(j.TextIDs, r.nodeID())
		}
		return j.passNode(r)
	case j.events:
		return j.passEvent(text, line)
	}
	return j.badRecord(line, fmt.Errorf("the record has %s, and no op, id, vector, or source and target; "+
		"say which is what, as in --columns source=payer,target=payee, or where the records are with --records", fieldNames(r.fields)))
}

func (j *jsonReader) badRecord(line int, cause error) error {
	if j.Numbered > 0 {
		j.Numbered++ // the rows that follow keep their numbers
	}
	return j.bad(line, cause)
}

func fieldNames(fields map[string]any) string {
	return fmt.Sprintf("%.40q", firstFew(slices.Sorted(maps.Keys(fields))))
}

func (j *jsonReader) passEvent(text string, line int) error {
	var compact bytes.Buffer
	if j.line == 0 && json.Compact(&compact, []byte(text)) == nil {
		text = compact.String()
	}
	j.Taken++
	return j.sink.Event(json.RawMessage(text), line)
}

// passEdge passes on an edge with its fields. It asks about a lone number beside the ends, unless that is 1.
func (j *jsonReader) passEdge(e Edge, fields map[string]any) error {
	j.seen.edges++
	j.dropSkipped(fields)
	var numbers []string
	lists := 0 // among the ends
	for name, value := range fields {
		role := j.roleOf(name)
		j.weighted = j.weighted || role == roleWeight || role == roleDistance
		if _, isList := value.([]any); isList && (role == roleSource || role == roleTarget) {
			lists++
		} else if role == "" && !j.weighted && isNumber(value) && !countsEdges.MatchString(name) {
			numbers = append(numbers, name)
		}
	}
	switch {
	case lists == 1:
		return j.bad(e.Line, errors.New("one end is a list, and an edge has one node at each end; write a record for each pair"))
	case j.weighted || j.Nodes || j.Columns != "" || len(numbers) != 1 || textOf(fields[numbers[0]]) == "1":
		return j.emit(e, fields)
	}
	flag := func(role string) string { return j.columnsFlag(role + "=" + numbers[0]) }
	return ask(fmt.Errorf("line %d: it is not clear what the numbers in the field %.40q mean for the edges", e.Line, numbers[0]),
		Choice{flag(roleWeight), "weights"}, Choice{flag(roleDistance), "distances"}, Choice{flag(roleTime), "times"}, Choice{flag("skip"), "nothing of use"})
}

// countsEdges matches the names of numbers that tell edges apart.
var countsEdges = regexp.MustCompile(`^(key|index|id)$|(_id|Id|ID)$`)

func isNumber(value any) bool {
	_, ok := value.(json.Number)
	return ok
}

// rowFields names the parts of an edge such as ["a", "b", 2] or ["a", "b", {"weight": 2}]. One without a role has its number.
func (j *jsonReader) rowFields(row []any) map[string]any {
	fields := map[string]any{}
	for k, value := range row {
		name := strconv.Itoa(k + 1)
		if k < 2 && !j.given.has(roleSource) {
			name = edgeRoles[k]
		}
		for role, place := range j.given.places {
			if place == k {
				name = role
			}
		}
		if inner, isObject := value.(map[string]any); isObject && k >= 2 {
			maps.Copy(inner, fields)
			fields = inner
		} else if !slices.Contains(j.given.skipped, k) {
			fields[name] = value
		}
	}
	return fields
}
