package format

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

// readArray reads a list of records, or of rows below a header.
func (j *jsonReader) readArray(list gjson.Result) error {
	if isVector(list.Raw) {
		return j.element(list)
	}
	elements := list.Array()
	if j.isMatrix(elements) {
		return j.readMatrix(elements, nil)
	}
	if len(elements) > 0 && elements[0].IsArray() {
		if names := textsOf(elements[0]); j.namesEnds(names) {
			return j.readRows(names, elements[1:], nil)
		}
	}
	for _, element := range elements {
		if err := j.element(element); err != nil {
			return err
		}
	}
	return nil
}

func textsOf(list gjson.Result) (texts []string) {
	for _, value := range list.Array() {
		texts = append(texts, value.String())
	}
	return texts
}

// nameOf returns the place of the first name that has a role for an edge, or −1.
func (j *jsonReader) nameOf(names []string, role string) int {
	return slices.IndexFunc(names, func(name string) bool { return j.meaning(name).role == role })
}

func (j *jsonReader) namesEnds(names []string) bool {
	return j.nameOf(names, roleSource) >= 0 && j.nameOf(names, roleTarget) >= 0
}

func (j *jsonReader) namesVector(name string) bool {
	if chosen := j.given.names[roleVector]; chosen != "" {
		return strings.EqualFold(chosen, name)
	}
	return vectorName.MatchString(name) || slices.Contains(synonyms[roleVector], plain(name))
}

// tableReader returns the function that reads a table as pandas writes it, or the records
// in the reply of a service. It returns nil for any other document.
func (j *jsonReader) tableReader(document gjson.Result, members []member) func() error {
	columns, rows := document.Get("columns"), document.Get("data")
	if columns.IsArray() && rows.IsArray() && rows.Get("0").IsArray() {
		return func() error { return j.readRows(textsOf(columns), rows.Array(), document.Get("index").Array()) }
	}
	if columns := j.columnsOf(members); columns != nil {
		return func() error { return j.readColumns(columns) }
	}
	var lists []member
	plainValues := map[string]any{}
	for _, m := range members {
		if m.value.IsArray() && m.value.Get("0").IsObject() {
			lists = append(lists, m)
		} else if !m.value.IsObject() {
			plainValues[m.key] = nil
		}
	}
	isEdge := j.holder(plainValues, roleSource) != "" && j.holder(plainValues, roleTarget) != ""
	hasVector := slices.ContainsFunc(members, func(m member) bool { return j.namesVector(m.key) && isVector(m.value.Raw) })
	if len(lists) != 1 || lists[0].key == "children" || isEdge || hasVector || idKey(plainValues) != "" && lists[0].key != "data" {
		return nil
	}
	if len(members) > 1 && !slices.ContainsFunc(members, func(m member) bool { return !m.value.IsArray() }) {
		return nil // the neighbours of each node, of which one has any
	}
	return func() error {
		j.detail("the records under %.40q", lists[0].key)
		return j.readArray(lists[0].value)
	}
}

// readRows reads rows whose values have names. The index, if any, has their ids.
func (j *jsonReader) readRows(names []string, rows, index []gjson.Result) error {
	if j.isMatrix(rows) {
		return j.readMatrix(rows, index)
	}
	areVectors := j.rowsAreVectors(names, rows)
	for k, row := range rows {
		values := row.Array()
		if len(values) != len(names) {
			if err := j.bad(j.lineOf(row), fmt.Errorf("the row has %d values, and there are %d columns", len(values), len(names))); err != nil {
				return err
			}
			continue
		}
		fields := map[string]json.RawMessage{}
		for c, value := range values {
			fields[names[c]] = json.RawMessage(value.Raw)
		}
		if areVectors {
			fields = map[string]json.RawMessage{roleVector: json.RawMessage(row.Raw)}
		}
		if k < len(index) && named(names, roleID) < 0 {
			fields["id"] = json.RawMessage(index[k].Raw)
		}
		if err := j.record(encode(fields), j.lineOf(row)); err != nil {
			return err
		}
	}
	return nil
}

// rowsAreVectors reports whether a table holds only numbers, none of which may be an id.
func (j *jsonReader) rowsAreVectors(names []string, rows []gjson.Result) bool {
	if len(rows) == 0 || !isVector(rows[0].Raw) || strings.ContainsAny(rows[0].Raw[1:], `"[{`) || j.Nodes && !j.Vectors {
		return false
	}
	if j.namesEnds(names) || named(names, roleID) >= 0 || j.given.has(roleID) {
		return false
	}
	startsWithFraction := func(row gjson.Result) bool { return strings.Contains(row.Get("0").Raw, ".") }
	return j.Vectors || slices.Index(names, "0") == 0 || slices.ContainsFunc(rows, startsWithFraction)
}

// columnsOf returns the members that are the columns of a table of edges or vectors, or nil.
// A column is a list, or an object with a value for each row's index.
func (j *jsonReader) columnsOf(members []member) []member {
	const maxColumns = 200 // more keys are ids
	if len(members) > maxColumns {
		return nil
	}
	var names []string
	var columns []member
	holdsVectors := false
	for _, m := range members {
		first := firstOf(m.value)
		if m.value.Type == gjson.JSON && first.Exists() {
			columns = append(columns, m)
		}
		if isID := first.Type == gjson.String || first.Type == gjson.Number && !strings.Contains(first.Raw, "."); isID {
			names = append(names, m.key)
		}
		holdsVectors = holdsVectors || j.namesVector(m.key) && isVector(first.Raw) && (m.value.IsArray() || !j.namesVector(firstKey(m.value)))
	}
	if holdsVectors || j.namesEnds(names) && !j.hasEnds(members[0].value) && !namesNode(members[j.sourceOf(members)].value) {
		return columns
	}
	return nil
}

func (j *jsonReader) sourceOf(members []member) int {
	return slices.IndexFunc(members, func(m member) bool { return j.meaning(m.key).role == roleSource })
}

// namesNode reports whether a value is an object with an id.
func namesNode(value gjson.Result) bool {
	fields, _ := decode(value.Raw).(map[string]any)
	return idKey(fields) != ""
}

// firstOf returns the first value in a list or an object.
func firstOf(collection gjson.Result) (first gjson.Result) {
	if collection.Type == gjson.JSON {
		collection.ForEach(func(_, value gjson.Result) bool {
			first = value
			return false
		})
	}
	return first
}

func firstKey(object gjson.Result) (first string) {
	object.ForEach(func(key, _ gjson.Result) bool {
		first = key.Str
		return false
	})
	return first
}

// readColumns reads a table that is stored by columns.
func (j *jsonReader) readColumns(columns []member) error {
	leading := slices.IndexFunc(columns, func(m member) bool { return j.namesVector(m.key) && isVector(firstOf(m.value).Raw) })
	if leading < 0 {
		leading = j.sourceOf(columns)
	}
	var index []string
	var lines []int
	columns[leading].value.ForEach(func(key, value gjson.Result) bool {
		index, lines = append(index, key.String()), append(lines, j.lineOf(value))
		return true
	})
	rows := map[string]map[string]json.RawMessage{}
	for _, key := range index {
		rows[key] = map[string]json.RawMessage{}
	}
	var names []string
	for _, column := range columns {
		name := column.key
		if name == "ids" {
			name = "id"
		}
		if err := j.fillColumn(rows, name, column.value); err != nil {
			return err
		}
		names = append(names, name)
	}
	indexIsID := columns[leading].value.IsObject() && named(names, roleID) < 0
	for k, key := range index {
		if indexIsID {
			rows[key]["id"] = json.RawMessage(encode(key))
		}
		if err := j.record(encode(rows[key]), lines[k]); err != nil {
			return err
		}
	}
	return nil
}

// fillColumn gives each row its value. A column that does not fit the rows is left out if it has no role.
func (j *jsonReader) fillColumn(rows map[string]map[string]json.RawMessage, name string, column gjson.Result) error {
	values, fits := map[string]string{}, true
	column.ForEach(func(key, value gjson.Result) bool {
		values[key.String()] = value.Raw
		fits = rows[key.String()] != nil
		return fits
	})
	switch hasRole := j.meaning(name).role != "" || name == "id"; {
	case fits && len(values) == len(rows):
		for key, value := range values {
			rows[key][name] = json.RawMessage(value)
		}
	case hasRole:
		return fmt.Errorf("line %d: %.40q does not have one value for each of the %d rows", j.lineOf(column), name, len(rows))
	default:
		j.omit(fmt.Sprintf("%.40q", name))
	}
	return nil
}
