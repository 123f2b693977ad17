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

// keyedReader returns the function that reads an object whose keys are ids, each with a
// vector, its neighbours or a record. It returns nil if the object is itself a record.
func (j *jsonReader) keyedReader(document gjson.Result, members []member) func() error {
	all := func(is func(gjson.Result) bool) bool {
		return !slices.ContainsFunc(members, func(m member) bool { return !is(m.value) && m.value.Type != gjson.Null })
	}
	const maxFields = 12 // of a record whose values are all lists or all objects
	isWrapper := len(members) <= 2 && slices.ContainsFunc(members, func(m member) bool { return m.key == "data" || m.key == "children" })
	isBareVector := len(members) == 1 && j.namesVector(members[0].key)
	isEdge := len(members) <= maxFields && !isVector(members[0].value.Raw) && j.hasEnds(document)
	switch {
	case isWrapper || isBareVector || isEdge:
		return nil
	case all(gjson.Result.IsArray):
		return func() error { return j.readKeyedLists(members) }
	case all(gjson.Result.IsObject):
		return func() error { return j.readKeyedObjects(members) }
	}
	return nil
}

func keysOf(members []member) map[string]bool {
	keys := map[string]bool{}
	for _, m := range members {
		keys[m.key] = true
	}
	return keys
}

// readKeyedLists reads a vector or the neighbours of each id.
func (j *jsonReader) readKeyedLists(members []member) error {
	vectors, err := j.listsAreVectors(members)
	if err != nil {
		return err
	}
	if !vectors {
		return j.readAdjacency(members)
	}
	j.Report.Format = "JSON with a vector for each id"
	for _, m := range members {
		vector := m.value.Raw
		if m.value.Type == gjson.Null {
			vector = "[]"
		}
		key := cmp.Or(j.given.names[roleID], "id")
		if err := j.vectorRecord(vector, record{fields: map[string]any{key: m.key}}, j.lineOf(m.value)); err != nil {
			return err
		}
	}
	return nil
}

// listsAreVectors tells vectors from lists of neighbours, whose ids may be numbers too.
func (j *jsonReader) listsAreVectors(members []member) (bool, error) {
	switch {
	case j.Vectors || j.given.has(roleSource):
		return j.Vectors, nil
	case !slices.ContainsFunc(members, func(m member) bool { return isVector(m.value.Raw) }):
		return false, nil
	case slices.ContainsFunc(members, func(m member) bool { return isVector(m.value.Raw) && strings.Contains(m.value.Raw, ".") }):
		return true, nil
	}
	keys, lengths := keysOf(members), map[int]bool{}
	items, known, repeats := 0, 0, false
	for _, m := range members {
		list, seen := textsOf(m.value), map[string]bool{}
		lengths[len(list)] = true
		for _, item := range list {
			items++
			if keys[item] {
				known++
			}
			repeats = repeats || seen[item]
			seen[item] = true
		}
	}
	switch equalLengths := len(lengths) == 1; {
	case equalLengths && known == 0:
		return true, nil
	case known > 0 && !equalLengths, known == items && !repeats:
		return false, nil
	}
	return false, errors.New("the whole numbers under each id may be its vector or its neighbours; pass --vectors, or --columns source,target for neighbours")
}

// readKeyedObjects reads a record, or the neighbours with their edges' data, of each id.
func (j *jsonReader) readKeyedObjects(members []member) error {
	keys := keysOf(members)
	inner, known, plainValues := 0, 0, false
	for _, m := range members {
		for _, neighbor := range membersOf(m.value) {
			inner++
			if keys[neighbor.key] {
				known++
			}
			plainValues = plainValues || !neighbor.value.IsObject() && neighbor.value.Type != gjson.Number
		}
	}
	first := recordOf(decode(members[0].value.Raw))
	areRecords := j.Nodes || j.hasEnds(members[0].value) && known < inner || len(numberLists(first.fields)) > 0 && plainValues
	switch {
	case areRecords:
	case !plainValues && (2*known >= inner || j.given.has(roleSource)):
		return j.readAdjacency(members)
	default:
		return errors.New("the object under each key has no vector, no source and target, and few other keys as neighbours; " +
			"for attributes pass the file with --nodes, for neighbours pass --columns source,target, and write a table of numbers as CSV")
	}
	for _, m := range members {
		fields, ok := decode(m.value.Raw).(map[string]any)
		if !ok {
			fields = map[string]any{}
		}
		if fields["id"] == nil {
			fields["id"] = m.key
		}
		if err := j.record(encode(fields), j.lineOf(m.value)); err != nil {
			return err
		}
	}
	return nil
}

// readAdjacency reads each key as a node, and what it holds as its neighbours.
func (j *jsonReader) readAdjacency(members []member) error {
	j.Report.Format = "adjacency JSON"
	for _, m := range members {
		if err := j.passNode(Node{ID: m.key, Line: j.lineOf(m.value)}); err != nil {
			return err
		}
	}
	return j.readNeighbors(members, false)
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
	m.value.ForEach(func(key, item gjson.Result) bool {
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
		return true
	})
	return links
}

// readNeighbors passes on the edges of adjacency lists. If both ends list each edge
// alike, and the graph is not said to be directed, the edge counts once.
func (j *jsonReader) readNeighbors(members []member, directed bool) error {
	var links []link
	for _, m := range members {
		links = append(links, j.linksOf(m)...)
	}
	role := j.valueRole()
	if len(links) > 0 && links[0].value != nil && len(members) > 2 && len(links) >= len(members)*len(members) && role == "" {
		return errors.New("the file gives a number for every pair; say what they are with --matrix distances or --matrix weights")
	}
	j.AllPairs = role == roleDistance && len(members) > 2 && len(links) >= len(members)*(len(members)-1)
	once, passed := !directed && isSymmetric(links), map[string]bool{}
	for k, l := range links {
		if k > 0 && links[k-1].Source != l.Source {
			passed[links[k-1].Source] = true
		}
		if once && passed[l.Target] {
			j.Skipped[mirrorsSkipped]++
			continue
		}
		if weight, err := strconv.ParseFloat(textOf(l.value), 64); err == nil && weight == 0 && role == roleWeight {
			j.Skipped["zeros"]++
			continue
		}
		if l.value != nil && role != "" {
			l.fields = map[string]any{cmp.Or(j.given.names[role], role): l.value}
		} else if l.value != nil {
			j.notice("left out the number beside each neighbour; to use it, pass --matrix weights or --matrix distances")
		}
		if err := j.passEdge(l.Edge, l.fields); err != nil {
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
