package format

import (
	"encoding/json"
	"errors"
	"maps"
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

// cutVector returns the key and the text of a record's vector, if it has one under a
// known name, and the record with null in its place. It saves decoding the numbers twice.
func (j *jsonReader) cutVector(text string) (key, vector, rest string) {
	chosen, bestRank := j.given.names[roleVector], 0
	for _, m := range membersOf(gjson.Parse(text)) {
		rank := slices.Index(synonyms[roleVector], plain(m.key))
		found := ""
		switch {
		case chosen != "" && strings.EqualFold(chosen, m.key):
			found = vectorText(m.value, true)
		case chosen == "" && rank >= 0:
			found = vectorText(m.value, rank == 0)
			if found == "" && vectorName.MatchString(m.key) && looksLikeVector(m.value) {
				found = m.value.Raw
			}
		}
		if found != "" && (vector == "" || rank < bestRank) {
			key, vector, bestRank = m.key, found, rank
			rest = text[:m.value.Index] + "null" + text[m.value.Index+len(m.value.Raw):]
		}
	}
	return key, vector, rest
}

// vectorText returns a list of numbers, also one in quotes as databases write it, or "".
// If the value is sure to be meant as a vector, any other text is taken for base64.
func vectorText(value gjson.Result, sure bool) string {
	switch {
	case isVector(value.Raw):
		return value.Raw
	case isVector(value.Str):
		return value.Str
	case sure && (value.Type == gjson.String || value.IsArray()):
		return value.Raw
	}
	return ""
}

// looksLikeVector reports whether a value is a list, if a faulty one, or base64 of some numbers.
func looksLikeVector(value gjson.Result) bool {
	var v api.Vector
	return value.IsArray() || value.Type == gjson.String && v.UnmarshalJSON([]byte(value.Raw)) == nil && len(v) > 1
}

// isEdgeWithList reports whether a record with a list of numbers under a key is an edge.
func (j *jsonReader) isEdgeWithList(r record, key string) bool {
	source, target := j.holder(r.fields, roleSource), j.holder(r.fields, roleTarget)
	switch {
	case source == "" || target == "" || j.Nodes || j.Vectors || j.given.has(roleVector):
		return false
	case j.given.has(roleSource) || !vectorName.MatchString(key):
		return true
	}
	j.notice("the records were read as nodes with vectors; if they are edges, pass --columns source=%.40s,target=%.40s", source, target)
	return false
}

func (j *jsonReader) vectorRecord(vector string, r record, line int) error {
	maps.DeleteFunc(r.fields, func(_ string, value any) bool { return value == nil })
	n := j.nodeOf(r, j.idKeyOf(r), line)
	err := (*api.Vector)(&n.Vector).UnmarshalJSON([]byte(vector))
	if err == nil && r.fields == nil {
		err = errors.New("the line is not JSON")
	}
	if err == nil {
		return j.passNode(n)
	}
	if n.ID == "" {
		j.Numbered++ // the rows that follow keep their numbers
	}
	return j.bad(line, err)
}

// numberList is a list of numbers within a record.
type numberList struct {
	key    string // with dots between the levels
	values []any
	remove func()
}

// notVectors are the fields that hold positions, and the attributes of embedd's own nodes.
var notVectors = []string{"attrs", "coords", "pin", "pos", "position"}

// numberLists returns the lists of numbers in a record, at any depth. A key may also
// lead through a list of one object.
func numberLists(fields map[string]any) (lists []numberList) {
	for key, value := range fields {
		list, _ := value.([]any)
		if len(list) == 1 {
			value = list[0]
		}
		if inner, ok := value.(map[string]any); ok && key != "attrs" {
			for _, found := range numberLists(inner) {
				found.key = key + "." + found.key
				lists = append(lists, found)
			}
		} else if len(list) > 0 && isNumber(list[0]) {
			lists = append(lists, numberList{key: key, values: list, remove: func() { delete(fields, key) }})
		}
	}
	slices.SortFunc(lists, func(a, b numberList) int { return strings.Compare(a.key, b.key) })
	return lists
}

func isNumber(value any) bool {
	_, ok := value.(json.Number)
	return ok
}

// takeVector removes from a record the one list that the options or its name mark as
// the vector, and returns its text, or "".
func (j *jsonReader) takeVector(fields map[string]any) string {
	chosen := j.given.names[roleVector]
	if j.Nodes && !j.Vectors && chosen == "" {
		return ""
	}
	lists := numberLists(fields)
	if chosen != "" || !j.Vectors || len(lists) > 1 {
		lists = slices.DeleteFunc(lists, func(l numberList) bool {
			if chosen != "" {
				return !strings.EqualFold(chosen, l.key) && !strings.EqualFold(chosen, "data."+l.key)
			}
			return !vectorName.MatchString(l.key)
		})
	}
	if len(lists) != 1 {
		return ""
	}
	if j.seen.vectors == 0 {
		j.detail("vector = %.60q", lists[0].key)
	}
	lists[0].remove()
	return encode(lists[0].values)
}

// noteLists remembers the attribute that is most like a vector.
func (j *jsonReader) noteLists(attrs map[string]any) {
	for _, list := range numberLists(attrs) {
		if len(list.values) > max(1, len(j.list.values)) && !slices.Contains(notVectors, list.key) {
			j.list = list
		}
	}
}
