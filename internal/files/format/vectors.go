package format

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/embedd/embedd/api"
)

// numbered passes on a node from a row without an id.
func (r *reader) numbered(n Node) error {
	row := r.FirstRow + r.Numbered
	if r.Numbered++; r.IDs == nil {
		n.ID = strconv.Itoa(r.FirstID + row)
	} else if row >= len(r.IDs) {
		return fmt.Errorf("--ids has %d ids, and there are more rows", len(r.IDs))
	} else {
		n.ID = r.IDs[row]
	}
	return r.node(n)
}

// parseVector reads a vector in one cell: in brackets as Python or NumPy print it, or as base64.
func parseVector(text string) (v api.Vector, err error) {
	if len(text) > 1 && strings.ContainsAny(text[:1], "[{(") {
		inner := strings.TrimSpace(text[1 : len(text)-1])
		if !strings.Contains(inner, ",") {
			inner = strings.Join(strings.Fields(inner), ",")
		}
		text = "[" + inner + "]"
	} else {
		text = `"` + strings.Trim(text, `"`) + `"`
	}
	return v, v.UnmarshalJSON([]byte(text))
}

// A table without a source and a target holds vectors if it has this many columns
// of numbers, or of fractions. An edge list seldom has.
const manyNumbers, manyFractions = 8, 4

// columnKinds says which columns of the sample hold numbers, and which hold fractions.
func (t *table) columnKinds() (numbers, fractions []int) {
	sample := t.rows[:min(len(t.rows), 200)]
	for k := range t.width {
		balance, fraction := 0, false
		for _, r := range sample {
			if text := r.at(k); numeric(text) && !strings.ContainsAny(text, ":/") && strings.Count(text, "-") < 2+strings.Count(strings.ToLower(text), "e") {
				balance, fraction = balance+1, fraction || strings.ContainsAny(text, ".,")
			} else if !missing(text) {
				balance--
			}
		}
		if balance > 0 {
			if numbers = append(numbers, k); fraction {
				fractions = append(fractions, k)
			}
		}
	}
	return numbers, fractions
}

// packedColumn returns the column that holds whole vectors, or −1.
func (t *table) packedColumn() int {
	if len(t.rows) == 0 {
		return -1
	}
	if t.rows[0].vector != nil {
		return t.width - 1
	}
	if k := named(t.names, roleVector); k >= 0 && !numeric(t.rows[0].at(k)) {
		if _, err := parseVector(t.rows[0].at(k)); err == nil {
			return k
		}
	}
	return -1
}

func (t *table) holdsVectors(given choices) bool {
	switch {
	case t.Vectors || given.has(roleVector) || given.has(roleLabel):
		return true
	case t.Options.Format == "edges" || given.has(roleSource) || given.has(roleTarget) || named(t.names, roleSource) >= 0 && named(t.names, roleTarget) >= 0:
		return false
	case t.packedColumn() >= 0:
		return true
	case t.Nodes:
		return false
	case coordinateColumns(t.names) > 0: // a map that embedd wrote
		return coordinateColumns(t.names) > 3
	}
	numbers, fractions := t.columnKinds()
	return len(numbers) >= manyNumbers || len(fractions) >= manyFractions && fractions[0] <= 1
}

// findNumberedHeader recognises the header 0,1,2,… that pandas gives to an array, and
// the line with two sizes that word2vec starts with.
func (t *table) findNumberedHeader() {
	if t.names != nil || len(t.rows) < 2 || t.Header != nil {
		return
	}
	first, next := t.rows[0], 0
	for _, text := range first.texts() {
		if text == strconv.Itoa(next) {
			next++
		} else if numeric(text) {
			next = -1
		}
	}
	_, fractions := t.columnKinds()
	if next >= manyNumbers || next >= 2 && len(fractions) >= next {
		t.header, t.names, t.rows = first, first.texts(), t.rows[1:]
	} else if len(first.cells) == 2 && first.at(1) == strconv.Itoa(t.width-1) && t.width > 2 {
		t.rows, t.firstLine = t.rows[1:], t.rows[1].line
	}
}

// vectorColumns settles the id's column, and returns those of the vector.
func (t *table) vectorColumns(given choices) (columns []int, err error) {
	if err := t.place(given); err != nil {
		return nil, err
	}
	numbers, _ := t.columnKinds()
	_, hasID := t.column[roleID]
	if k := named(t.names, roleID); !hasID && k >= 0 && !t.used(k) {
		t.column[roleID] = k
	} else if !hasID && !t.used(0) && t.width > 1 && (t.names != nil && t.names[0] == "" || !slices.Contains(numbers, 0) && t.distinct(0)) {
		t.column[roleID] = 0
	}
	if k, ok := t.column[roleVector]; ok && !slices.Contains(numbers, k) {
		return []int{k}, nil
	} else if k := t.packedColumn(); k >= 0 && !ok {
		return []int{k}, nil
	}
	first, last := t.column[roleVector], t.width-1
	if delete(t.column, roleVector); given.vectorEnd > 0 {
		last = given.vectorEnd - 1
	} else if dim := coordinateColumns(t.names); dim > 0 {
		last = dim
	}
	for _, k := range numbers {
		describes := k < len(t.names) && given.vectorEnd == 0 && (t.names[k] == "" || slices.ContainsFunc([]string{roleLabel, roleID, roleTime}, func(role string) bool {
			return named(t.names[k:k+1], role) == 0 && (plain(t.names[k]) != "y" || !slices.Contains(t.names, "x") && !slices.Contains(t.names, "X"))
		}))
		if k >= first && k <= last && !t.used(k) && !describes && !slices.Contains(given.skipped, k) {
			columns = append(columns, k)
		}
	}
	if len(columns) == 0 {
		return nil, fmt.Errorf("line %d: the table has no columns of numbers to make vectors of", t.firstLine)
	}
	return columns, nil
}

func (t *table) distinct(column int) bool {
	seen := map[string]bool{}
	for _, r := range t.rows {
		seen[r.at(column)] = true
	}
	return len(seen) == len(t.rows) && t.packedColumn() != column
}

// readVectors reads a node per row. What is neither its id nor its vector becomes attributes.
func (t *table) readVectors(given choices, next func() (row, error)) error {
	columns, err := t.vectorColumns(given)
	if err != nil {
		return err
	}
	t.describe()
	numbers, _ := t.columnKinds()
	packed := !slices.Contains(numbers, columns[0])
	if last := t.label(columns[len(columns)-1]); packed {
		t.detail("vector = %s", last)
	} else {
		t.detail("vector = %d columns from %s to %s", len(columns), t.label(columns[0]), last)
	}
	if t.names == nil && t.Columns == "" && len(columns) == t.width {
		t.notice("every column is part of the vector; if one is a label or an id, say so, as in --columns label=last or id=1")
	}
	attrs := t.attrReader(func(k int) bool { return slices.Contains(columns, k) || slices.Contains(given.skipped, k) })
	var sample []string
	for _, r := range t.rows[:min(len(t.rows), 20)] {
		for _, k := range columns[:min(len(columns), 100)] {
			sample = append(sample, r.at(k))
		}
	}
	values := t.numberReader(t.separator, sample)
	id, hasID := t.column[roleID]
	return t.each(next, func(r row) error {
		n, err := Node{Attrs: attrs(r), Vector: r.vector, Line: r.line}, t.checkWidth(r)
		switch {
		case err != nil || r.vector != nil:
		case packed && missing(r.at(columns[0])):
			err = errors.New("the vector is missing")
		case packed:
			n.Vector, err = parseVector(r.at(columns[0]))
		case len(r.cells) > max(t.width, len(t.names)) || len(r.cells) <= columns[len(columns)-1]:
			err = fmt.Errorf("the vector has the wrong length: the row has %d fields, and the others have %d", len(r.cells), t.width)
		default:
			n.Vector, err = t.vectorOf(r, columns, values)
		}
		switch {
		case err != nil && !hasID:
			t.Numbered++ // the rows that follow keep their numbers
			fallthrough
		case err != nil:
			return t.bad(r.line, err)
		case !hasID:
			return t.numbered(n)
		}
		n.ID = t.text(r.at(id))
		return t.node(n)
	})
}

func (t *table) vectorOf(r row, columns []int, values *numberReader) ([]float32, error) {
	v := make([]float32, len(columns))
	for c, k := range columns {
		value, err := values.read(r.at(k))
		if err != nil {
			return nil, fmt.Errorf("%.40q in %s %w", r.at(k), t.label(k), err)
		}
		v[c] = float32(value)
	}
	return v, nil
}
