package format

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// coordinateColumns returns how many columns after the first are coordinates, as
// WriteCSV names them.
func coordinateColumns(names []string) int {
	for dim := len(names) - 1; dim >= 1 && names[0] == "id"; dim-- {
		if slices.Equal(names[1:dim+1], axisNames(dim)) {
			return dim
		}
	}
	return 0
}

// canonicalNumber matches numbers that read back as they were written, unlike 007 or 1e5.
var canonicalNumber = regexp.MustCompile(`^(0|-?[1-9][0-9]*|-?(0|[1-9][0-9]*)\.[0-9]+)$`)

func (t *table) readNodes() error {
	id, coordinates := t.columnFor(roleID), coordinateColumns(t.names)
	if id < 0 {
		id = max(0, t.index)
	}
	clear(t.column)
	if t.numbersRows = t.describesRows(id); !t.numbersRows {
		t.column[roleID] = id
		if k := findName(t.Kinds, kindInName(t.name(id))); k >= 0 && t.Nodes && t.Kind == "" {
			t.Kind = t.Kinds[k]
		}
	}
	t.describe()
	if t.Positions && coordinates > 0 && t.names[1] == "x" {
		coordinates = 0
	} else if coordinates > 0 {
		t.notice("left out the coordinates; to take them as vectors, pass --vectors")
	}
	attrs := t.attrReader(func(k int) bool { return k <= coordinates && coordinates > 0 })
	return t.parse(func(p *part, r *row) {
		n, fault := Node{ID: t.text(r.at(id)), Attrs: attrs(*r), Line: r.line}, t.checkWidth(r)
		p.then(func() error { return t.rowNode(n, fault) })
	})
}

// rowNode passes on the node of a row, or its fault.
func (t *table) rowNode(n Node, fault error) error {
	switch {
	case fault != nil:
		return t.badRow(n.Line, fault)
	case t.numbersRows:
		return t.numbered(n)
	}
	return t.node(n)
}

// attrReader returns the function that gives a row's attributes: all columns but the
// id, and those that are taken or left out.
func (t *table) attrReader(taken func(column int) bool) func(row) map[string]any {
	columns := t.columnsWhere(func(k int) bool { return !taken(k) && k != t.at(roleID) && !slices.Contains(t.given.skipped, k) })
	keys, marks := make([]string, len(columns)), make([]string, len(columns))
	// Quotes mark text, unless everything is quoted.
	allQuoted := len(t.header.cells) > 0 && !slices.ContainsFunc(t.header.cells, func(c cell) bool { return !c.quoted })
	for a, k := range columns {
		switch {
		case t.name(k) != "":
			keys[a] = t.text(bareName(t.name(k)))
		case len(keys) == 1 || k == t.at(roleLabel):
			keys[a] = "label"
		default:
			keys[a] = fmt.Sprint("column", k+1)
		}
		marks[a] = t.decimalMark(k)
	}
	for a, name := range keys { // an export's prefix stays where another column has the bare name
		if key := attrKey(name); !slices.Contains(keys, key) {
			keys[a] = key
		}
	}
	if len(keys) > 0 {
		t.detail("attributes %q", keys)
	}
	return func(r row) map[string]any {
		attrs := map[string]any{}
		for a, k := range columns {
			text := strings.Clone(r.at(k)) // so that it does not keep its block in memory
			if number, ok := asNumber(text, marks[a]); ok && (!r.cells[k].quoted || allQuoted) {
				attrs[keys[a]] = number
			} else if text != "" && r.cells[k].boolean {
				attrs[keys[a]] = text == "true"
			} else if object := asObject(text); object != nil {
				attrs[keys[a]] = object
			} else if text != "" {
				attrs[keys[a]] = t.text(text)
			}
		}
		return attrs
	}
}

// asObject returns the JSON object that a cell holds, or nil.
func asObject(text string) (object map[string]any) {
	if strings.HasPrefix(text, "{") {
		object, _ = decode(text).(map[string]any)
	}
	return object
}

// decimalMark returns that of a column of numbers, and "" for any other column.
func (t *table) decimalMark(column int) string {
	p := t.profiles[column]
	fits := func(mark string) bool {
		return !slices.ContainsFunc(p.texts, func(text string) bool { _, ok := asNumber(text, mark); return !ok && text != "" })
	}
	provesComma := func(text string) bool { return markOf(text) == ',' }
	switch {
	case fits("."):
		return "."
	case fits(",") && (t.Decimal == "," || t.Decimal == "" && t.separator == ';' && slices.ContainsFunc(p.texts, provesComma)):
		return ","
	}
	return ""
}

func asNumber(text, mark string) (json.Number, bool) {
	if mark == "" || mark == "," && strings.Contains(text, ".") {
		return "", false
	}
	text = strings.Replace(text, mark, ".", 1)
	return json.Number(text), canonicalNumber.MatchString(text)
}
