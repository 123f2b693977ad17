package format

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/embedd/embedd/internal/files/format/ids"
)

// fractionColumns counts the columns of numbers with a decimal mark.
func (t *table) fractionColumns() int {
	return len(t.columnsWhere(func(k int) bool { return t.profiles[k].number() && t.profiles[k].dotted }))
}

func (t *table) wide() bool {
	return len(t.columnsWhere(func(k int) bool { return t.profiles[k].number() })) >= manyNumbers || t.fractionColumns() >= manyFractions
}

// holdsVectors reports whether a table with ids is one of measurements, rather than of descriptions.
func (t *table) holdsVectors() bool {
	words := t.columnsWhere(func(k int) bool { return k != t.columnFor(roleID) && t.profiles[k].kind == kindText })
	return t.wide() || len(t.features()) >= fewestFeatures && len(words) < 2 && !t.given.has(roleID)
}

// isIndex reports whether a column holds the rows' index, by its name or by what the file declares.
func (t *table) isIndex(column int) bool {
	if column == t.index {
		return true
	}
	name, p := plain(t.name(column)), t.profiles[column]
	switch {
	case column >= len(t.names):
		return false
	case name == "":
		return column == 0
	case name == "x" || name == "1" || name == "row": // which a feature or a matrix's entries may be called too
		return column == 0 && p.countsRows() && plain(t.name(1)) != "y" && !strings.HasPrefix(plain(t.name(1)), "col")
	}
	return slices.Contains(indexNames, name) && (p.unique() && (column == 0 || p.kind == kindWhole) || name == "unnamed0")
}

// startsWithIDs reports whether the first column of a table of numbers names its rows: it counts them,
// or, without a header, it alone has whole numbers that all differ.
func (t *table) startsWithIDs() bool {
	distinct := func(p *profile) bool { return p.kind == kindWhole && !p.dotted && p.unique() }
	unnamed := t.names == nil && t.wide() && distinct(t.profiles[0]) && !slices.ContainsFunc(t.profiles[1:], distinct)
	return len(t.rows) >= fewestRows && t.breadth() > fewestFeatures && (unnamed || t.profiles[0].countsRows())
}

// describes reports whether a column of numbers is an id, a label or a time, and so no feature.
func (t *table) describes(column int) bool {
	name, p := t.name(column), t.profiles[column]
	if plain(name) == "y" {
		return findName(t.names, "x") < 0 || t.isIndex(0) && t.name(0) == "X"
	}
	return column == 0 && t.startsWithIDs() || t.isIndex(column) || p.isCode() || column < len(t.names) && name == "" ||
		isName(name, roleLabel) || isName(name, roleID) || isName(name, roleTime) || lastWord(name) == "id"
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
		return available && (ranged || !t.describes(k))
	})
}

// vectorColumns returns the one column of lists, or else the features.
func (t *table) vectorColumns() []int {
	if k := t.listColumn(); k >= 0 {
		return []int{k}
	}
	return t.features()
}

// idColumn returns the column that names the vectors, or −1: the first without repeats among a
// declared index, a column called id and the first column. Failing that it is one called id.
func (t *table) idColumn(vector []int) int {
	byName := t.columnFor(roleID)
	candidates := []int{t.index, byName}
	if t.index >= 0 && t.profiles[t.index].countsRows() {
		candidates = []int{byName, t.index}
	}
	if p := t.profiles[0]; !p.number() || t.isIndex(0) || t.IDs == nil && (t.startsWithIDs() || p.isCode() || namesIDs(t.name(0))) {
		candidates = append(candidates, 0)
	}
	for _, k := range candidates {
		if k >= 0 && !t.given.has(roleID) && t.free(k) && !slices.Contains(vector, k) && t.profiles[k].unique() {
			return k
		}
	}
	if !t.given.has(roleID) && (plain(t.name(byName)) == "name" || slices.Contains(vector, byName)) { // things may share a name
		return -1
	}
	return byName
}

// readVectors reads a node per row. What is neither its id nor its vector becomes attributes.
func (t *table) readVectors() error {
	list, columns := t.listColumn(), t.vectorColumns()
	switch {
	case t.Kinds != nil && !t.Nodes:
		return errors.New("--kinds is for edges, and the table holds vectors; if two columns are ends, name them, as in --columns source=1,target=2")
	case len(columns) == 0:
		return fmt.Errorf("line %d: the table has no columns of numbers to make vectors of", t.firstLine)
	}
	id := t.idColumn(columns)
	if t.numbersRows = id < 0; id >= 0 {
		t.column[roleID] = id
	}
	timeOf, err := t.nodeTimes(func(k int) bool { return !slices.Contains(columns, k) }, true)
	if err != nil {
		return err
	}
	t.describe()
	vectorOf := t.vectorReader(list, columns)
	attrs := t.attrReader(func(k int) bool { return slices.Contains(columns, k) })
	if list < 0 {
		t.spread = new(Spread)
	}
	seen, lines := ids.New(), []int{} // by slot
	take := func(n Node, first string, fault error) error {
		if fault == nil && list < 0 && t.isTotal(first, n) {
			t.Skipped["totals"]++
			return nil
		}
		if fault == nil && n.ID != "" && !t.given.has(roleID) && !t.Nodes {
			if slot := seen.Add(n.ID); int(slot) < len(lines) {
				return t.askAboutID(id, n, lines[slot])
			}
			lines = append(lines, n.Line)
		}
		return t.rowNode(n, fault)
	}
	err = t.parse(func(p *part, r *row) {
		n, first, fault := Node{ID: t.text(r.at(id)), Attrs: attrs(*r), Line: r.line}, r.at(0), t.checkWidth(r)
		if fault == nil {
			n.Vector, fault = vectorOf(*r)
			n.checkValues()
		}
		if fault == nil {
			n.Time, fault = timeOf(r)
		}
		p.then(func() error { return take(n, first, fault) })
	})
	if err != nil || list >= 0 {
		return err
	}
	return t.checkScale(columns)
}

// askAboutID is the question for a node whose id an earlier line has.
func (t *table) askAboutID(column int, n Node, earlier int) error {
	role := roleLabel
	if t.given.has(roleLabel) {
		role = "skip"
	}
	return ask(fmt.Errorf("lines %d and %d have the same id, %.60q in %s", earlier, n.Line, n.ID, t.label(column)),
		Choice{t.columnsFlag(fmt.Sprint(role, "=", column+1)), "each row is a node, and that column is no id"},
		Choice{t.columnsFlag(fmt.Sprint("id=", column+1)) + " --vectors", "a later row replaces an earlier one"})
}

// checkScale asks about columns whose scale would decide the map alone.
func (t *table) checkScale(columns []int) error {
	places, part := t.spread.dominant()
	if places == nil || t.Standardize || t.KeepScale {
		return nil
	}
	for k, place := range places {
		places[k] = columns[place]
	}
	return ask(fmt.Errorf("%d%% of the variance is in %s, so the other columns would hardly count", int(100*part), t.labels(places)),
		Choice{"--standardize", "all columns get the same scale"}, Choice{"--standardize=false", "the numbers stay as they are"})
}

var totalWords = regexp.MustCompile(`(?i)^(grand |sub)?(total|sum|summe|gesamt|mean|average)s?:?$`)

// isTotal reports whether a row's first cell calls it a total, and it has the sums of the rows above. It warns
// of one that is only called so.
func (t *table) isTotal(first string, n Node) bool {
	const fewest = 3
	if t.spread.Count() < fewest || !totalWords.MatchString(first) {
		return false
	}
	if t.spread.sumsTo(n.Vector) {
		return true
	}
	t.notice("line %d is called %q, and was taken as a vector; if it sums up other rows, delete it", n.Line, first)
	return false
}

// vectorReader returns the function that gives a row's vector, from its list or else from some columns.
func (t *table) vectorReader(list int, columns []int) func(row) ([]float32, error) {
	if list < 0 {
		return t.columnsReader(columns)
	}
	t.detail("vector = %s", t.label(list))
	return func(r row) ([]float32, error) {
		switch {
		case r.vector != nil:
			return r.vector, nil
		case missing(r.at(list)):
			return nil, errors.New("the vector is missing")
		}
		return parseVector(r.at(list))
	}
}

func (t *table) columnsReader(columns []int) func(row) ([]float32, error) {
	t.detail("vector = %d columns from %s to %s", len(columns), t.label(columns[0]), t.label(columns[len(columns)-1]))
	if t.names == nil && t.Columns == "" && len(columns)+len(t.column) == t.width {
		t.notice("every column of numbers is part of the vector; if one is a label or an id, say so, as in --columns label=last or id=1")
	}
	var sample []string
	for _, r := range t.rows[:min(len(t.rows), 20)] {
		for _, k := range columns[:min(len(columns), 100)] {
			sample = append(sample, r.at(k))
		}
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
