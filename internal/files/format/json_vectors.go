package format

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/api"
)

// isVector reports whether text starts and ends as an array of numbers.
func isVector(text string) bool {
	inner, opened := strings.CutPrefix(text, "[")
	inner = strings.TrimSpace(inner)
	return opened && strings.HasSuffix(inner, "]") && strings.ContainsAny(inner[:1], "-0123456789")
}

// vectorName matches the names that say that a list is a vector, such as text_embedding
// or titleVector. Features and values may be anything.
var vectorName = regexp.MustCompile(`(?i)embedding|vector|(^|[^a-z])(embed|emb|vec)s?($|[^a-z])`)

// listsIn returns the lists of numbers in a record, by their paths, also those in quotes as databases write
// them. A path may lead through a list of one object. Under a vector's name, faulty lists and base64 count too.
func (j *jsonReader) listsIn(record gjson.Result, prefix string) (lists []member) {
	for _, m := range membersOf(record) {
		m.key = prefix + m.key
		inner := m.value
		if inner.IsArray() && firstOf(inner).IsObject() && inner.Get("#").Int() == 1 {
			inner = firstOf(inner)
		}
		switch {
		case m.key == "attrs" || slices.Contains(j.given.skippedNames, m.key):
		case isVector(m.value.Raw) || isVector(m.value.Str) || j.isMeantAsVector(m):
			lists = append(lists, m)
		case inner.IsObject() && strings.Count(m.key, ".") < maxNesting:
			lists = append(lists, j.listsIn(inner, m.key+".")...)
		}
	}
	return lists
}

func (j *jsonReader) isMeantAsVector(m member) bool {
	if m.value.Type != gjson.String && (!m.value.IsArray() || firstOf(m.value).IsObject()) {
		return false
	}
	if m.key == roleVector || strings.EqualFold(m.key, j.given.names[roleVector]) {
		return true
	}
	var v api.Vector
	return isName(m.key, roleVector) && vectorName.MatchString(m.key) && (m.value.IsArray() || v.UnmarshalJSON([]byte(m.value.Raw)) == nil && len(v) > 1)
}

// vectorsIn returns the lists that may be a record's vector: the one that --columns names, or the one
// with a usual name, or those with a telling name, or all under --vectors.
func (j *jsonReader) vectorsIn(record gjson.Result) []member {
	lists := j.listsIn(record, "")
	if chosen := strings.ToLower(j.given.names[roleVector]); chosen != "" {
		return slices.DeleteFunc(lists, func(m member) bool {
			return !slices.Contains([]string{chosen, "data." + chosen}, strings.ToLower(m.key))
		})
	}
	if k := named(keysOf(lists), roleVector); k >= 0 {
		return lists[k : k+1]
	}
	telling := slices.DeleteFunc(slices.Clone(lists), func(m member) bool { return !vectorName.MatchString(m.key) })
	switch {
	case j.Vectors && len(telling) == 0:
		return lists
	case j.Nodes && !j.Vectors:
		return nil
	}
	return telling
}

// jsonVector is a member that is taken for a vector, with its numbers.
type jsonVector struct {
	member
	numbers api.Vector
	err     error
}

func vectorOf(m member) jsonVector {
	v, text := jsonVector{member: m}, m.value.Raw
	if isVector(m.value.Str) {
		text = m.value.Str
	}
	v.err = v.numbers.UnmarshalJSON([]byte(text))
	return v
}

// cutVector returns a record's vector, if it has one, and the text without it. That saves decoding the numbers twice.
func (j *jsonReader) cutVector(text string) (vector jsonVector, rest string, err error) {
	vectors := j.vectorsIn(gjson.Parse(text))
	switch {
	case len(vectors) == 0:
		return vector, text, nil
	case len(vectors) > 1:
		return vector, text, j.askVector("several lists may be the vector", keysOf(vectors))
	}
	vector = vectorOf(vectors[0])
	before := strings.TrimSpace(text[:vector.start])
	after, more := strings.CutPrefix(strings.TrimSpace(text[vector.value.Index+len(vector.value.Raw):]), ",")
	if !more {
		before = strings.TrimSuffix(before, ",")
	}
	return vector, before + after, nil
}

// passNode passes on the node of a record. One with a vector is numbered if it has no id.
func (j *jsonReader) passNode(r record) error {
	n, err := j.nodeOf(r), r.vector.err
	if r.vector.value.Raw == "" {
		j.seen.nodes++
		return j.node(n)
	}
	if j.seen.vectors++; j.seen.vectors == 1 && r.vector.key != "" {
		j.detail("vector = %.60q", r.vector.key)
	}
	n.Vector, n.checked = r.vector.numbers, true
	if err == nil && r.fields == nil {
		err = errors.New("the line is not JSON")
	}
	if err != nil {
		if n.ID == "" {
			j.Numbered++ // the rows that follow keep their numbers
		}
		return j.bad(r.line, err)
	}
	if len(j.first) < sampledVectors {
		j.first = append(j.first, slices.Clone(n.Vector))
	}
	switch {
	case n.ID == "":
		return j.numbered(n)
	case j.ids[n.ID]:
		return ask(fmt.Errorf("line %d: the id %.60q repeats", r.line, n.ID),
			Choice{j.columnsFlag("skip=" + r.idKey), "a node for each record"}, Choice{j.columnsFlag("id=" + r.idKey), "the last record of each id"})
	case j.ids != nil:
		j.ids[n.ID] = true
	}
	return j.node(n)
}

// notVectors are the fields that hold positions.
var notVectors = []string{"coords", "pin", "pos", "position"}

// checkNoVector asks about a record without ends or a vector, if it has what may be vectors.
func (j *jsonReader) checkNoVector(record gjson.Result, line int) error {
	if j.Nodes || j.events || j.given.has(roleVector) {
		return nil
	}
	if paths := placesIn(record, "", j.holdsRecords); len(paths) > 0 && j.Records == "" {
		return askRecords(fmt.Sprintf("line %d: the record has records within it", line), paths)
	}
	lists := slices.DeleteFunc(keysOf(j.listsIn(record, "")), func(key string) bool { return slices.Contains(notVectors, key) })
	if len(lists) == 0 || j.seen.vectors > 0 {
		return nil
	}
	return j.askVector(fmt.Sprintf("line %d: the numbers under %.60q may be the vector", line, lists[0]), lists,
		Choice{j.columnsFlag("skip=" + strings.Join(lists, ",skip=")), "no vectors"})
}
