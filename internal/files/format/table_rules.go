package format

import (
	"fmt"
	"slices"
)

// reading reads all rows of a table in one way, or asks which way is meant.
type reading func() error

// rules say what a table holds. The first that returns a reading decides, and the report gives its
// name. They go from what the user or the file states to what can only be guessed from the values.
var rules = []struct {
	name  string
	apply func(*table) reading
}{
	{"texts", (*table).byTextColumns},               // the columns of --text, or of the space's setting
	{"flags", (*table).byFlags},                     // whatever the flags say
	{"known layout", (*table).byLayout},             // SIF, .adjlist, KONECT, Cytoscape, Neo4j, or embedd's own map
	{"source and target", (*table).byNamedEnds},     // edges, by these names or by from and to and the like
	{"column of lists", (*table).byListColumn},      // vectors, in cells such as [0.1, 0.2]
	{"square", (*table).bySquare},                   // distances if the diagonal is 0 and few other cells are, or else weights
	{"uneven rows", (*table).byUnevenRows},          // adjacency lists, each starting with another id
	{"pair of names", (*table).byPairOfNames},       // edges, as between gene1 and gene2, or customer and item_id
	{"shared values", (*table).bySharedValues},      // edges, between two columns of text that share values
	{"id column", (*table).byIDColumn},              // nodes with attributes
	{"prose", (*table).byProse},                     // phrases or sentences, for which it asks for --text
	{"two columns of ids", (*table).byFirstColumns}, // edges
	{"columns of numbers", (*table).byNumbers},      // vectors
}

const (
	// A table is wide with this many columns of numbers, or of fractions. An edge list seldom is.
	manyNumbers, manyFractions = 8, 4
	// fewestFeatures is how many columns of numbers make a vector.
	fewestFeatures = 3
	// fewestRows is how many it takes before a column whose values all differ means anything.
	fewestRows = 10
)

func (t *table) byFlags() reading {
	has := t.given.has
	switch {
	case t.Options.Format == "matrix" || t.Matrix != "":
		return t.readMatrix
	case t.Vectors || has(roleVector) || has(roleLabel):
		return t.readVectors
	case t.Nodes || has(roleID):
		if isName(t.name(t.listColumn()), roleVector) || !t.Nodes && (t.listColumn() >= 0 || t.holdsVectors()) {
			return t.readVectors
		}
		return t.readNodes
	case t.Kinds != nil && t.Columns == "" && t.isIncidence():
		return t.readIncidence
	case t.Options.Format == "edges" || has(roleSource) || has(roleTarget) || has(roleWeight) || has(roleDistance):
		return t.bestEnds().read
	}
	return nil
}

// byLayout knows the tables that certain programs write.
func (t *table) byLayout() reading {
	cytoscape := t.cytoscapeColumn()
	switch coordinates := coordinateColumns(t.names); {
	case t.declares("sif", ".sif"):
		return t.readSIF
	case t.declares("adjacency", ".adjlist"):
		return t.readAdjacency
	case t.konect != "" && t.names == nil:
		return ends{t, 0, 1}.read
	case cytoscape >= 0:
		return ends{t, cytoscape, cytoscape}.read
	case coordinates > 3 || coordinates > 0 && t.listColumn() >= 0: // embedd's own map
		return t.readVectors
	case coordinates > 0, neo4jID.MatchString(t.name(t.columnFor(roleID))) && t.listColumn() < 0:
		return t.readNodes
	}
	return nil
}

// byNamedEnds asks if a table of vectors may have these names for where a row comes from, and for its class.
func (t *table) byNamedEnds() reading {
	e, named := t.namedEnds()
	switch {
	case !named:
		return nil
	case t.Kinds == nil && e.shared() == 0 && (isName(t.name(t.listColumn()), roleVector) || t.wide() && !e.pairsDiffer()):
		return t.unclear
	}
	return e.read
}

func (t *table) byListColumn() reading {
	k := t.listColumn()
	if _, shares := t.sharingEnds(); k < 0 || shares && t.separator != 0 && !isName(t.name(k), roleVector) {
		return nil
	}
	return t.readVectors
}

func (t *table) bySquare() reading {
	m := t.square()
	switch {
	case m == nil || !m.clear() || t.Columns != "":
		return nil
	case m.holds() == "":
		return t.unclear
	}
	return t.readMatrix
}

func (t *table) byUnevenRows() reading {
	switch {
	case !t.likeLists():
		return nil
	case t.hasRelations():
		return t.readSIF
	case profileOf(t.grid, 0).unique() && t.widths() > 1:
		return t.readAdjacency
	}
	return t.unclear
}

func (t *table) byPairOfNames() reading {
	if e, ok := t.pairedEnds(); ok {
		return e.read
	}
	if e, ok := t.thingEnds(); ok && (len(e.measurements()) < fewestFeatures || t.Kinds != nil) {
		return e.read
	}
	return nil
}

func (t *table) bySharedValues() reading {
	if e, ok := t.sharingEnds(); ok {
		return e.read
	}
	return nil
}

// byIDColumn takes a table with a row for each id, and no vectors, for nodes with their attributes.
func (t *table) byIDColumn() reading {
	id, e := t.columnFor(roleID), t.firstEnds()
	describes := t.names != nil && namesProperty(t.name(e.target)) && t.profiles[e.target].kind == kindText
	if id < 0 && describes {
		id = e.source
	}
	if id < 0 || t.breadth() < 2 || !t.profiles[id].unique() || !t.canHoldIDs(id) || t.holdsVectors() || t.Kinds != nil {
		return nil
	}
	if t.breadth() == 2 && !describes && (plain(t.name(id)) != "id" || e.overlap() > 0) { // name,team or id,boss
		return nil
	}
	cause := fmt.Errorf("the table holds nodes named by %s, which give no map. Pass it with --nodes beside a file of edges, or say what else it holds", t.label(id))
	t.OnlyNodes = ask(cause, t.readings()...)
	if texts := t.proseColumns(); len(texts) > 0 {
		t.OnlyNodes = ask(errNeedsText, append(t.textChoices(texts), Choice{t.columnsFlag(fmt.Sprint("id=", id+1)), "nodes with attributes, whose edges come from elsewhere"})...)
		t.TextIDs = t.profiles[id].texts
	}
	return t.readNodes
}

// byFirstColumns takes two columns of ids with at most one of numbers beside them.
func (t *table) byFirstColumns() reading {
	e := t.firstEnds()
	if t.Kinds != nil && e.canBeIDs() && !t.wide() {
		return e.read
	}
	allowed := 1
	if t.names != nil && t.profiles[e.source].number() && t.profiles[e.target].number() {
		allowed = 0 // or else all three may be measurements
	}
	measures := func(k int) bool { return t.profiles[k].number() && namesProperty(t.name(k)) }
	switch {
	case !e.canBeIDs() || len(e.measurements()) > allowed || measures(e.source) || measures(e.target):
		return nil
	case t.names != nil && t.breadth() > 2 && e.namesRows() && !namedAsEnds(t.name(e.source), t.name(e.target)):
		return nil
	case len(t.otherEnds()) > 0:
		return t.unclear
	}
	return e.read
}

func (t *table) byNumbers() reading {
	features, e := t.features(), t.firstEnds()
	points := len(features) == 2 && t.profiles[0].kind == kindFraction
	whole := func(k int) bool {
		return slices.Contains(features, k) && !t.profiles[k].dotted && !namesProperty(t.name(k))
	}
	switch {
	case e.likeGraph(), whole(e.source) && whole(e.target) && !t.wide():
		return nil
	case points, len(features) >= fewestFeatures && (t.wide() || t.fractionColumns() > 0 || !slices.Contains(features, 0) && t.profiles[0].unique()):
		return t.readVectors
	}
	return nil
}

// unclear asks what the table holds.
func (t *table) unclear() error {
	switch {
	case t.breadth() < 2:
		return errNoEnds
	case t.names == nil:
		return ask(fmt.Errorf("it is not clear what the table holds, with no header, and %d fields in most rows", t.width), t.readings()...)
	}
	columns := t.labels(t.columnsWhere(func(int) bool { return true }))
	return ask(fmt.Errorf("it is not clear what the table holds, with the columns %s; a table of nodes goes with --nodes", columns), t.readings()...)
}

// readings returns the ways in which the table can give a map.
func (t *table) readings() (all []Choice) {
	for _, e := range append([]ends{t.bestEnds()}, t.otherEnds()...) {
		what := fmt.Sprintf("edges from %s to %s", t.label(e.source), t.label(e.target))
		if max(e.source, e.target) >= t.breadth() || t.profiles[e.source].kind == kindDate || t.profiles[e.target].kind == kindDate {
			continue
		}
		all = append(all, Choice{e.flag(""), what})
		if numbers := e.measurements(); len(numbers) > 0 && len(numbers) < fewestFeatures && t.columnFor(roleWeight) < 0 {
			all = append(all, Choice{e.flag(fmt.Sprint(",weight=", numbers[0]+1)), what + ", weighted by " + t.label(numbers[0])})
		}
	}
	if t.likeLists() {
		all = append(all, Choice{"--input-format adjacency", "a node and its neighbours in each row"})
	}
	if t.Kinds != nil { // which is for edges alone
		return all
	}
	if columns := t.vectorColumns(); len(columns) > 1 || t.listColumn() >= 0 {
		all = append(all, Choice{"--vectors", "vectors of " + t.labels(columns)})
	}
	if m := t.square(); m != nil && m.size > 2 && t.whole() {
		all = append(all, Choice{"--matrix distances", "a matrix in which large values keep nodes apart"}, Choice{"--matrix weights", "one in which they draw nodes together"})
	}
	return all
}
