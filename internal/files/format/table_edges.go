package format

import (
	"fmt"
	"slices"
	"strings"
)

// readEdges reads a row per edge. Neo4j's exports also have a row for each node, without ends.
func (t *table) readEdges(e ends, next rowSource) error {
	t.column[roleSource], t.column[roleTarget] = e.source, e.target
	for _, role := range []string{roleSource, roleTarget, roleWeight, roleDistance, roleTime} {
		k := t.columnFor(role)
		if k >= t.breadth() && len(t.rows) > 0 {
			return fmt.Errorf("line %d: the table has %d columns, and so none for the %s; if it has more, name their --delimiter", t.firstLine, t.width, role)
		}
		if k >= 0 {
			t.column[role] = k
		}
	}
	t.describe()
	nodeRow := t.nodeRowReader()
	if nodeRow == nil {
		t.noteUnused()
	}
	t.noteDoubtfulEnds(e)
	edgeOf, err := t.edgeReader()
	if err != nil {
		return err
	}
	var numbers numbering
	defer t.noteKinds(&numbers)
	return t.each(next, func(r row) error {
		if nodeRow != nil && r.at(e.source) == "" && r.at(e.target) == "" {
			return nodeRow(r)
		}
		edge, err := edgeOf(r)
		if err != nil {
			return t.bad(r.line, err)
		}
		numbers.add(0, edge.Source)
		numbers.add(1, edge.Target)
		return t.edge(edge)
	})
}

// nodeRowReader returns the function that reads the rows of nodes in Neo4j's export, or nil for another table.
func (t *table) nodeRowReader() func(row) error {
	id := slices.Index(t.names, "_id")
	if id < 0 || t.name(t.column[roleSource]) != "_start" {
		return nil
	}
	firstOfEdges := t.column[roleSource]
	attrs := t.attrReader(func(k int) bool { return k == id || k >= firstOfEdges })
	if unused := t.columnsWhere(func(k int) bool { return k > firstOfEdges && t.free(k) }); len(unused) > 0 {
		t.notice("left out the edges' %s", t.labels(unused))
	}
	return func(r row) error { return t.node(Node{ID: t.text(r.at(id)), Attrs: attrs(r), Line: r.line}) }
}

func (t *table) edgeReader() (func(row) (Edge, error), error) {
	numbers := t.numberReader(t.separator, slices.Concat(t.values(roleWeight), t.values(roleDistance)))
	times, err := t.timeReader(t.values(roleTime))
	source, target, weight, distance, when := t.at(roleSource), t.at(roleTarget), t.at(roleWeight), t.at(roleDistance), t.at(roleTime)
	return func(r row) (e Edge, err error) {
		e = Edge{Source: t.text(r.at(source)), Target: t.text(r.at(target)), Line: r.line}
		if err = t.checkWidth(r); err != nil {
			return e, err
		}
		if t.names == nil && len(r.cells) > t.width {
			t.notice("some rows have more than %d fields, and the rest was left out; if each lists a node's neighbours, pass --input-format adjacency", t.width)
		}
		if e.Weight, e.HasWeight, err = numbers.optional(roleWeight, r.at(weight)); err != nil {
			return e, err
		}
		if e.Distance, e.HasDistance, err = numbers.optional(roleDistance, r.at(distance)); err != nil {
			return e, err
		}
		if weight >= 0 && !e.HasWeight || distance >= 0 && !e.HasDistance {
			t.notice("some rows have no weight or distance, which then counts as 1")
		}
		if !missing(r.at(when)) {
			e.Time, err = times.read(r.at(when))
		}
		return e, err
	}, err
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
	unused := t.columnsWhere(t.free)
	switch {
	case len(unused) == 0 || t.Columns != "":
	case t.names == nil:
		t.notice("left out %s, which could be a weight, a distance or a time; to use it, say which, as in --columns source,target,weight", t.labels(unused))
	default:
		t.notice("left out %s; to use a column, give it a role, as in --columns weight=NAME, distance=NAME or time=NAME", t.labels(unused))
	}
}

// noteDoubtfulEnds warns of a first row that may be a header, and of a source that may be the row's number.
func (t *table) noteDoubtfulEnds(e ends) {
	const fewest = 10
	if len(t.rows) < fewest {
		return
	}
	sources, targets := t.profiles[e.source], t.profiles[e.target]
	alone := func(r row) bool {
		a, b := r.at(e.source), r.at(e.target)
		return sources.values()[a]+targets.values()[a] == 1 && sources.values()[b]+targets.values()[b] == 1
	}
	first := t.rows[0]
	worded := !strings.ContainsAny(first.at(e.source)+first.at(e.target), "0123456789")
	if t.names == nil && t.Header == nil && worded && alone(first) && share(t.rows[1:], alone) < 0.05 {
		t.notice("the first row is an edge whose ends, %.40q and %.40q, occur nowhere else; if it is a header, pass --header", first.at(e.source), first.at(e.target))
	}
	third := e.target + 1
	if t.Columns == "" && !isName(t.name(e.source), roleSource) && third < t.width && t.canHoldIDs(third) && sources.countsRows() && !targets.countsRows() {
		t.notice("%s counts the rows; if it is no end of the edges, pass --columns source=%d,target=%d", t.label(e.source), e.target+1, third+1)
	}
}
