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

func (t *table) readNodes(next func() (row, error)) error {
	id, coordinates := t.column[roleID], coordinateColumns(t.names)
	if t.Positions && coordinates > 0 && t.names[1] == "x" {
		coordinates = 0
	} else if coordinates > 0 {
		t.notice("left out the coordinates; to take them as vectors, pass --vectors")
	}
	attrs := t.attrReader(func(k int) bool { return k <= coordinates && coordinates > 0 })
	return t.each(next, func(r row) error {
		if err := t.checkWidth(r); err != nil {
			return t.bad(r.line, err)
		}
		return t.node(Node{ID: t.text(r.at(id)), Attrs: attrs(r), Line: r.line})
	})
}

// attrReader returns the function that gives a row's attributes: all columns but the
// id and those that are taken.
func (t *table) attrReader(taken func(column int) bool) func(row) map[string]any {
	var columns []int
	for k := range max(t.width, len(t.names)) {
		if id, ok := t.column[roleID]; !taken(k) && (!ok || k != id) {
			columns = append(columns, k)
		}
	}
	keys, marks := make([]string, len(columns)), make([]string, len(columns))
	// Quotes mark text, unless everything is quoted.
	allQuoted := len(t.header.cells) > 0 && !slices.ContainsFunc(t.header.cells, func(c cell) bool { return !c.quoted })
	for a, k := range columns {
		switch label, ok := t.column[roleLabel]; {
		case k < len(t.names) && t.names[k] != "":
			keys[a] = strings.TrimPrefix(t.text(t.names[k]), attrPrefix)
		case len(keys) == 1 || ok && k == label:
			keys[a] = "label"
		default:
			keys[a] = fmt.Sprint("column", k+1)
		}
		marks[a] = t.decimalMark(k)
	}
	t.detail("attributes %q", keys)
	return func(r row) map[string]any {
		attrs := map[string]any{}
		for a, k := range columns {
			text := r.at(k)
			if number, ok := asNumber(text, marks[a]); ok && (!r.cells[k].quoted || allQuoted) {
				attrs[keys[a]] = number
			} else if text != "" {
				attrs[keys[a]] = t.text(text)
			}
		}
		return attrs
	}
}

// decimalMark returns that of a column of numbers, and "" for any other column.
func (t *table) decimalMark(column int) string {
	fits := func(mark string) bool {
		return !slices.ContainsFunc(t.rows, func(r row) bool {
			_, ok := asNumber(r.at(column), mark)
			return !ok && r.at(column) != ""
		})
	}
	proven := t.Decimal == "," || t.Decimal == "" && t.separator == ';' &&
		slices.ContainsFunc(t.rows, func(r row) bool { return markOf(r.at(column)) == ',' })
	switch {
	case fits("."):
		return "."
	case proven && fits(","):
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
