package format

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/embedd/embedd/api"
)

// A table is wide with this many columns of numbers, or of fractions from its start. An edge list seldom is.
const manyNumbers, manyFractions = 8, 4

func (t *table) wide() bool {
	numbers := t.columnsWhere(func(k int) bool { return t.profiles[k].number() })
	fractions := t.columnsWhere(func(k int) bool { return t.profiles[k].number() && t.profiles[k].dotted })
	return len(numbers) >= manyNumbers || len(fractions) >= manyFractions && fractions[0] <= 1
}

// asVectors weighs a node per row, with a vector in one cell or in its columns of numbers.
func (t *table) asVectors() reading {
	r := reading{flags: "--vectors", read: t.readVectors}
	features, packed := t.features(), t.vectorCell()
	switch {
	case packed >= 0:
		r.what, r.support = "vectors in "+t.label(packed), t.packedSupport(packed)
		return r
	case len(features) < 2:
	case t.wide():
		r.support = sure
	case len(features) > 2 || t.profiles[0].kind == kindFraction:
		r.support = likely
	default:
		r.support = possible
	}
	r.what = "vectors of " + t.labels(features)
	return r
}

func (t *table) packedSupport(column int) support {
	_, namedEnds := t.namedEnds()
	declared := isName(t.name(column), roleVector) || t.separator == 0
	switch {
	case declared && !namedEnds:
		return shaped
	case declared || t.profiles[column].cells(func(text string) bool { return len(text) > api.MaxIDBytes }) > 0.5:
		return sure
	}
	return likely
}

// vectorCell returns the column whose cells are taken for the vectors, or −1. A list without such a
// name does not count beside many columns of numbers.
func (t *table) vectorCell() int {
	if k, ok := t.column[roleVector]; ok {
		if t.profiles[k].number() {
			return -1
		}
		return k
	}
	k := t.packedColumn()
	if k >= 0 && !isName(t.name(k), roleVector) && t.rows[0].vector == nil && t.wide() {
		return -1
	}
	return k
}

// isIndex reports whether a column holds the rows' index, by its name or by what the file declares.
func (t *table) isIndex(column int) bool {
	if column == t.index {
		return true
	}
	name, p := t.name(column), t.profiles[column]
	switch {
	case t.names == nil || column >= len(t.names) || !namesIndex(name):
		return false
	case name == "":
		return column == 0
	case strings.HasPrefix(plain(t.name(column+1)), "col") && plain(name) == "row": // of a matrix's entries
		return false
	case plain(name) == "x" || plain(name) == "1": // R's names for it, which a feature may have too
		return column == 0 && p.countsRows() && !strings.EqualFold(t.name(1), "y")
	}
	return p.kind == kindWhole && (p.unique() || strings.HasPrefix(name, "Unnamed"))
}

// counter reports whether a column is the rows' index, or counts them beside enough others.
func (t *table) counter(column int) bool {
	const fewestRows, fewestColumns = 10, 4
	if t.isIndex(column) {
		return true
	}
	return len(t.rows) >= fewestRows && t.profiles[column].countsRows() &&
		len(t.columnsWhere(func(k int) bool { return t.profiles[k].number() && !t.profiles[k].countsRows() })) >= fewestColumns-1
}

// describes reports whether a column's name makes it a label, an id or a time, and so no feature.
func (t *table) describes(column int) bool {
	name := t.name(column)
	if plain(name) == "y" {
		return !slices.Contains(t.names, "x") && !slices.Contains(t.names, "X") || t.isIndex(0) && t.name(0) == "X"
	}
	if t.names != nil && column < len(t.names) && name == "" {
		return true
	}
	words := wordsOf(name)
	return isName(name, roleLabel) || isName(name, roleID) || isName(name, roleTime) || len(words) > 1 && words[len(words)-1] == "id"
}

// features returns the columns of numbers that make up the vector.
func (t *table) features() []int {
	first, last := max(0, t.at(roleVector)), t.breadth()-1
	ranged := t.given.vectorEnd > 0
	if ranged {
		last = t.given.vectorEnd - 1
	} else if dim := coordinateColumns(t.names); dim > 0 {
		last = dim
	}
	return t.columnsWhere(func(k int) bool {
		available := first <= k && k <= last && (t.free(k) || k == t.at(roleVector)) && t.profiles[k].number()
		return available && (ranged || !t.describes(k) && !t.counter(k))
	})
}

// idColumn returns the column that names the vectors, or −1.
func (t *table) idColumn(vector []int) int {
	if k, ok := t.column[roleID]; ok {
		return k
	}
	usable := func(k int) bool { return k >= 0 && t.free(k) && !slices.Contains(vector, k) }
	byName, first := named(t.names, roleID), t.profiles[0]
	switch {
	case usable(t.index) && !t.profiles[t.index].countsRows():
		return t.index
	case usable(byName) && (plain(t.name(byName)) != "name" || t.profiles[byName].unique()): // things may share a name
		return byName
	case usable(t.index):
		return t.index
	case !usable(0) || t.width < 2:
		return -1
	case t.names != nil && t.names[0] == "", !first.number() && first.unique():
		return 0
	case t.IDs == nil && t.profiles[vector[0]].number() && first.unique() && (t.counter(0) || t.describes(0) && namesIDs(t.name(0))):
		return 0
	}
	return -1
}

// readVectors reads a node per row. What is neither its id nor its vector becomes attributes.
func (t *table) readVectors(next rowSource) error {
	packed, columns := t.vectorCell(), t.features()
	if packed >= 0 {
		columns = []int{packed}
	}
	if len(columns) == 0 {
		return fmt.Errorf("line %d: the table has no columns of numbers to make vectors of", t.firstLine)
	}
	id := t.idColumn(columns)
	t.numbersRows = id < 0
	if id >= 0 {
		t.column[roleID] = id
	}
	t.describe()
	vectorOf := t.cellReader(packed)
	if packed >= 0 {
		t.detail("vector = %s", t.label(packed))
	} else {
		t.detail("vector = %d columns from %s to %s", len(columns), t.label(columns[0]), t.label(columns[len(columns)-1]))
		t.noteFeatures(columns)
		vectorOf = t.columnsReader(columns)
	}
	attrs := t.attrReader(func(k int) bool { return slices.Contains(columns, k) })
	return t.each(next, func(r row) error {
		n, err := Node{ID: t.text(r.at(id)), Attrs: attrs(r), Line: r.line}, t.checkWidth(r)
		if err == nil {
			n.Vector, err = vectorOf(r)
		}
		if err == nil && packed < 0 && t.isTotal(r, n.Vector) {
			t.Skipped["totals"]++
			return nil
		}
		return t.rowNode(n, err)
	})
}

var totalWords = regexp.MustCompile(`(?i)^(grand |sub)?(total|sum|summe|gesamt|mean|average)s?:?$`)

// isTotal reports whether a row is called a total, and has the sums of the rows above. It warns
// of one that is only called so.
func (t *table) isTotal(r row, v []float32) bool {
	const fewest = 3
	if t.spread.Count() < fewest || !totalWords.MatchString(r.at(0)) {
		return false
	}
	if t.spread.sumsTo(v) {
		return true
	}
	t.notice("line %d is called %q, and was taken as a vector; if it sums up other rows, delete it", r.line, r.at(0))
	return false
}

// noteFeatures says which columns that look like features are none, and the reverse.
func (t *table) noteFeatures(columns []int) {
	for k, p := range t.profiles {
		inVector := slices.Contains(columns, k)
		switch {
		case inVector && t.given.vectorEnd == 0 && len(t.rows) > titleRows && p.countsRows():
			t.notice("%s counts the rows, and is part of the vector; to leave it out, pass --columns skip=%d", t.label(k), k+1)
		case inVector || t.Columns != "":
		case t.counter(k) && !t.describes(k) && k != t.index:
			t.notice("%s counts the rows, and so is no part of the vector; to take it, pass --columns vector=%d-%d",
				t.label(k), min(k, columns[0])+1, max(k, columns[len(columns)-1])+1)
		case p.kind == kindText && t.free(k) && 2*p.dressed > p.filled:
			t.notice("%s is no part of the vector, since values such as %.20q are not plain numbers", t.label(k), t.rows[0].at(k))
		}
	}
	if t.names == nil && t.Columns == "" && len(columns)+len(t.column) == t.width {
		t.notice("every column of numbers is part of the vector; if one is a label or an id, say so, as in --columns label=last or id=1")
	}
}

func (t *table) cellReader(column int) func(row) ([]float32, error) {
	return func(r row) ([]float32, error) {
		switch {
		case r.vector != nil:
			return r.vector, nil
		case missing(r.at(column)):
			return nil, errors.New("the vector is missing")
		}
		return parseVector(r.at(column))
	}
}

func (t *table) columnsReader(columns []int) func(row) ([]float32, error) {
	var sample []string
	for _, r := range t.rows[:min(len(t.rows), 20)] {
		for _, k := range columns[:min(len(columns), 100)] {
			sample = append(sample, r.at(k))
		}
	}
	for _, k := range columns {
		t.axisNames = append(t.axisNames, t.label(k))
	}
	numbers := t.numberReader(t.separator, sample)
	return func(r row) ([]float32, error) {
		if t.names == nil && len(r.cells) > t.width && r.filled() == t.width && t.separator == '\t' {
			return nil, errors.New("the row has empty cells between its values; if tabs only align them, pass --delimiter space")
		}
		if t.names == nil && (len(r.cells) > t.width || len(r.cells) <= columns[len(columns)-1]) {
			return nil, fmt.Errorf("the vector has the wrong length: the row has %d fields, and the others have %d", len(r.cells), t.width)
		}
		v := make([]float32, len(columns))
		for c, k := range columns {
			value, err := numbers.read(r.at(k))
			if err != nil {
				return nil, t.whyNoVector(r, columns, k, err)
			}
			v[c] = float32(value)
		}
		return v, nil
	}
}

// whyNoVector names a row's empty cells, or else the one that is no number.
func (t *table) whyNoVector(r row, columns []int, k int, cause error) error {
	if r.at(k) != "" {
		cause = fmt.Errorf("%.40q in %s %w", r.at(k), t.label(k), cause)
	} else {
		empty := slices.DeleteFunc(slices.Clone(columns), func(k int) bool { return r.at(k) != "" })
		cause = fmt.Errorf("the vector has empty cells, in %s", t.labels(empty))
	}
	if p := t.profiles[k]; !fewBad(len(t.rows)-p.counts[kindWhole]-p.counts[kindFraction], len(t.rows)) {
		return fmt.Errorf("%w; to leave out %s, pass --columns skip=%d", cause, t.label(k), k+1)
	}
	return cause
}
