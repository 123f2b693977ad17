package format

import (
	"slices"
	"strconv"
	"strings"
)

// titleRows is how far down a header may stand.
const titleRows = 20

// findHeader splits the sample into comments, titles, a header if there is one, and data.
func (t *table) findHeader() {
	all := t.rows
	data := slices.DeleteFunc(slices.Clone(all), func(r row) bool { return r.comment })
	t.tags = hasTags(all, data)
	if t.rows = slices.DeleteFunc(slices.Clone(all), t.isComment); len(t.rows) == 0 {
		return
	}
	t.grid = t.rows
	allowed, top := t.Header == nil || *t.Header, t.namedHeader()
	found := allowed && top >= 0
	if !found {
		top = t.countTitles()
		found = allowed && t.looksLikeHeader(t.rows[top], t.rows[top+1:])
	}
	t.firstLine = t.rows[top].line
	above := slices.IndexFunc(all, func(r row) bool { return r.line == t.firstLine }) - 1
	switch {
	case !found && allowed && above >= 0 && all[above].comment && t.takeCommentAsHeader(all[above]):
	case found || t.Header != nil && *t.Header:
		t.header, t.names, t.rows = t.rows[top], t.rows[top].texts(), t.rows[top+1:]
	default:
		t.rows = t.rows[top:]
	}
	t.width = max(widthOf(t.rows), min(len(t.names), 2))
	t.rows = slices.DeleteFunc(all, func(r row) bool { return r.line < t.firstLine || r.line == t.header.line || t.isComment(r) })
	if t.width = widthOf(t.rows); t.names != nil && t.hasRowNames() {
		t.names = append([]string{""}, t.names...)
	}
}

// namedHeader returns the first row with the names that --columns gives, or those of the ends or the id, or −1.
func (t *table) namedHeader() int {
	wanted := slices.DeleteFunc(t.given.columnNames(), func(name string) bool { return name == "last" })
	for k, r := range t.rows[:min(len(t.rows), titleRows)] {
		names := r.texts()
		known := named(names, roleSource) >= 0 && named(names, roleTarget) >= 0 || slices.Contains(names, "shared name")
		if t.Nodes {
			known = named(names, roleID) >= 0
		}
		// A title such as "Flights from Oslo to Rome" is too long, and the words of a row of data come again.
		sentence := t.separator == spaces && len(names) > widthOf(t.rows)+1
		known = known && !sentence && (k == 0 || !recursIn(t.rows, r) && !slices.ContainsFunc(names, numeric))
		if len(wanted) > 0 {
			known = !slices.ContainsFunc(wanted, func(name string) bool { return findName(names, name) < 0 })
		}
		if known || t.namesTexts(names) && !slices.ContainsFunc(names, endsSentence) && t.separator != spaces {
			return k
		}
	}
	return -1
}

// takeCommentAsHeader does so if the comment has a name for each column. Where spaces separate, any
// sentence may have the right number of words, so it must name the ends.
func (t *table) takeCommentAsHeader(r row) bool {
	r.cells = slices.Clone(r.cells)
	if r.cells[0].text = strings.TrimLeft(r.at(0), "#% "); r.at(0) == "" && len(r.cells) != widthOf(t.rows) {
		r.cells = r.cells[1:]
	}
	trial := table{reader: t.reader, rows: []row{r}}
	heads := trial.namedHeader() == 0 || namesTwoEnds(r, t.rows) || t.separator != spaces && t.looksLikeHeader(r, t.rows)
	if !heads || len(r.cells) != widthOf(t.rows) {
		return false
	}
	t.header, t.names = r, r.texts()
	return true
}

// countTitles returns the number of rows above the table: those of one cell, sentences, and all
// above a full row of words that heads numbers.
func (t *table) countTitles() (count int) {
	width, last := widthOf(t.rows), min(len(t.rows)-1, titleRows)
	for k, r := range t.rows[:last] {
		full := r.filled() == width || r.at(0) == "" && r.filled() == width-1
		hasNumber, rest := slices.ContainsFunc(r.texts(), numeric), t.rows[k+1:]
		sentence := t.separator == spaces && len(r.cells) > width && !numeric(r.at(0)) && !recursIn(rest, r)
		switch {
		case k == count && (r.filled() < min(width, 2) && !numeric(r.at(1)) || sentence):
			count++
		case k == count && len(r.cells) != width && r.filled() >= width-1 && t.looksLikeHeader(r, rest) && !t.looksLikeHeader(rest[0], rest[1:]):
			return count // a header with a name too few, or with names of empty columns
		case full && hasNumber:
			return count
		case full && t.looksLikeHeader(r, rest) && (k == count || !recursIn(rest, r)):
			return k
		}
	}
	return count
}

// recursIn reports whether some rows, other than copies of it, have a cell of a row.
func recursIn(rows []row, first row) bool {
	texts := map[string]bool{}
	for _, c := range first.cells {
		texts[c.text] = c.text != ""
	}
	return slices.ContainsFunc(rows, func(r row) bool {
		return slices.ContainsFunc(r.cells, func(c cell) bool { return texts[c.text] }) && !slices.Equal(r.cells, first.cells)
	})
}

// hasRowNames reports whether the header lacks a name for the first column, as R writes it.
func (t *table) hasRowNames() bool {
	first := profileOf(t.rows, 0)
	words := len(t.rows) > 2 && first.kind == kindText && first.unique() && named(t.names, roleSource) < 0 && !isName(t.names[0], roleID) && !namesIDs(t.names[0])
	return t.width == len(t.names)+1 && (words || first.countsRows() && t.rows[0].at(0) == "1")
}

// looksLikeHeader reports whether a row has a word above numbers, dates or lists, or has names that are usual.
func (t *table) looksLikeHeader(first row, rest []row) bool {
	names, near := first.texts(), rest[:min(len(rest), 10*titleRows)]
	if slices.ContainsFunc(names, numeric) {
		return numberedHeader(first, rest)
	}
	if len(names) > 1 && recursIn(rest, row{cells: first.cells[:1]}) && recursIn(rest, row{cells: first.cells[1:2]}) { // an edge
		return false
	}
	recurs := recursIn(rest, first)
	for k, name := range names {
		below := profileOf(near, k).kind
		// The first two columns may be ids, of which some are words and most are numbers.
		mayBeID := k < 2 && recurs && below == kindWhole && !namesProperty(name) && !namesIDs(name)
		if kindOfCell(name) == kindText && !dressedNumber().MatchString(name) && below != kindText && below != kindEmpty && !mayBeID {
			return true
		}
	}
	usual := t.Nodes || isName(first.at(0), roleID) || named(names, roleVector) >= 0 || first.at(0) == "" && len(names) > 2
	return !recurs && len(names) > 1 && (usual || namesTwoEnds(first, rest))
}

// namesTwoEnds reports whether a row has names like person1,person2 or user,item, unless the rows go on with person3.
func namesTwoEnds(first row, rest []row) bool {
	for k := range len(first.cells) - 1 {
		a, b := first.at(k), first.at(k+1)
		if len(rest) == 0 {
			return slices.Contains(things, plain(a)) && slices.Contains(things, plain(b))
		}
		if len(a) > 1 && namedAsEnds(a, b) && !strings.HasPrefix(plain(rest[0].at(k)), wordsOf(a)[0]) {
			return true
		}
	}
	return false
}

// numberedHeader recognises names that count in equal steps: 0,1,2,… from pandas, years, or any above fractions.
func numberedHeader(first row, rest []row) bool {
	var run []int
	fractions := true
	for k, text := range first.texts() {
		if !numeric(text) {
			continue
		}
		number, err := strconv.Atoi(text)
		if n := len(run); err != nil || n > 0 && number <= run[n-1] || n > 1 && number-run[n-1] != run[1]-run[0] {
			return false
		}
		run, fractions = append(run, number), fractions && profileOf(rest[:min(len(rest), titleRows)], k).dotted
	}
	if len(run) < 2 || len(rest) == 0 {
		return false
	}
	fromZero, years := run[0] == 0 && run[1] == 1, run[0] > 1800 && run[len(run)-1] < 2200 && !recursIn(rest[:1], first)
	corner := first.at(0) == "" || isName(first.at(0), roleID)
	return (fromZero || len(run) > 2) && (fractions || corner || fromZero && len(run) >= manyNumbers || years && !numeric(first.at(0)))
}
