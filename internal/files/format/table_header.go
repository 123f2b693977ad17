package format

import (
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// titleRows is how far down a header may stand.
const titleRows = 20

// namedHeader returns the first row whose names give it away as a header, or −1.
func (t *table) namedHeader(rows []row) int {
	wanted := slices.Concat(slices.Collect(maps.Values(t.given.names)), t.given.skippedNames)
	wanted = slices.DeleteFunc(wanted, func(name string) bool { return name == "last" })
	width := widthOf(rows)
	for k, candidate := range rows[:min(len(rows), titleRows)] {
		names := candidate.texts()
		lacks := func(name string) bool {
			return !slices.ContainsFunc(names, func(have string) bool { return strings.EqualFold(have, name) })
		}
		switch {
		case len(wanted) > 0:
			if !slices.ContainsFunc(wanted, lacks) {
				return k
			}
		case t.Nodes && named(names, roleID) >= 0, !t.Nodes && named(names, roleSource) >= 0 && named(names, roleTarget) >= 0:
			if t.canHead(rows, k, width) {
				return k
			}
		}
	}
	return -1
}

// canHead reports whether a row stands where a header can. A title such as "Flights from Oslo to
// Rome" has the words but not the shape, and a pair of words such as from,to has data above it.
func (t *table) canHead(rows []row, k, width int) bool {
	candidate := rows[k]
	if overlong := len(candidate.cells) > width+2; overlong && t.separator == spaces {
		return false
	}
	for _, above := range rows[:k] {
		alike := above.filled() == candidate.filled() && candidate.filled() == width
		if alike && (slices.ContainsFunc(above.texts(), numeric) || recursIn(rows[k+1:], candidate)) {
			return false
		}
	}
	return true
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

// findHeader splits the sample into titles, a header if there is one, and data.
func (t *table) findHeader() {
	denied, demanded := t.Header != nil && !*t.Header, t.Header != nil && *t.Header
	at := -1
	if !denied {
		at = t.namedHeader(t.rows)
	}
	if at < 0 {
		t.rows = t.rows[t.countTitles():]
		if demanded || !denied && t.looksLikeHeader(t.rows[0], t.rows[1:]) {
			at = 0
		}
	}
	t.firstLine = t.rows[max(at, 0)].line
	if at >= 0 {
		t.header, t.names, t.rows = t.rows[at], t.rows[at].texts(), t.rows[at+1:]
	}
	t.width = widthOf(t.rows)
	if at >= 0 && t.hasRowNames() {
		t.names = append([]string{""}, t.names...)
	}
}

// countTitles returns the number of rows above the table.
func (t *table) countTitles() (count int) {
	width, last := widthOf(t.rows), min(len(t.rows)-1, titleRows)
	isTitle := func(r row) bool {
		return r.filled() < min(width, 2) || t.separator == spaces && len(r.cells) > width && !numeric(r.at(0)) && namesNumbers(r, t.rows[1:]) < 2
	}
	for count < last && isTitle(t.rows[count]) {
		count++
	}
	// A title may hold a separator, or head some groups of columns, if a plain header follows it.
	for below := count; below < last; below++ {
		r := t.rows[below]
		if slices.ContainsFunc(r.texts(), numeric) && r.filled() >= width-1 {
			break
		}
		if r.filled() < width || namesNumbers(r, t.rows[below+1:]) == 0 {
			continue
		}
		if (below == count || t.rows[below-1].filled() < width-1 || hasRepeats(t.rows[below-1])) && !recursIn(t.rows[below+1:], r) {
			return below
		}
		break
	}
	return count
}

// hasRepeats reports whether a row has gaps or equal cells, as the names of groups of columns have.
func hasRepeats(r row) bool {
	return len(slices.Compact(r.texts())) < len(r.cells) || r.at(0) != "" && r.filled() < len(r.cells)
}

// hasRowNames reports whether the header lacks a name for the first column, as R writes it.
func (t *table) hasRowNames() bool {
	if t.width != len(t.names)+1 {
		return false
	}
	counted := !slices.ContainsFunc(t.rows, func(r row) bool { return r.at(0) != strconv.Itoa(r.line-t.header.line) })
	first := profileOf(t.rows, 0)
	return counted || len(t.rows) > 2 && first.kind == kindText && first.unique() && named(t.names, roleSource) < 0 && !isName(t.names[0], roleID) && !namesIDs(t.names[0])
}

// namesNumbers counts the columns in which a row has a word, and the others numbers, dates or lists.
// It returns 0 for a row of another shape.
func namesNumbers(first row, rest []row) (count int) {
	if len(first.cells) > widthOf(rest) && !slices.ContainsFunc(rest, func(r row) bool { return len(r.cells) >= len(first.cells) }) {
		return 0
	}
	for k := range first.cells {
		if headsValues(first, rest, k) {
			count++
		}
	}
	return count
}

func headsValues(first row, rest []row, column int) bool {
	const enough = 200
	below := profileOf(rest[:min(len(rest), enough)], column)
	return kindOfCell(first.at(column)) == kindText && below.filled > 0 && below.dressed < below.filled && (below.counts[kindText]-below.dressed)*10 <= below.filled && !dressedNumber.MatchString(first.at(column))
}

// looksLikeHeader judges a first row whose names are not known.
func (t *table) looksLikeHeader(first row, rest []row) bool {
	names := first.texts()
	if slices.ContainsFunc(names, numeric) {
		return numberedHeader(first, rest)
	}
	recurs := recursIn(rest, first)
	for k, name := range names {
		// The first two columns may be ids, of which some are words and most are numbers.
		if headsValues(first, rest, k) && (k > 1 || !recurs || k == 1 && (namesProperty(name) || isName(name, roleWeight))) || k > 1 && isName(name, roleWeight) {
			return true
		}
	}
	switch {
	case recurs || len(names) < 2:
		return false
	case t.Nodes || isName(names[0], roleID) || named(names, roleVector) >= 0 || names[0] == "" && len(names) > 2:
		return true
	}
	return namesEnds(names, rest)
}

var numberedPair = regexp.MustCompile(`^(\pL{2,})(?:1 (\pL+)2|a (\pL+)b)$`)

// namesEnds reports whether a row is like person1,person2 or user,item, unless the rows go on with person3.
func namesEnds(names []string, rest []row) bool {
	if len(rest) == 0 {
		return slices.Contains(things, plain(names[0])) && slices.Contains(things, plain(names[1]))
	}
	if pair := numberedPair.FindStringSubmatch(plain(names[0]) + " " + plain(names[1])); pair != nil && pair[1] == pair[2]+pair[3] {
		return !strings.HasPrefix(plain(rest[0].at(0)), pair[1])
	}
	if names[0] == "V1" && names[1] == "V2" { // as R calls columns
		return !strings.HasPrefix(rest[0].at(0), "V")
	}
	likeEnds := func(a, b string) bool {
		wordy := len(a) > 3 && len(b) > 1 && !strings.ContainsAny(a+b, "0123456789")
		return wordy && (pairedNames(a, b) || namesIDs(a) && namesIDs(b))
	}
	names = names[:min(len(names), searchedColumns)]
	for k, a := range names {
		for l, b := range names[k+1:] {
			if likeEnds(a, b) && !likeEnds(rest[0].at(k), rest[0].at(k+1+l)) {
				return true
			}
		}
	}
	return false
}

// numberedHeader recognises names that count, as 0,1,2,… from pandas, or years and wavelengths.
func numberedHeader(first row, rest []row) bool {
	const fewest, long = 2, 8
	var run []float64
	fractions := 0
	for k, text := range first.texts() {
		if !numeric(text) {
			continue
		}
		number, err := strconv.Atoi(text)
		if err != nil {
			return false
		}
		run = append(run, float64(number))
		if profileOf(rest[:min(len(rest), titleRows)], k).dotted {
			fractions++
		}
	}
	if len(run) < fewest || len(rest) == 0 || run[1] <= run[0] {
		return false
	}
	for k := range run[1:] {
		if run[k+1]-run[k] != run[1]-run[0] {
			return false
		}
	}
	fromZero := run[0] == 0 && run[1] == 1
	labelled := first.at(0) == "" || isName(first.at(0), roleID) || headsValues(first, rest, 0)
	years := run[0] > 1800 && run[len(run)-1] < 2200
	if fromZero {
		return len(run) >= long || fractions == len(run) || labelled
	}
	return len(run) > fewest && (fractions == len(run) || labelled || years && profileOf(rest, len(first.cells)-1).mostlyOutside(1800, 2200))
}
