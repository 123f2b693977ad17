package format

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// support is how strongly a sample speaks for a reading.
type support int

const (
	none     support = iota
	possible         // it can be read so, and is offered, but is never taken unasked
	likely           // it is taken if no other is as likely
	sure             // the shape of the table is typical of it
	proven           // the header says so, or the values could hardly be anything else
	// The last two are for a matrix, lists, and a column of whole vectors. Evidence from single columns does not count against them.
	contested // the table may have such a shape, so that no reading is taken
	shaped    // it clearly has
)

// reading is one way to understand a table.
type reading struct {
	support support
	what    string // in words
	flags   string // that ask for it
	read    func(rowSource) error
	// onlyNodes says that it gives neither edges nor vectors.
	onlyNodes bool
}

// choose returns the reading that the user asked for, or else the one that is clearly ahead.
// whole is the table before its header was taken off.
func (t *table) choose(whole *table) (reading, error) {
	if asked, ok := t.asked(whole); ok {
		return asked, nil
	}
	all := slices.Concat(t.asEdges(), []reading{t.asVectors(), t.asNodes()})
	if t.Columns == "" && (t.separator == 0 || whole.namedHeader(whole.rows) < 0) {
		all = slices.Concat(whole.asMatrix(), whole.asLists(), all)
	}
	all = slices.DeleteFunc(all, func(r reading) bool { return r.support == none })
	slices.SortStableFunc(all, func(a, b reading) int { return cmp.Compare(b.support, a.support) })
	if len(all) == 0 || all[0].support < likely || all[0].support == contested || len(all) > 1 && all[1].support == all[0].support {
		return reading{}, t.refusal(all)
	}
	best := all[0]
	t.others = all[1:]
	if best.onlyNodes {
		t.OnlyNodes = offer(fmt.Errorf("the table holds %s, which give no map; pass it with --nodes beside a file of edges", best.what), ", or add", t.others)
	}
	_, namedEnds := t.namedEnds()
	if len(t.others) > 0 && t.others[0].support >= max(likely, best.support-1) && best.support <= proven && !namedEnds {
		read := best.read
		best.read = func(next rowSource) error {
			defer t.notice("if the file holds %s instead, pass %s", t.others[0].what, t.others[0].flags)
			return read(next)
		}
	}
	return best, nil
}

// asked returns the reading that the flags, the file's name or embedd's own header call for.
func (t *table) asked(whole *table) (reading, bool) {
	format, has := t.Options.Format, t.given.has
	var read func(rowSource) error
	switch {
	case format == "matrix" || t.Matrix != "":
		read = whole.readMatrix
	case t.Vectors || has(roleVector) || has(roleLabel):
		read = t.readVectors
	case t.Nodes || has(roleID):
		read = t.readNodes
		if t.packedColumn() >= 0 && isName(t.name(t.packedColumn()), roleVector) || !t.Nodes && t.wide() {
			read = t.readVectors
		}
	case format == "edges" || has(roleSource) || has(roleTarget) || has(roleWeight) || has(roleDistance) || t.Kinds != nil:
		read = func(next rowSource) error { return t.readEdges(t.bestEnds(), next) }
	case t.isSIF():
		read = whole.readSIF
	case format == "adjacency" || format == "" && t.Columns == "" && t.extension == ".adjlist":
		read = whole.readAdjacency
	case coordinateColumns(t.names) > 3 || coordinateColumns(t.names) > 0 && t.packedColumn() >= 0:
		read = t.readVectors
	case coordinateColumns(t.names) > 0:
		read = t.readNodes
	}
	return reading{read: read}, read != nil
}

func (t *table) refusal(all []reading) error {
	if t.breadth() < 2 && len(all) == 0 {
		return errors.New("the table has 1 column, and so none for the target; if it has more, name their --delimiter, and if it holds labels or ids, pass it with --nodes or --ids")
	}
	shape := fmt.Sprintf("no header, and %d fields in most rows", t.breadth())
	if t.names != nil {
		shape = "the columns " + t.labels(t.columnsWhere(func(int) bool { return true }))
	}
	if len(all) == 0 {
		all = []reading{t.edgeReading(t.bestEnds(), possible)}
	}
	return offer(fmt.Errorf("it is not clear what the table holds, with %s", shape), ". Add the flags of the right reading", all)
}

// offer adds some readings to an error, if there are any.
func offer(cause error, lead string, readings []reading) error {
	if len(readings) == 0 {
		return cause
	}
	var choices []Choice
	for _, r := range readings {
		choices = append(choices, Choice{Flags: r.flags, What: r.what})
	}
	return ask(fmt.Errorf("%w%s:", cause, lead), choices...)
}
