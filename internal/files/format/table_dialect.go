package format

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// sampleRows is how many rows detection looks at.
const sampleRows = 2000

var separatorNames = map[byte]string{',': "CSV", '\t': "TSV", ';': "CSV with semicolons", '|': "a table with bars", spaces: "a table with spaces"}

// wholeLines returns the head without a last line that it has only a part of.
func (r *reader) wholeLines() []byte {
	if r.ends {
		return r.head
	}
	return r.head[:bytes.LastIndexByte(r.head, '\n')+1]
}

// sample returns the complete rows at the start of the file.
func (r *reader) sample(separator byte) (rows []row) {
	s := rowScanner{in: bufio.NewReader(bytes.NewReader(r.wholeLines())), separator: separator}
	for len(rows) < sampleRows {
		next, err := s.next()
		if cutShort := !r.ends && errors.Is(next.broken, errUnclosed) && len(rows) > 1; err != nil || cutShort {
			break
		}
		if len(next.cells) > 0 {
			rows = append(rows, next)
		}
	}
	return rows
}

// excelSeparator matches the first line by which Excel is told the separator.
var excelSeparator = regexp.MustCompile(`^"?sep=(.)"?\n`)

// findSeparator returns the one that the user or the file names, or else the one that fits best.
func (t *table) findSeparator() (byte, error) {
	named := map[string]string{"tab": "\t", `\t`: "\t", "space": " ", "comma": ",", "semicolon": ";"}[t.Delimiter]
	switch hint := excelSeparator.FindSubmatch(t.head); {
	case named != "":
		return named[0], nil
	case len(t.Delimiter) == 1 && t.Delimiter != `"`:
		return t.Delimiter[0], nil
	case t.Delimiter != "":
		return 0, fmt.Errorf("--delimiter takes one character, tab or space, not %q", t.Delimiter)
	case t.Options.Format == "tsv", t.isSIF() && bytes.Contains(t.head, []byte("\t")):
		return '\t', nil
	case t.isSIF():
		return spaces, nil
	case hint != nil && len(hint[1]) == 1:
		return hint[1][0], nil
	}
	// Of two that fit alike the first wins. Commas come late since they are also decimal marks.
	best := split{separator: ','}
	for _, separator := range []byte{'\t', ';', ',', '|'} {
		const lead = 0.2
		if s := t.splitBy(separator); s.score > best.score+lead || best.score == 0 && s.score > 0 {
			best = s
		}
	}
	// Any text is split by spaces, so they need a clear lead, and never have one over a table
	// whose every row is split alike.
	const lead = 0.5
	s := t.splitBy(spaces)
	wordsOnly := best.score == 0 && s.score > 0 && t.Options.Format == "adjacency"
	if s.score > best.score+lead && !best.even || wordsOnly || best.separator == ',' && s.even && onlyDecimalCommas(s.rows) {
		return spaces, nil
	}
	return best.separator, nil
}

// split is how well a separator fits the sample.
type split struct {
	separator byte
	rows      []row
	even      bool    // it splits every row, and the first like the others
	score     float64 // the share of rows that it splits, and more if it is even or shows a header
}

func (t *table) splitBy(separator byte) split {
	s := split{separator: separator, rows: t.sample(separator)}
	if data := slices.DeleteFunc(slices.Clone(s.rows), func(r row) bool { return r.comment }); len(data) > 0 {
		s.rows = data
	}
	s.score = share(s.rows, func(r row) bool { return len(r.cells) > 1 && r.broken == nil })
	if s.score == 1 {
		width := widthOf(s.rows)
		s.even = len(s.rows[0].cells) == width && share(s.rows, func(r row) bool { return len(r.cells) == width }) > 0.5
	}
	trial := table{reader: t.reader, given: t.given, separator: separator}
	if s.score > 0.5 && trial.namedHeader(s.rows) >= 0 {
		s.score++
	}
	if s.even && separator != spaces {
		s.score += 0.25
	}
	return s
}

// onlyDecimalCommas reports whether rows of three words or more have commas only within numbers.
func onlyDecimalCommas(rows []row) bool {
	return widthOf(rows) > 2 && !slices.ContainsFunc(rows, func(r row) bool {
		return slices.ContainsFunc(r.texts(), func(text string) bool { return strings.Contains(text, ",") && !decimalComma.MatchString(text) })
	})
}

var decimalComma = regexp.MustCompile(`^-?[0-9]+,[0-9]+([eE][-+]?[0-9]+)?$`)

// hashed reports whether text is like a hashtag.
func hashed(text string) bool {
	return len(text) > 1 && text[0] == '#' && text[1] != ' ' && text[1] != '#'
}

// findComments settles whether a leading # starts a comment or an id, and takes the comments out of
// the sample. A comment that names the columns is the header.
func (t *table) findComments() {
	t.hashIDs = slices.ContainsFunc(t.rows, func(r row) bool { return hashed(r.at(1)) && (!r.comment || hashed(r.at(0))) })
	first := slices.IndexFunc(t.rows, func(r row) bool { return !t.isComment(r) })
	if first > 0 && (t.Header == nil || *t.Header) {
		data := slices.DeleteFunc(slices.Clone(t.rows[first:]), t.isComment)
		if header := uncommented(t.rows[first-1], widthOf(data)); t.heads(header, data) {
			t.rows[first-1] = header
		}
	}
	t.rows = slices.DeleteFunc(t.rows, t.isComment)
}

func uncommented(r row, width int) row {
	r.cells, r.comment = slices.Clone(r.cells), false
	r.cells[0].text = strings.TrimLeft(r.cells[0].text, "#% ")
	if r.cells[0].text == "" && len(r.cells) != width {
		r.cells = r.cells[1:]
	}
	return r
}

// heads reports whether a comment is the header of some rows that have none of their own. Where
// spaces separate, any sentence may have the right number of words, so it must name the ends.
func (t *table) heads(comment row, data []row) bool {
	names := comment.texts()
	switch {
	case len(names) < 2 || len(names) != widthOf(data) || t.namedHeader(data) >= 0:
		return false
	case t.namedHeader([]row{comment}) == 0:
		return true
	case slices.ContainsFunc(names, numeric) || t.looksLikeHeader(data[0], data[1:]):
		return false
	}
	return pairedNames(names[0], names[1]) && !recursIn(data, comment) || t.separator != spaces && namesNumbers(comment, data) > 0
}

func (t *table) isComment(r row) bool { return r.comment && (!t.hashIDs || !hashed(r.at(0))) }
