package format

import (
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

// edgeShape is the keys of a line that was an edge. Once the reader has settled and reported their roles,
// tasks can make edges of the lines with the same keys and plain values. All others are left to the reader.
type edgeShape struct {
	keys    []shapeKey
	numbers numberReader
	times   *timeReader // or nil
}

type shapeKey struct {
	name string
	role int  // in edgeRoles, or −1
	asks bool // whether a number here may lead to a question
}

// isPlain reports whether a value is its text, and cannot make a record anything but an edge.
func isPlain(value gjson.Result) bool {
	special := strings.HasPrefix(value.Str, "[") || value.Str == "node" || value.Str == "relationship"
	return value.Type != gjson.JSON && value.Type != gjson.Null && !special && !strings.Contains(value.Raw, `\`)
}

// learnShape keeps that of the first line that has one. The line has been passed on, with these fields.
func (j *jsonReader) learnShape(text string, fields map[string]any) {
	if j.shape.Load() != nil || j.line == 0 || !j.searched || j.Records != "" || j.given.has(roleVector) || len(j.given.skippedNames) > 0 {
		return
	}
	shape := &edgeShape{numbers: j.numbers, times: j.times}
	for _, m := range membersOf(gjson.Parse(text)) {
		if fields[m.key] == nil || !isPlain(m.value) || isName(m.key, roleVector) {
			return
		}
		role := j.roleOf(m.key)
		key := shapeKey{m.key, -1, role == "" && !j.weighted && j.Columns == "" && !countsEdges.MatchString(m.key)}
		if j.holder(fields, role) == m.key {
			key.role = slices.Index(edgeRoles, role)
		}
		shape.keys = append(shape.keys, key)
	}
	if len(shape.keys) == len(fields) { // no key repeats
		j.shape.Store(shape)
	}
}

// edge returns that of a line, if it has the shape and no fault.
func (s *edgeShape) edge(text string, line int) (e Edge, ok bool) {
	if s == nil || text[0] != '{' || !gjson.Valid(text) {
		return e, false
	}
	var texts [5]string // by edgeRoles
	rest := s.keys
	gjson.Parse(text).ForEach(func(key, value gjson.Result) bool {
		if ok = len(rest) > 0 && key.Str == rest[0].name && isPlain(value) && (value.Type != gjson.Number || !rest[0].asks); !ok {
			return false
		}
		if role := rest[0].role; role >= 0 && value.Type == gjson.String {
			texts[role] = value.Str
		} else if role >= 0 {
			texts[role] = strings.TrimSuffix(value.Raw, ".0") // as in textOf
		}
		rest = rest[1:]
		return true
	})
	e = Edge{Source: texts[0], Target: texts[1], Line: line}
	ok = ok && len(rest) == 0 && s.numbers.edgeValues(&e, texts[2], texts[3]) == nil
	if when := texts[4]; ok && !missing(when) {
		if s.times == nil {
			return e, false
		}
		var err error
		e.Time, err = s.times.read(when)
		ok = err == nil
	}
	return e, ok
}
