package format

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/embedd/embedd/api"
)

// ends are two columns that may hold the sources and the targets of edges.
type ends struct {
	*table
	source, target int
}

// bestEnds returns the ends of a table that is known to hold edges, by the order of the rules.
func (t *table) bestEnds() ends {
	if k := t.cytoscapeColumn(); k >= 0 && !t.given.has(roleSource) {
		return ends{t, k, k}
	}
	for _, find := range []func() (ends, bool){t.namedEnds, t.pairedEnds, t.thingEnds, t.sharingEnds} {
		if e, ok := find(); ok {
			return e
		}
	}
	return t.firstEnds()
}

func (t *table) namedEnds() (ends, bool) {
	if t.given.has(roleSource) != t.given.has(roleTarget) {
		return t.firstEnds(), true
	}
	e := ends{t, t.columnFor(roleSource), t.columnFor(roleTarget)}
	return e, e.source >= 0 && e.target >= 0
}

// firstEnds takes for each end that has no name the first column that is free, and is not the
// rows' index, their time or an arrow. An end for which none is left lies beyond the table.
func (t *table) firstEnds() ends {
	e := ends{t, t.columnFor(roleSource), t.columnFor(roleTarget)}
	if e.source < 0 && e.target > 1 && !t.given.has(roleTarget) { // a column "target" is also a class
		e.target = -1
	}
	free := t.columnsWhere(func(k int) bool {
		return t.free(k) && k != e.source && k != e.target && (t.breadth() < 3 || !t.profiles[k].all(arrow.MatchString))
	})
	for len(free) > 2 && (t.isIndex(free[0]) || t.profiles[free[0]].kind == kindDate || isName(t.name(free[0]), roleTime)) {
		free = free[1:]
	}
	free = append(free, t.breadth(), t.breadth())
	if e.source < 0 {
		e.source, free = free[0], free[1:]
	}
	if e.target < 0 {
		e.target = free[0]
	}
	return e
}

var arrow = regexp.MustCompile(`^(<?[-=]{1,3}>|<[-=]{1,3}|--|→|↔)$`)

// pairsWhere returns the pairs that meet a condition, among the first columns that can hold ids.
func (t *table) pairsWhere(holds func(ends) bool) (all []ends) {
	const searched = 16
	columns := t.columnsWhere(func(k int) bool { return k < searched && t.free(k) && t.canHoldIDs(k) && !t.isIndex(k) })
	for i, source := range columns {
		for _, target := range columns[i+1:] {
			if e := (ends{t, source, target}); holds(e) {
				all = append(all, e)
			}
		}
	}
	return all
}

func firstPair(all []ends) (ends, bool) { return append(all, ends{})[0], len(all) > 0 }

// pairedEnds finds names such as gene1 and gene2. Over numbers they must name ids, unlike x1 and x2.
func (t *table) pairedEnds() (ends, bool) {
	return firstPair(t.pairsWhere(func(e ends) bool {
		a, b := t.name(e.source), t.name(e.target)
		if !pairedNames(a, b) || inSeries(a, b, t.name(e.target+1)) || len(e.measurements()) >= fewestFeatures && !e.pairsDiffer() {
			return false
		}
		return e.texts() || namesIDs(a) || isName(wordsOf(a)[0], roleSource)
	}))
}

// thingEnds finds the only two columns that are named for things, such as customer and item_id.
func (t *table) thingEnds() (ends, bool) {
	all := t.pairsWhere(func(e ends) bool {
		return namesThing(t.name(e.source)) && namesThing(t.name(e.target)) && !e.namesRows()
	})
	e, _ := firstPair(all)
	return e, len(all) == 1
}

// sharingEnds finds two columns of text of which a quarter of the values are in both.
func (t *table) sharingEnds() (ends, bool) {
	return firstPair(t.pairsWhere(func(e ends) bool { return e.texts() && e.overlap() >= 0.25 && e.pairsDiffer() }))
}

// otherEnds returns the pairs that may be the ends in place of the first two columns: those named
// for things, and those that have more of their values in common.
func (t *table) otherEnds() []ends {
	first := t.firstEnds()
	alike := func(e ends) float64 {
		return float64(e.shared()) / float64(max(1, e.distinct(e.source), e.distinct(e.target)))
	}
	return t.pairsWhere(func(e ends) bool {
		named := namesThing(t.name(e.source)) && namesThing(t.name(e.target))
		closer := t.breadth() < manyNumbers && len(t.rows) >= fewestRows && alike(e) > max(0.5, 2*alike(first)) && e.pairsDiffer()
		return e != first && e.target != t.columnFor(roleWeight) && (named || closer)
	})
}

// canHoldIDs reports whether a column holds short text, whole numbers, or codes such as arXiv's 0704.0001.
func (t *table) canHoldIDs(column int) bool {
	p := t.profiles[column]
	short := share(p.texts, func(text string) bool { return text != "" && len(text) <= api.MaxIDBytes })
	return (p.kind != kindFraction || p.padded()) && p.kind != kindList && short >= 0.5
}

func (t *table) distinct(column int) int { return len(t.profiles[column].values()) }

func (e ends) canBeIDs() bool { return e.canHoldIDs(e.source) && e.canHoldIDs(e.target) }

func (e ends) texts() bool {
	return e.profiles[e.source].kind == kindText && e.profiles[e.target].kind == kindText
}

// shared counts the values that both columns have, in different rows.
func (e ends) shared() int {
	both := map[string]bool{}
	for _, r := range e.rows {
		if text := r.at(e.source); text != r.at(e.target) && e.profiles[e.target].values()[text] > 0 {
			both[text] = true
		}
	}
	return len(both)
}

// overlap is shared as a part of the column with fewer values.
func (e ends) overlap() float64 {
	return float64(e.shared()) / float64(max(1, min(e.distinct(e.source), e.distinct(e.target))))
}

// pairsDiffer reports whether most rows bring a new pair. Categories repeat theirs.
func (e ends) pairsDiffer() bool {
	pairs := map[[2]string]bool{}
	for _, r := range e.rows {
		pairs[[2]string{r.at(e.source), r.at(e.target)}] = true
	}
	return 2*len(pairs) > len(e.rows)
}

// namesRows reports whether an end merely names each row, so that the edges would be separate stars.
func (e ends) namesRows() bool {
	return len(e.rows) >= fewestRows && (e.profiles[e.source].unique() || e.profiles[e.target].unique()) && e.overlap() < 0.25
}

// likeGraph reports whether the first columns of a table of numbers may as well be ends: they are
// text or named ids that repeat in ever new pairs, or unnamed numbers that recur, before nothing but fractions.
func (e ends) likeGraph() bool {
	if e.target >= e.breadth() || !e.pairsDiffer() || e.profiles[e.source].unique() {
		return false
	}
	if e.texts() || namesIDs(e.name(e.source)) && namesIDs(e.name(e.target)) {
		return 2*max(e.distinct(e.source), e.distinct(e.target)) <= len(e.rows)
	}
	others := e.measurements()
	onlyFractions := !slices.ContainsFunc(others, func(k int) bool { return !e.profiles[k].dotted })
	return e.names == nil && e.overlap() >= 0.25 && onlyFractions && (e.canBeIDs() || len(others) == 0)
}

// measurements returns the other columns of numbers that are no ids, and whose role nothing tells.
func (e ends) measurements() []int {
	weight, distance := e.columnFor(roleWeight), e.columnFor(roleDistance)
	return e.columnsWhere(func(k int) bool {
		p, name := e.profiles[k], e.name(k)
		known := k == e.source || k == e.target || k == weight || k == distance || isName(name, roleTime) || namesIDs(name) || namesOccasion(name)
		return !known && p.number() && e.free(k) && !e.isIndex(k) && !p.isTime() && !p.isCode()
	})
}

// flag returns the --columns that takes these ends, and more.
func (e ends) flag(more string) string {
	return e.columnsFlag(fmt.Sprintf("source=%d,target=%d%s", e.source+1, e.target+1, more))
}
