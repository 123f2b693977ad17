package format

import (
	"cmp"
	"errors"
	"slices"
	"strconv"
	"strings"
)

// widths counts the different lengths of the rows.
func (t *table) widths() int {
	widths := map[int]bool{}
	for _, r := range t.grid {
		widths[len(r.cells)] = true
	}
	return len(widths)
}

// likeLists reports whether each row may be a node and its neighbours: all are ids of one form, without
// gaps or repeats, and the rows are of many lengths or end in nodes that other rows start with.
func (t *table) likeLists() bool {
	if t.separator == 0 || t.Columns != "" || t.names != nil && !slices.ContainsFunc(t.rows, func(r row) bool { return t.checkWidth(&r) != nil }) {
		return false
	}
	form, widths := kindOfCell(strings.TrimSuffix(t.rows[0].at(0), ":")), t.widths()
	wide := t.width > 4 && t.profiles[0].unique()
	if form == kindFraction || widths <= 1 && !wide {
		return false
	}
	starts, late := map[string]bool{}, []string{}
	for _, r := range t.rows {
		texts := r.texts()
		if r.filled() < len(texts) {
			return false
		}
		starts[strings.TrimSuffix(r.at(0), ":")], starts[r.at(1)] = true, true
		late = append(late, texts[min(2, len(texts)):]...)
	}
	known := share(late, func(text string) bool { return starts[text] })
	uneven := widths > 2 || widths > 1 && form == kindText && known >= 0.5
	repeats := func(r row) bool {
		return len(slices.Compact(slices.Sorted(slices.Values(r.texts()[1:])))) < len(r.cells)-1
	}
	return (uneven || known >= 0.9 && wide) && share(late, func(text string) bool { return kindOfCell(text) == form }) >= 0.9 && share(t.rows, repeats) <= 0.1
}

// hasRelations reports whether the second column has a few words that no other has, as in SIF.
func (t *table) hasRelations() bool {
	words := t.profiles[1].values()
	elsewhere := slices.ContainsFunc(t.rows, func(r row) bool { return words[r.at(0)]+words[r.at(2)] > 0 || len(r.cells) == 2 })
	return t.profiles[1].kind == kindText && 2*len(words) <= t.distinct(0) && !elsewhere
}

func (t *table) readAdjacency() error {
	t.detail("adjacency lists")
	return t.readLists(1)
}

func (t *table) readSIF() error {
	t.Report.Format = "SIF"
	t.notice("left out the names of the relations")
	return t.readLists(2)
}

// readLists reads rows with a node in their first cell, and its neighbours from some column on.
func (t *table) readLists(first int) error {
	top := t.grid[0]
	titled := (isName(top.at(0), roleID) || isName(top.at(0), roleSource)) && !recursIn(t.grid[1:], top)
	t.header, t.firstLine = row{}, 0
	if t.Header == nil && titled || t.Header != nil && *t.Header {
		t.header = top
	}
	colons := share(t.grid, func(r row) bool { return strings.HasSuffix(r.at(0), ":") }) > 0.9
	return t.each(func(r row) error {
		head := t.text(r.at(0))
		if colons {
			head = strings.TrimSuffix(head, ":")
		}
		switch {
		case len(r.cells) == 1:
			return t.node(Node{ID: head, Line: r.line})
		case len(r.cells) <= first:
			return t.bad(r.line, errors.New("the relation has no target"))
		}
		var edges []Edge
		for _, c := range r.cells[first:] {
			if c.text != "" {
				edges = append(edges, Edge{Source: head, Target: t.text(c.text), Line: r.line})
			}
		}
		return t.rowEdges(edges)
	})
}

// rowEdges passes on all the edges of one row, or none.
func (t *table) rowEdges(edges []Edge) error {
	for _, e := range edges {
		if err := t.checkEdge(&e); err != nil {
			return t.bad(e.Line, err)
		}
	}
	t.Taken++
	return each(edges, t.passEdge)
}

// isIncidence reports whether the rows are one kind of thing and the columns another: all
// after the rows' names are 0 or 1, or are numbers below an empty corner.
func (t *table) isIncidence() bool {
	corner := t.names != nil && t.name(0) == "" && t.profiles[0].kind == kindText
	others := t.columnsWhere(func(k int) bool {
		p := t.profiles[k]
		return k > 0 && p.kind != kindEmpty && !(p.kind == kindWhole && p.between(0, 1) || corner && p.number())
	})
	_, named := t.namedEnds()
	return t.breadth() > 2 && len(others) == 0 && !named
}

// readIncidence reads an edge from each cell that is not 0. What has no name is numbered from 1.
func (t *table) readIncidence() error {
	t.detail("an incidence matrix")
	first, count, numbers := 1, 0, t.numberReader(t.separator, t.profiles[1].texts)
	if t.profiles[0].between(0, 1) && !t.profiles[0].unique() {
		first = 0
	}
	return t.each(func(r row) error {
		count++
		source := t.text(r.at(0))
		if first == 0 {
			source = strconv.Itoa(count)
		}
		var edges []Edge
		for k := first; k < len(r.cells); k++ {
			weight, _, err := numbers.optional(roleWeight, r.at(k))
			if err = cmp.Or(err, t.checkWidth(&r)); err != nil {
				return t.bad(r.line, err)
			}
			if weight != 0 {
				edges = append(edges, Edge{Source: source, Target: cmp.Or(t.text(t.name(k)), strconv.Itoa(k-first+1)), Weight: weight, HasWeight: true, Line: r.line})
			}
		}
		return t.rowEdges(edges)
	})
}
