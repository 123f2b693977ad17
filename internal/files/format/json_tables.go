package format

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

// maxJSONColumns is the most keys that an object of columns has. More keys are ids.
const maxJSONColumns = 200

// tableReader returns the function that reads a table, or nil if the value is none. A table is rows beside
// "columns" as pandas writes them, rows below a header that names the ends, columns, or a square of numbers.
func (j *jsonReader) tableReader(value gjson.Result) func() error {
	if first := firstOf(value); value.IsArray() {
		switch width := first.Get("#").Int(); {
		case !first.IsArray():
		case j.namesEnds(textsOf(first)) || j.namesTexts(textsOf(first)):
			return func() error { return j.readRows(textsOf(first), valuesOf(value)[1:], nil) }
		case width == value.Get("#").Int() && !j.given.has(roleSource) && (width > 3 || j.matrixRole() != ""): // three may be an edge
			return j.squareReader(valuesOf(value))
		}
		return nil
	}
	if names, rows := value.Get("columns"), value.Get("data"); names.IsArray() && rows.IsArray() && firstOf(rows).IsArray() {
		return func() error { return j.readRows(textsOf(names), valuesOf(rows), valuesOf(value.Get("index"))) }
	}
	members := membersOf(value)
	if k := j.leadingColumn(members); k >= 0 {
		return func() error { return j.readColumns(members, members[k].value) }
	}
	return nil
}

func textsOf(list gjson.Result) (texts []string) {
	for _, value := range valuesOf(list) {
		texts = append(texts, value.String())
	}
	return texts
}

func (j *jsonReader) namesVector(name string) bool {
	if chosen := j.given.names[roleVector]; chosen != "" {
		return strings.EqualFold(chosen, name)
	}
	return vectorName.MatchString(name) || isName(name, roleVector)
}

// squareReader returns the function that reads rows as the array that they are, or nil unless they are a square of numbers.
func (j *jsonReader) squareReader(rows []gjson.Result) func() error {
	var data []byte
	for _, row := range rows {
		values := valuesOf(row)
		if len(values) != len(rows) || slices.ContainsFunc(values, func(v gjson.Result) bool { return v.Type != gjson.Number }) {
			return nil
		}
		for _, v := range values {
			data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v.Num))
		}
	}
	a := array{kind: 'f', size: 8, order: binary.LittleEndian, shape: []int{len(rows), len(rows)}}
	return func() error { return j.readArray(a, bytes.NewReader(data), rowFacts{}) }
}

// readRows reads rows whose values have names. The index, if any, comes before them as it does in CSV.
func (j *jsonReader) readRows(names []string, rows, index []gjson.Result) error {
	indexed := len(index) == len(rows) && !j.namesEnds(names) && named(names, roleID) < 0
	if indexed {
		// Numbers under a name of their own are a vector, unless they may be a matrix.
		isNamedRow := index[0].Type == gjson.String && isVector(rows[0].Raw) && len(rows) != len(names)
		j.Vectors = j.Vectors || isNamedRow && !j.Nodes && j.Columns == ""
		names = append([]string{""}, names...)
	}
	return j.readTable(names, slices.Index(names, ""), len(rows), j.rowSource(rows, func(i int) row {
		values := valuesOf(rows[i])
		if indexed {
			values = append([]gjson.Result{index[i]}, values...)
		}
		r := jsonRow(values)
		if len(values) != len(names) {
			r.broken = fmt.Errorf("the row has %d values, and there are %d columns", len(values), len(names))
		}
		return r
	}))
}

// rowSource gives each row the line of a value. Any goroutine may call rowAt.
func (j *jsonReader) rowSource(starts []gjson.Result, rowAt func(i int) row) rowSource {
	return func(lo, hi int) (func() []row, error) {
		lines := make([]int, hi-lo)
		for k := range lines {
			lines[k] = j.lineOf(starts[lo+k])
		}
		return func() []row {
			rows := make([]row, len(lines))
			for k := range rows {
				rows[k] = rowAt(lo + k)
				rows[k].line = lines[k]
			}
			return rows
		}, nil
	}
}

func jsonRow(values []gjson.Result) (r row) {
	for _, value := range values {
		c := cell{text: value.Raw, boolean: value.IsBool()}
		if value.Type == gjson.String || value.Type == gjson.Null {
			c = cell{text: value.Str, quoted: true}
		}
		r.cells = append(r.cells, c)
	}
	return r
}

// leadingColumn returns the member that is a column of vectors or texts, or of sources beside one of targets, or −1.
// A column is a list, or an object with a value under each row's index.
func (j *jsonReader) leadingColumn(members []member) int {
	if len(members) > maxJSONColumns {
		return -1
	}
	ends := make([]string, len(members))
	for k, m := range members {
		first := firstOf(m.value)
		// Beside other values, an object has the named vectors of one record.
		if isVector(first.Raw) && j.namesVector(m.key) && (m.value.IsArray() || allAre(members, gjson.Result.IsObject)) {
			return k
		}
		if j.isTextColumn(m) && (allAre(members, gjson.Result.IsArray) || allAre(members, gjson.Result.IsObject)) {
			return k
		}
		if isID := first.Type == gjson.String || first.Type == gjson.Number && !strings.Contains(first.Raw, "."); isID && j.roleOf(m.key) != "" && !j.hasID(m.value) {
			ends[k] = m.key
		}
	}
	if !j.namesEnds(ends) {
		return -1
	}
	return slices.IndexFunc(ends, func(name string) bool { return j.roleOf(name) == roleSource })
}

// readColumns reads a table that is stored by columns. One that does not fit the rows is left out if it has no role.
func (j *jsonReader) readColumns(members []member, leading gjson.Result) error {
	var names []string
	var columns [][]gjson.Result
	index, lead := keysOf(membersOf(leading)), valuesOf(leading)
	for _, m := range members {
		if m.key == "ids" {
			m.key = "id"
		}
		switch values := valuesOf(m.value); {
		case len(values) == len(lead) && slices.Equal(keysOf(membersOf(m.value)), index):
			names, columns = append(names, m.key), append(columns, values)
		case len(values) > 0 && (j.roleOf(m.key) != "" || m.key == "id"):
			return fmt.Errorf("line %d: %.40q does not have one value for each of the %d rows, in their order", j.lineOf(m.value), m.key, len(lead))
		case len(values) > 0:
			j.omit(fmt.Sprintf("%.40q", m.key))
		}
	}
	if index != nil && !j.namesEnds(names) && named(names, roleID) < 0 {
		name := "id"
		if j.namesTexts(names) { // the next file has the same index
			name = ""
		}
		names, columns = slices.Insert(names, 0, name), slices.Insert(columns, 0, slices.Collect(leading.Keys()))
	}
	return j.readTable(names, -1, len(lead), j.rowSource(lead, func(i int) row {
		values := make([]gjson.Result, len(columns))
		for k, column := range columns {
			values[k] = column[i]
		}
		return jsonRow(values)
	}))
}
