package format

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/embedd/embedd/api"
)

// ends are two columns that may hold the sources and the targets of edges.
type ends struct {
	*table
	source, target int
}

// searchedColumns is how far to the right ends are looked for by their values.
const searchedColumns = 16

// asEdges returns the readings as edges: by the header, or else between the first two columns
// that can hold ids, and between any other two that are more like a graph.
func (t *table) asEdges() []reading {
	if e, ok := t.namedEnds(); ok {
		return []reading{t.edgeReading(e, e.namedSupport())}
	}
	first := t.firstEnds()
	if first.target >= t.breadth() {
		return nil
	}
	level := first.support()
	other, found := t.otherEnds(first)
	if !found || level == proven || level == sure && first.namedAsIDs() {
		return []reading{t.edgeReading(first, level)}
	}
	otherLevel := other.support()
	switch relation := other.source == first.source && first.isRelationTo(other.target); {
	case relation:
		level, otherLevel = min(level, possible), max(otherLevel, sure)
	case level == sure && otherLevel > sure && !other.paired():
		otherLevel = sure
	}
	return []reading{t.edgeReading(first, level), t.edgeReading(other, otherLevel)}
}

func (t *table) edgeReading(e ends, level support) reading {
	return reading{
		support: level,
		what:    fmt.Sprintf("edges from %s to %s", t.label(e.source), t.label(e.target)),
		flags:   fmt.Sprintf("--columns source=%d,target=%d", e.source+1, e.target+1),
		read:    func(next rowSource) error { return t.readEdges(e, next) },
	}
}

// bestEnds returns the ends of a table that is known to hold edges.
func (t *table) bestEnds() ends {
	if e, ok := t.namedEnds(); ok {
		return e
	}
	first := t.firstEnds()
	if first.target >= t.breadth() || t.given.has(roleSource) || t.given.has(roleTarget) {
		return first
	}
	if other, found := t.otherEnds(first); found && (!first.canBeIDs() || first.support() < proven && other.paired()) {
		return other
	}
	return first
}

// columnFor returns the column that the user, or else the header, gives a role, or −1.
func (t *table) columnFor(role string) int {
	if k, ok := t.column[role]; ok {
		return k
	}
	if k := named(t.names, role); k >= 0 && t.free(k) && !t.given.byPlace {
		return k
	}
	return -1
}

func (t *table) namedEnds() (ends, bool) {
	e := ends{t, t.columnFor(roleSource), t.columnFor(roleTarget)}
	return e, e.source >= 0 && e.target >= 0
}

// firstEnds takes for each end that has no name the first column that is free, and is not the
// rows' index or their time. An end for which none is left lies beyond the table.
func (t *table) firstEnds() ends {
	e := ends{t, t.columnFor(roleSource), t.columnFor(roleTarget)}
	if e.source < 0 && e.target > 1 && !t.given.has(roleTarget) { // a column "target" is also a class
		e.target = -1
	}
	free := t.columnsWhere(func(k int) bool { return t.free(k) && k != e.source && k != e.target })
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

// otherEnds looks for two further columns whose names pair up or whose values meet.
func (t *table) otherEnds(first ends) (best ends, found bool) {
	columns := t.columnsWhere(func(k int) bool { return t.free(k) && t.canHoldIDs(k) && !t.isIndex(k) })
	columns = columns[:min(len(columns), searchedColumns)]
	level := none
	for i, source := range columns {
		for _, target := range columns[i+1:] {
			e := ends{t, source, target}
			if e == first {
				continue
			}
			afterID := source == first.target && target == source+1 && e.namedAsIDs() && !t.profiles[source].unique() && first.namesRows()
			triple := source == first.source && first.isRelationTo(target)
			if !triple && !afterID && !e.paired() && (!e.sameTexts() || !e.pairsDiffer(0.5)) {
				continue
			}
			if own := e.support(); own > level {
				best, level = e, own
			}
		}
	}
	return best, level > none
}

// canHoldIDs reports whether a column is filled with short text or whole numbers.
func (t *table) canHoldIDs(column int) bool {
	p := t.profiles[column]
	arrow := len(p.values()) <= 2 && p.cells(arrowPattern.MatchString) == 1
	short := p.cells(func(text string) bool { return text != "" && len(text) <= api.MaxIDBytes })
	return p.kind != kindFraction && p.kind != kindList && !arrow && short >= 0.5
}

var arrowPattern = regexp.MustCompile(`^(<?[-=]{1,3}>|<[-=]{1,3}|--|→|↔)$`)

func (e ends) canBeIDs() bool { return e.canHoldIDs(e.source) && e.canHoldIDs(e.target) }

func (e ends) both(holds func(p *profile) bool) bool {
	return holds(e.profiles[e.source]) && holds(e.profiles[e.target])
}

func (e ends) overlap() float64 { return overlap(e.profiles[e.source], e.profiles[e.target]) }

// pairsDiffer reports whether more than some share of the rows bring a new pair. Categories repeat theirs.
func (e ends) pairsDiffer(least float64) bool {
	pairs := map[[2]string]bool{}
	for _, r := range e.rows {
		pairs[[2]string{r.at(e.source), r.at(e.target)}] = true
	}
	return float64(len(pairs)) > least*float64(len(e.rows))
}

// sameTexts reports whether both ends are text of one kind: they share values, or a long prefix.
func (e ends) sameTexts() bool {
	if !e.both(func(p *profile) bool { return p.kind == kindText }) {
		return false
	}
	const prefixLength = 4
	prefix := e.rows[0].at(e.source)
	prefixed := len(prefix) > prefixLength && e.both(func(p *profile) bool {
		return !p.unique() && p.cells(func(text string) bool { return strings.HasPrefix(text, prefix[:prefixLength]) }) == 1
	})
	return prefixed || e.overlap() >= 0.25
}

// sameNumbers reports whether the ends are like the numbers of a graph's nodes, from 0 or 1 on.
func (e ends) sameNumbers() bool {
	all := maps.Clone(e.profiles[e.source].values())
	maps.Copy(all, e.profiles[e.target].values())
	dense := share(slices.Collect(maps.Keys(all)), func(text string) bool {
		v, err := strconv.ParseFloat(text, 64)
		return err == nil && 0 <= v && v <= float64(len(all))
	})
	return dense >= 0.9 && e.overlap() >= 0.5 && e.pairsDiffer(0.9)
}

// paired reports whether the header calls the ends two of a kind, as node1 and node2.
func (e ends) paired() bool {
	a, b := e.name(e.source), e.name(e.target)
	if !pairedNames(a, b) || inSeries(a, b, e.name(e.target+1)) {
		return false
	}
	return e.both(func(p *profile) bool { return p.kind == kindText }) || e.namedAsIDs() || len(wordsOf(a)) == 1 && len(a) > 1 && e.overlap() > 0.1
}

func (e ends) namedAsIDs() bool { return namesIDs(e.name(e.source)) && namesIDs(e.name(e.target)) }

// namedAsProperties reports whether the header calls an end a measurement.
func (e ends) namedAsProperties() bool {
	a, b := e.name(e.source), e.name(e.target)
	series := inSeries(a, b, e.name(e.target+1)) && !strings.HasPrefix(a, "V") // R calls any columns V1, V2, …
	return namesProperty(a) || namesProperty(b) || series && e.both((*profile).number)
}

// aliases reports whether the ends are two names for the same thing, such as a code and a label.
func (e ends) aliases(around surroundings) bool {
	if e.names == nil {
		return false
	}
	fewer := min(len(e.profiles[e.source].values()), len(e.profiles[e.target].values()))
	oneToOne := !e.pairsDiffer(1.05*float64(fewer)/float64(len(e.rows))) && fewer < len(e.rows)
	return len(e.rows) > 3 && (e.loops() > 0.9 || oneToOne && around.others > 2 && e.overlap() == 0)
}

// likeMeasurements reports whether whole numbers are unlike those of nodes: their pairs repeat
// without a time, and they keep to a narrow range that does not start at 0 or 1.
func (e ends) likeMeasurements(around surroundings) bool {
	const fewestRows, lowest, highest = 30, 2, 1000
	if len(e.rows) < fewestRows || around.timed || around.measurements == 0 || e.pairsDiffer(0.9) {
		return false
	}
	return e.both(func(p *profile) bool {
		return p.cells(func(text string) bool {
			v, err := strconv.Atoi(text)
			return err == nil && lowest < v && v < highest
		}) == 1
	})
}

// namesRows reports whether an end merely names each row, so that the edges would be separate stars.
func (e ends) namesRows() bool {
	const fewest, telling = 4, 10 // rows
	unique := e.profiles[e.source].unique() && (len(e.rows) >= telling || !namesIDs(e.name(e.source)) || isName(e.name(e.source), roleID)) ||
		e.profiles[e.target].unique() && len(e.rows) >= telling
	return len(e.rows) >= fewest && unique && (e.overlap() == 0 || e.names != nil && isName(e.name(e.source), roleID) && !e.sameTexts() && !namesIDs(e.name(e.target)))
}

// describesNodes reports whether the target is called a property of the node that each row names.
func (e ends) describesNodes() bool {
	name := e.name(e.target)
	return e.profiles[e.source].unique() && e.overlap() == 0 && (namesProperty(name) || isName(name, roleID) || isName(name, roleWeight))
}

// loops returns the share of the rows whose ends are equal.
func (e ends) loops() float64 {
	return share(e.rows, func(r row) bool { return r.at(e.source) == r.at(e.target) })
}

// isRelationTo reports whether the target is rather the verb in triples of subject, verb and object.
func (e ends) isRelationTo(object int) bool {
	subject, verb, other := e.profiles[e.source], e.profiles[e.target], e.profiles[object]
	if object != e.target+1 || verb.kind != kindText || subject.kind != other.kind || overlap(subject, verb) > 0 || overlap(verb, other) > 0 {
		return false
	}
	if !e.canHoldIDs(e.target) { // an arrow
		return true
	}
	fewVerbs := 2*len(verb.values()) <= min(len(subject.values()), len(other.values()))
	if subject.kind == kindText {
		return fewVerbs && (overlap(subject, other) > 0 || ends{e.table, e.source, object}.sameTexts())
	}
	return fewVerbs && e.names == nil && overlap(subject, other) > 0 && 2*len(other.values()) > len(subject.values())
}

// surroundings are a table's other columns.
type surroundings struct {
	timed        bool
	others       int // that are neither the time, the weight nor the distance
	measurements int // the numbers among those
	fractions    int
}

func (e ends) surroundings() (s surroundings) {
	for k, p := range e.profiles {
		name := e.name(k)
		switch {
		case k == e.source || k == e.target || !e.free(k) || p.kind == kindEmpty || e.isIndex(k):
		case p.isTime() || isName(name, roleTime):
			s.timed = true
		case k == e.columnFor(roleWeight) || k == e.columnFor(roleDistance):
		default:
			s.others++
			if p.number() {
				s.measurements++
			}
			if p.kind == kindFraction {
				s.fractions++
			}
		}
	}
	return s
}

// namedSupport is that of ends that the header calls source and target. A table of vectors may
// have such columns too, for where a row comes from and for its class.
func (e ends) namedSupport() support {
	around, packed := e.surroundings(), e.packedColumn() >= 0 && isName(e.name(e.packedColumn()), roleVector)
	categories := e.wide() && !around.timed && !e.pairsDiffer(0.25)
	if (packed || categories) && e.overlap() == 0 {
		return sure
	}
	return proven
}

// support weighs ends that have no such names.
func (e ends) support() support {
	if !e.canBeIDs() {
		return e.decimalSupport()
	}
	around := e.surroundings()
	// Many columns beside a few pairs that repeat are a table of things in categories.
	categories := !around.timed && (around.measurements > 1 || around.others > 2) && !e.pairsDiffer(0.5)
	switch {
	case e.aliases(around):
		return possible
	case e.paired() && !categories:
		return proven
	case e.sameTexts() && e.pairsDiffer(0.5) && (!e.wide() || !e.profiles[e.source].unique() && e.loops() < 0.15):
		return proven
	case e.sameTexts() && e.pairsDiffer(0.1) && !e.wide():
		return sure
	case e.namedAsIDs() && !e.namesRows():
		return sure
	case e.sameNumbers() && (!e.wide() || e.names == nil && around.fractions == around.measurements && !e.profiles[e.source].countsRows()):
		return sure
	case e.breadth() == 2 && !e.describesNodes() && (!e.both((*profile).number) || !e.namedAsProperties()):
		return sure
	case categories || e.namedAsProperties():
		return possible
	case e.namesRows() && (around.measurements > 2 || e.names != nil && (around.others > 2 || isName(e.name(e.source), roleID))):
		return possible
	case e.wide():
		if e.both(func(p *profile) bool { return p.kind == kindText }) && e.pairsDiffer(0.9) {
			return likely
		}
		return possible
	case e.likeMeasurements(around):
		return likely
	case around.measurements <= 2:
		return sure
	}
	return e.supportAmongMeasurements(around)
}

// supportAmongMeasurements weighs ends beside three or more numbers, too few to be surely a vector.
func (e ends) supportAmongMeasurements(around surroundings) support {
	const fewCategories = 12
	many := e.both(func(p *profile) bool { return len(p.values()) > fewCategories })
	texts := e.both(func(p *profile) bool { return p.kind == kindText })
	switch {
	case many && (texts || around.timed) && e.pairsDiffer(0.5), texts && around.timed && e.sameTexts():
		return sure
	case e.pairsDiffer(0.9) || around.timed:
		return likely
	}
	return possible
}

// decimalSupport weighs ends that are not whole numbers. Some ids look so, such as arXiv's 0704.0001.
func (e ends) decimalSupport() support {
	const long = 7 // characters, at which two measurements are seldom equal by chance
	switch {
	case !e.both((*profile).number) || e.wide():
		return none
	case e.overlap() > 0.25 && e.both(func(p *profile) bool {
		return !p.unique() && p.cells(func(text string) bool { return len(text) >= long }) > 0.9
	}):
		return sure
	case e.overlap() >= 0.5 && e.breadth() <= 3:
		return likely
	}
	return none
}
