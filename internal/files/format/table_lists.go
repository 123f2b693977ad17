package format

import (
	"errors"
	"slices"
	"strings"
)

func (r *reader) isSIF() bool {
	return r.Options.Format == "sif" || r.Options.Format == "" && r.Columns == "" && r.extension == ".sif"
}

// asLists weighs rows that each have a node and any number of its neighbours, perhaps with the
// name of their relation in between, as in SIF.
func (t *table) asLists() []reading {
	if t.separator == 0 || t.Header != nil && *t.Header {
		return nil
	}
	width, widths := widthOf(t.rows), map[int]bool{}
	early, late := map[string]bool{}, []string{}
	for _, r := range t.rows {
		if r.filled() < len(r.cells) { // a table with gaps
			return nil
		}
		widths[len(r.cells)] = true
		early[strings.TrimSuffix(r.at(0), ":")], early[r.at(1)] = true, true
		late = append(late, r.texts()[min(2, len(r.cells)):]...)
	}
	heads, second := profileOf(t.rows, 0), profileOf(t.rows, 1)
	otherKind := func(text string) bool {
		kind := kindOfCell(text)
		return kind != kindText && kind != kindWhole && kind != kindEmpty || heads.kind == kindWhole && kind == kindText
	}
	if len(late) == 0 || heads.kind == kindFraction || share(late, otherKind) > 0.02 || heads.kind == kindText && share(late, numeric) > 0.5 {
		return nil
	}
	known := share(late, func(text string) bool { return early[text] })
	repeats := share(t.rows, func(r row) bool {
		return len(slices.Compact(slices.Sorted(slices.Values(r.texts()[1:])))) < len(r.cells)-1
	})
	ragged := share(t.rows, func(r row) bool { return len(r.cells) != width })
	lists := reading{what: "adjacency lists: a node and its neighbours in each row", flags: "--input-format adjacency", read: t.readAdjacency}
	relation := second.kind == kindText && overlap(heads, second) == 0 && 2*len(second.values()) <= len(heads.values()) &&
		!slices.ContainsFunc(late, func(text string) bool { return second.values()[text] > 0 })
	switch {
	case relation && len(widths) > 1 && known > 0.1:
		return []reading{{support: shaped, what: "SIF: a node, a relation and its targets in each row", flags: "--input-format sif", read: t.readSIF}}
	case relation && len(widths) == 1:
	case repeats > 0.1 && (len(widths) < 4 || ragged < 0.3):
	case heads.unique() && len(widths) > 1 && known >= 0.5 && (heads.kind == kindText || len(widths) > 2):
		lists.support = shaped
	case heads.unique() && len(widths) > 3 && ragged > 0.3 && heads.kind == kindWhole:
		lists.support = shaped
	case len(widths) > 2 && ragged > 0.3, heads.unique() && known >= 0.9 && len(t.rows) > 3 && (heads.kind == kindText && width > 3 || width > 4):
		lists.support = contested
	case len(widths) > 1:
		lists.support = possible
	}
	return []reading{lists}
}

func (t *table) readAdjacency(next rowSource) error {
	t.detail("adjacency lists")
	return t.readLists(1, next)
}

func (t *table) readSIF(next rowSource) error {
	t.Report.Format = "SIF"
	t.notice("left out the names of the relations")
	return t.readLists(2, next)
}

// readLists reads rows with a node in their first cell, and its neighbours from some column on.
func (t *table) readLists(first int, next rowSource) error {
	top := t.rows[0]
	titled := (isName(top.at(0), roleID) || isName(top.at(0), roleSource)) && !recursIn(t.rows[1:], top)
	if t.Header == nil && titled || t.Header != nil && *t.Header {
		t.header = top
	}
	colons := share(t.rows, func(r row) bool { return strings.HasSuffix(r.at(0), ":") }) > 0.9
	return t.each(next, func(r row) error {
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
			e := Edge{Source: head, Target: t.text(c.text), Line: r.line}
			if c.text == "" {
				continue
			}
			if err := t.checkEdge(e); err != nil {
				return t.bad(r.line, err)
			}
			edges = append(edges, e)
		}
		t.Taken++
		for _, e := range edges {
			if err := t.passEdge(e); err != nil {
				return err
			}
		}
		return nil
	})
}
