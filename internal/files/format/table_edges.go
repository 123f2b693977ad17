package format

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

var errNoEnds = errors.New("the table has no column for the target; if it has more, name their --delimiter, and if it holds labels or ids, pass it with --nodes or --ids")

// konectBanner matches the first line of KONECT's files.
var konectBanner = regexp.MustCompile(`^% ?(sym|asym|bip)\b`)

// cytoscapeColumn returns the column that names each edge as "A (interaction) B", or −1.
func (t *table) cytoscapeColumn() int {
	k := max(slices.Index(t.names, "name"), slices.Index(t.names, "shared name"))
	if k < 0 || share(t.rows, func(r row) bool { _, _, found := t.cytoscapeEnds(r, k); return found }) < 0.5 {
		return -1
	}
	return k
}

func (t *table) cytoscapeEnds(r row, column int) (source, target string, found bool) {
	interaction := max(slices.Index(t.names, "interaction"), slices.Index(t.names, "shared interaction"))
	return strings.Cut(r.at(column), " ("+r.at(interaction)+") ")
}

// read reads a row per edge. Neo4j's exports also have a row for each node, without ends.
func (e ends) read() error {
	t := e.table
	if err := e.placeRoles(); err != nil {
		return err
	}
	t.describe()
	nodeRow := t.nodeRowReader()
	if unused := t.columnsWhere(t.free); len(unused) > 0 && t.Columns == "" && nodeRow == nil {
		t.notice("left out %s; to use a column, give it a role, as in --columns weight=NAME, or by its number", t.labels(unused))
	}
	edgeOf, err := e.edgeReader()
	if err != nil {
		return err
	}
	t.numbering = e.settleKinds()
	frequencies := strings.HasPrefix(plain(t.name(t.at(roleWeight))), "freq") // R lists every pair, whether it occurred or not
	err = t.parse(func(p *part, r *row) {
		if nodeRow != nil && r.at(e.source) == "" && r.at(e.target) == "" {
			n := nodeRow(*r)
			p.then(func() error { return t.node(n) })
			return
		}
		switch edge, err := edgeOf(p, r); {
		case err != nil:
			p.bad(r.line, err)
		case frequencies && edge.HasWeight && edge.Weight == 0:
			p.skip("with a frequency of 0")
		default:
			p.edge(&edge)
		}
	})
	if err != nil {
		return err
	}
	return t.numbering.check()
}

// placeRoles finds the weight, the distance and the time: by name, or without a header by place.
func (e ends) placeRoles() error {
	t := e.table
	if max(e.source, e.target) >= t.breadth() {
		return errNoEnds
	}
	t.column[roleSource], t.column[roleTarget] = e.source, e.target
	for _, role := range []string{roleWeight, roleDistance, roleTime} {
		if k := t.columnFor(role); k >= 0 {
			t.column[role] = k
		}
	}
	if err := e.checkFirstRow(); err != nil || t.Columns != "" {
		return err
	}
	if t.names == nil && t.konect != "" && t.width > 3 {
		t.column[roleTime] = 3
	} else if times := t.columnsWhere(func(k int) bool { return t.free(k) && t.profiles[k].isTime() }); t.names == nil && len(times) > 0 {
		t.column[roleTime] = times[0]
	}
	return e.placeLoneColumn()
}

// placeLoneColumn gives the only column of numbers beside the ends a role: by the last word of its
// name, as in total_count, or without a header the weight if it follows them, unless it only ever rises, as a time does.
func (e ends) placeLoneColumn() error {
	lone := e.measurements()
	if after := e.target + 1; after == e.breadth() && e.names == nil && e.profiles[after].number() { // which few rows have
		lone = append(lone, after)
	}
	if len(lone) != 1 || e.at(roleWeight) >= 0 || e.at(roleDistance) >= 0 {
		return nil
	}
	k, word := lone[0], lastWord(e.name(lone[0]))
	rises := e.distinct(k) >= fewestRows && e.profiles[k].rises()
	switch {
	case isName(word, roleWeight), e.names == nil && k == e.target+1 && (!rises || e.konect != ""):
		e.column[roleWeight] = k
	case isName(word, roleDistance):
		e.column[roleDistance] = k
	case e.distinct(k) > 1:
		as := func(role, what string) Choice { return Choice{e.flag(fmt.Sprintf(",%s=%d", role, k+1)), what} }
		choices := []Choice{as(roleWeight, "large values draw the ends together"), as(roleDistance, "large values keep them apart"), as("skip", "every row is an edge of weight 1")}
		if e.profiles[k].kind == kindWhole && e.at(roleTime) < 0 {
			choices = append(choices, as(roleTime, "they are times"))
		}
		return ask(fmt.Errorf("it is not clear what the numbers in %s mean for the edges", e.label(k)), choices...)
	}
	return nil
}

// checkFirstRow asks about a first row of words that occur nowhere else, while nearly all other rows' do.
func (e ends) checkFirstRow() error {
	if e.names != nil || e.Header != nil || len(e.rows) < fewestRows {
		return nil
	}
	sources, targets := e.profiles[e.source].values(), e.profiles[e.target].values()
	alone := func(r row) bool {
		a, b := r.at(e.source), r.at(e.target)
		return sources[a]+targets[a] == 1 && sources[b]+targets[b] == 1
	}
	first := e.rows[0]
	if strings.ContainsAny(strings.Join(first.texts(), ""), "0123456789") || !alone(first) || share(e.rows[1:], alone) > 0.02 {
		return nil
	}
	return ask(fmt.Errorf("line %d may be a header, since %.40q and %.40q occur nowhere else", first.line, first.at(e.source), first.at(e.target)),
		Choice{"--header", "it names the columns"}, Choice{"--no-header", "it is an edge"})
}

// nodeRowReader returns the function that reads the rows of nodes in Neo4j's export, or nil for another table.
func (t *table) nodeRowReader() func(row) Node {
	id, firstOfEdges := slices.Index(t.names, "_id"), t.at(roleSource)
	if id < 0 || t.name(firstOfEdges) != "_start" {
		return nil
	}
	attrs := t.attrReader(func(k int) bool { return k == id || k >= firstOfEdges })
	if unused := t.columnsWhere(func(k int) bool { return k > firstOfEdges && t.free(k) }); len(unused) > 0 {
		t.notice("left out the edges' %s", t.labels(unused))
	}
	return func(r row) Node { return Node{ID: t.text(r.at(id)), Attrs: attrs(r), Line: r.line} }
}

func (e ends) edgeReader() (func(*part, *row) (Edge, error), error) {
	t := e.table
	numbers := t.numberReader(t.separator, slices.Concat(t.values(roleWeight), t.values(roleDistance)))
	times, err := t.timeReader(t.values(roleTime))
	weight, distance, when := t.at(roleWeight), t.at(roleDistance), t.at(roleTime)
	// pandas writes 101 as 101.0 in a column that has had gaps.
	ids := slices.Concat(t.values(roleSource), t.values(roleTarget))
	floats := share(ids, func(id string) bool { return strings.HasSuffix(id, ".0") })
	mixed := 0 < floats && floats < 1 && t.profiles[e.source].kind == kindWhole && t.profiles[e.target].kind == kindWhole
	tooWide := fmt.Sprintf("some rows have more than %d fields, and the rest was left out; if each lists a node's neighbours, pass --input-format adjacency", t.width)
	return func(p *part, r *row) (edge Edge, err error) {
		edge = Edge{Source: t.text(r.at(e.source)), Target: t.text(r.at(e.target)), Line: r.line}
		if e.source == e.target { // as in Cytoscape's table
			edge.Source, edge.Target, _ = t.cytoscapeEnds(*r, e.source)
		} else if mixed {
			edge.Source, edge.Target = strings.TrimSuffix(edge.Source, ".0"), strings.TrimSuffix(edge.Target, ".0")
		}
		if t.names == nil && len(r.cells) > max(t.width, weight+1) {
			p.notice(tooWide)
		}
		if err = t.checkWidth(r); err == nil && max(weight, distance) >= 0 {
			err = numbers.edgeValues(&edge, r.at(weight), r.at(distance))
		}
		if err != nil {
			return edge, err
		}
		if weight >= 0 && !edge.HasWeight || distance >= 0 && !edge.HasDistance {
			p.notice("some rows have no weight or distance, which then counts as 1")
		}
		if when >= 0 && !missing(r.at(when)) {
			edge.Time, err = times.read(r.at(when))
		}
		return edge, err
	}, err
}

// values returns the sample's cells in the column of a role.
func (t *table) values(role string) []string {
	if k := t.at(role); 0 <= k && k < len(t.profiles) {
		return slices.Clone(t.profiles[k].texts)
	}
	return nil
}
