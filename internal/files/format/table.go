package format

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// table is the reading of a file of rows.
type table struct {
	*reader
	separator byte
	hashIDs   bool
	rows      []row // the sample; once the header is found, its data only
	header    row   // with line 0 if there is none
	names     []string
	firstLine int // of the table, below any titles
	width     int
	column    map[string]int // by role
}

// typedTable is a table from a file that declares its columns, such as Parquet.
type typedTable struct {
	names []string
	// index is the column that the file declares to be the rows' index, or −1. It is the id of nodes,
	// unless the user names another.
	index  int
	sample []row // the first rows, at most sampleRows
	// next gives all rows from the first on, and then io.EOF. If rows have a vector, the last name is its.
	next func() (row, error)
}

func (r *reader) readTyped(typed typedTable) error {
	r.Decimal = "."
	t := &table{reader: r, header: row{line: -1}, names: typed.names, width: len(typed.names), rows: typed.sample}
	return t.read(typed.next)
}

func (t *table) read(next func() (row, error)) error {
	if len(t.rows) == 0 {
		return t.each(next, func(r row) error { return fmt.Errorf("line %d is too long to tell what the file is", r.line) })
	}
	if t.names == nil {
		if m, ok := t.asMatrix(); ok {
			return m.read(next)
		}
		if t.Options.Format == "matrix" {
			return errors.New("the file is no square matrix of numbers")
		}
		t.findHeader()
	}
	given, err := parseColumns(t.Columns)
	if err != nil {
		return err
	}
	if t.holdsVectors(given) {
		t.findNumberedHeader()
		return t.readVectors(given, next)
	}
	if err := t.assign(given); err != nil {
		return err
	}
	t.describe()
	if _, ok := t.column[roleID]; ok {
		return t.readNodes(next)
	}
	return t.readEdges(next)
}

// place gives columns the roles that the user named.
func (t *table) place(given choices) error {
	t.column = maps.Clone(given.places)
	for role, name := range given.names {
		t.column[role] = slices.IndexFunc(t.names, func(have string) bool { return strings.EqualFold(have, name) })
		if t.column[role] < 0 && name == "last" {
			t.column[role] = t.width - 1
		} else if t.column[role] < 0 {
			return fmt.Errorf("--columns names %q, but the file has no such column; its header is %.200q", name, strings.Join(t.names, ","))
		}
	}
	for _, role := range vectorRoles {
		if k, ok := t.column[role]; ok && len(t.rows) > 0 && max(k, given.vectorEnd-1) >= max(t.width, len(t.names)) {
			return fmt.Errorf("line %d: the table has only %d columns, fewer than --columns names", t.firstLine, t.width)
		}
	}
	return nil
}

// assign settles which column has which role.
func (t *table) assign(given choices) error {
	if err := t.place(given); err != nil {
		return err
	}
	_, listsNodes := t.column[roleID]
	// A map that embedd wrote starts with id,x.
	listsNodes = listsNodes || t.Nodes || t.Columns == "" && coordinateColumns(t.names) > 0
	wanted := roles[:len(roles)-1]
	if listsNodes {
		wanted = []string{roleID}
		maps.DeleteFunc(t.column, func(role string, _ int) bool { return role != roleID })
	}
	byPlace := len(given.names) == 0 && t.Columns != "" && !strings.Contains(t.Columns, "=")
	for _, role := range wanted {
		if _, ok := t.column[role]; !ok && !byPlace {
			if k := named(t.names, role); k >= 0 && !t.used(k) {
				t.column[role] = k
			}
		}
	}
	for _, role := range wanted[:min(2, len(wanted))] {
		for k := range max(t.width, 2) {
			// pandas writes its index under an empty name.
			if _, ok := t.column[role]; !ok && !t.used(k) && (k > 0 || t.names == nil || t.names[0] != "" || t.width <= 2 || listsNodes) {
				t.column[role] = k
			}
		}
	}
	for _, role := range wanted {
		if k, ok := t.column[role]; len(t.rows) > 0 && (ok && k >= max(t.width, len(t.names)) || !ok && role == roleTarget) {
			return fmt.Errorf("line %d: the table has %d columns, and so none for the %s; if it has more, name their --delimiter", t.firstLine, t.width, role)
		}
	}
	return nil
}

// text returns a cell as it was before a spreadsheet was kept from running it.
// Parquet has no separator, and needs no such care.
func (t *table) text(cell string) string {
	if t.separator == 0 {
		return cell
	}
	return unguard(cell)
}

func (t *table) used(column int) bool {
	return slices.Contains(slices.Collect(maps.Values(t.column)), column)
}

func (t *table) label(column int) string {
	if column < len(t.names) && t.names[column] != "" {
		return fmt.Sprintf("%q", t.names[column])
	}
	return fmt.Sprintf("column %d", column+1)
}

func (t *table) describe() {
	var parts []string
	for _, role := range roles {
		if k, ok := t.column[role]; ok {
			parts = append(parts, role+" = "+t.label(k))
		}
	}
	if t.names == nil {
		t.detail("no header")
	}
	if parts != nil {
		t.detail("%s", strings.Join(parts, ", "))
	}
}

// values returns the sample's cells in the column of a role.
func (t *table) values(role string) (texts []string) {
	if k, ok := t.column[role]; ok {
		for _, r := range t.rows {
			texts = append(texts, r.at(k))
		}
	}
	return texts
}

func (t *table) noteUnused() {
	var unused []string
	for k := range max(t.width, len(t.names)) {
		if !t.used(k) {
			unused = append(unused, t.label(k))
		}
	}
	if numbers, _ := t.columnKinds(); len(unused) > 0 && t.Columns == "" && len(numbers) >= max(3, t.width-1) && named(t.names, roleSource) < 0 {
		defer t.notice("if the rows are vectors and not edges, pass --vectors")
	}
	switch {
	case len(unused) == 0 || t.Columns != "":
	case t.names == nil:
		t.notice("left out %s, which could be a weight, a distance or a time; to use it, say which, as in --columns source,target,weight",
			strings.Join(unused[:min(len(unused), 8)], ", "))
	default:
		t.notice("left out %s; to use a column, give it a role, as in --columns weight=NAME, distance=NAME or time=NAME",
			strings.Join(unused[:min(len(unused), 8)], ", "))
	}
}

func (t *table) readEdges(next func() (row, error)) error {
	t.noteUnused()
	numbers := t.numberReader(t.separator, slices.Concat(t.values(roleWeight), t.values(roleDistance)))
	times, err := t.timeReader(t.values(roleTime))
	if err != nil {
		return err
	}
	at := func(role string) int {
		if k, ok := t.column[role]; ok {
			return k
		}
		return -1
	}
	source, target, weight, distance, when := at(roleSource), at(roleTarget), at(roleWeight), at(roleDistance), at(roleTime)
	return t.each(next, func(r row) (err error) {
		e := Edge{Source: t.text(r.at(source)), Target: t.text(r.at(target)), Line: r.line}
		if err = t.checkWidth(r); err == nil {
			e.Weight, e.HasWeight, err = numbers.optional(roleWeight, r.at(weight))
		}
		if err == nil {
			e.Distance, e.HasDistance, err = numbers.optional(roleDistance, r.at(distance))
		}
		if err == nil && !missing(r.at(when)) {
			e.Time, err = times.read(r.at(when))
		}
		if err != nil {
			return t.bad(r.line, err)
		}
		if weight >= 0 && !e.HasWeight || distance >= 0 && !e.HasDistance {
			t.notice("some rows have no weight or distance, which then counts as 1")
		}
		return t.edge(e)
	})
}

// checkWidth refuses a row with more cells than the header: a separator within a
// value has then shifted the rest.
func (t *table) checkWidth(r row) error {
	if t.names != nil && len(r.cells) > len(t.names) {
		return fmt.Errorf("the row has %d fields, but the header has %d; quote values that contain the separator", len(r.cells), len(t.names))
	}
	return nil
}
