package format

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

// isKeyed reports whether the keys of an object are ids: its values are all lists or all objects, and it is no record.
func (j *jsonReader) isKeyed(object gjson.Result, members []member) bool {
	if len(members) == 0 || !allAre(members, gjson.Result.IsArray) && !allAre(members, gjson.Result.IsObject) {
		return false
	}
	first := members[0]
	isWrapper := len(members) <= 2 && (object.Get("data").Exists() || hasChildren(object)) ||
		len(members) == 1 && (j.namesVector(first.key) || firstOf(first.value).IsObject() && first.value.IsArray())
	// A vocabulary has the words "from" and "to" too.
	return !isWrapper && (len(members) > maxListed || isVector(first.value.Raw) || !j.hasEnds(object))
}

func allAre(members []member, is func(gjson.Result) bool) bool {
	return !slices.ContainsFunc(members, func(m member) bool { return !is(m.value) && m.value.Type != gjson.Null })
}

// readKeyed reads the vector, the record or the neighbours of each id.
func (j *jsonReader) readKeyed(members []member) error {
	keys := map[string]bool{}
	for _, m := range members {
		keys[m.key] = true
	}
	decide := j.listsAreVectors
	if slices.ContainsFunc(members, func(m member) bool { return m.value.IsObject() }) {
		decide = j.objectsAreRecords
	}
	areNodes, err := decide(members, keys)
	if err != nil {
		return err
	}
	err = each(members, func(m member) error {
		switch line := j.lineOf(m.value); {
		case !areNodes || m.value.Type == gjson.Null:
			return j.passNode(record{id: m.key, line: line})
		case m.value.IsArray():
			return j.passNode(record{id: m.key, fields: map[string]any{}, vector: vectorOf(member{value: m.value}), line: line})
		default:
			return j.record(j.parse(m.value.Raw), m.key, line)
		}
	})
	if err != nil || areNodes {
		return err
	}
	return j.readNeighbors(members, false)
}

// listsAreVectors tells vectors from lists of neighbours, whose ids may be numbers too.
func (j *jsonReader) listsAreVectors(members []member, keys map[string]bool) (bool, error) {
	switch {
	case j.Vectors || j.given.has(roleSource):
		return j.Vectors, nil
	case !slices.ContainsFunc(members, func(m member) bool { return isVector(m.value.Raw) }):
		return false, nil
	case slices.ContainsFunc(members, func(m member) bool { return isVector(m.value.Raw) && strings.Contains(m.value.Raw, ".") }):
		return true, nil
	}
	lengths, someKeys, otherKeysOnly := map[int]bool{}, false, true
	for _, m := range members {
		seen, list := map[string]bool{}, valuesOf(m.value)
		lengths[len(list)] = true
		for _, item := range list {
			someKeys = someKeys || keys[item.Raw]
			otherKeysOnly = otherKeysOnly && keys[item.Raw] && !seen[item.Raw]
			seen[item.Raw] = true
		}
	}
	switch {
	case len(lengths) == 1 && !someKeys:
		return true, nil
	case len(lengths) > 1 && someKeys, otherKeysOnly:
		return false, nil
	}
	return false, ask(errors.New("the whole numbers under each id may be its vector or its neighbours"),
		Choice{"--vectors", "vectors"}, Choice{"--columns source,target", "neighbours"})
}

// objectsAreRecords tells records from neighbours with their edges' data. The keys of those are ids too.
func (j *jsonReader) objectsAreRecords(members []member, keys map[string]bool) (bool, error) {
	first := members[0].value
	if j.Nodes || j.hasText(first) || len(j.listsIn(first, "")) > 0 && !firstOf(first).IsObject() || len(j.vectorsIn(first)) > 0 {
		return true, nil
	}
	hasNeighbor := func(m member) bool {
		return slices.ContainsFunc(membersOf(m.value), func(inner member) bool { return keys[inner.key] })
	}
	switch hasNeighbors := slices.ContainsFunc(members, hasNeighbor); {
	case !hasNeighbors && j.hasEnds(first):
		return true, nil
	case hasNeighbors || j.given.has(roleSource):
		return false, nil
	}
	return false, errors.New("the object under each key has no vector, no source and target, and no other key as a neighbour; for texts pass --text, for attributes pass the file with --nodes, " +
		"for neighbours pass --columns source,target, for records further in pass --records, and write a table of numbers as CSV")
}

// link is an edge as one of its ends lists it.
type link struct {
	Edge
	fields map[string]any
	value  any // a number without a name, or nil
}

// linksOf reads neighbours in the forms ["b"], [{"id": "b"}], [["b", 2]], {"b": 2} and {"b": {"weight": 2}}.
func (j *jsonReader) linksOf(m member) (links []link) {
	if m.value.Type == gjson.Null {
		return nil
	}
	for key, item := range m.value.All() {
		l, data := link{Edge: Edge{Source: m.key, Line: j.lineOf(item)}}, decode(item.Raw)
		fields, isObject := data.(map[string]any)
		switch pair, _ := data.([]any); {
		case m.value.IsObject():
			l.Target = key.Str
		case isObject:
			name := cmp.Or(j.holder(fields, roleTarget), idKey(fields))
			l.Target = textOf(fields[name])
			delete(fields, name)
		case len(pair) == 2 && !strings.HasPrefix(m.key, "["): // unless the ids are themselves pairs
			l.Target, data = textOf(pair[0]), pair[1]
		default:
			l.Target, data = textOf(data), nil
		}
		if l.fields, isObject = data.(map[string]any); !isObject {
			l.value = data
		}
		links = append(links, l)
	}
	return links
}

// readNeighbors passes on the edges of adjacency lists. If both ends list each edge
// alike, and the graph is not said to be directed, the edge counts once.
func (j *jsonReader) readNeighbors(members []member, directed bool) error {
	j.Report.Format = "adjacency JSON"
	var links []link
	for _, m := range members {
		links = append(links, j.linksOf(m)...)
	}
	role := j.matrixRole()
	if role == "" && slices.ContainsFunc(links, func(l link) bool { return isNumber(l.value) && textOf(l.value) != "1" }) {
		return ask(errors.New("it is not clear what the number beside each neighbour is"), matrixChoices...)
	}
	j.AllPairs = role == roleDistance && len(members) > 2 && len(links) >= len(members)*(len(members)-1)
	once, passed := !directed && isSymmetric(links), map[string]bool{}
	for k, l := range links {
		if k > 0 && links[k-1].Source != l.Source {
			passed[links[k-1].Source] = true
		}
		if l.value != nil {
			l.fields = map[string]any{cmp.Or(j.given.names[role], role, "values"): l.value}
		}
		if once && passed[l.Target] {
			j.Skipped[mirrorsSkipped]++
		} else if weight, err := strconv.ParseFloat(textOf(l.value), 64); err == nil && weight == 0 && role == roleWeight {
			j.Skipped["zeros"]++
		} else if err := j.passEdge(l.Edge, l.fields); err != nil {
			return err
		}
	}
	return nil
}

func isSymmetric(links []link) bool {
	balance := map[[3]string]int{}
	for _, l := range links {
		key := [3]string{min(l.Source, l.Target), max(l.Source, l.Target), fmt.Sprint(l.fields, l.value)}
		balance[key] += strings.Compare(l.Source, l.Target)
		if balance[key] == 0 {
			delete(balance, key)
		}
	}
	return len(balance) == 0
}
