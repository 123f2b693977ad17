package format

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// sampleRows is how many rows the rules look at.
const sampleRows = 2000

var separatorNames = map[byte]string{',': "CSV", '\t': "TSV", ';': "CSV with semicolons", '|': "a table with bars", spaces: "a table with spaces", noSeparator: "a table of one column"}

// sample returns the complete rows at the start of the file.
func (r *reader) sample(separator byte) (rows []row) {
	s := rowScanner{text: r.wholeLines, end: io.EOF, separator: separator}
	rows = make([]row, 0, min(sampleRows, len(s.text)))
	for len(rows) < sampleRows && s.next() == nil {
		if cutShort := !r.ends && errors.Is(s.row.broken, errUnclosed) && len(rows) > 1; cutShort {
			break
		}
		if len(s.row.cells) > 0 {
			rows = append(rows, s.row.clone())
		}
	}
	return rows
}

// excelSeparator matches the first line by which Excel is told the separator.
var excelSeparator = regexp.MustCompile(`^"?sep=([ -~\t])"?\n`)

// findSeparator returns the one that the user or the file names, or else the one that splits most rows.
// It returns the sample too, if it has taken that.
func (r *reader) findSeparator() (best byte, sample []row, _ error) {
	named := map[string]string{"tab": "\t", `\t`: "\t", "space": " ", "comma": ",", "semicolon": ";"}[r.Delimiter]
	switch hint := excelSeparator.FindSubmatch(r.head); {
	case named != "":
		return named[0], nil, nil
	case len(r.Delimiter) == 1 && r.Delimiter != `"`:
		return r.Delimiter[0], nil, nil
	case r.Delimiter != "":
		return 0, nil, fmt.Errorf("--delimiter takes one character, tab or space, not %q", r.Delimiter)
	case r.Options.Format == "tsv", r.declares("sif", ".sif") && bytes.Contains(r.head, []byte("\t")):
		return '\t', nil, nil
	case r.declares("sif", ".sif"):
		return spaces, nil, nil
	case hint != nil:
		return hint[1][0], nil, nil
	}
	if separator := r.textSeparator(); separator != 0 {
		return separator, nil, nil
	}
	best, most := byte(','), 0.0
	for _, separator := range []byte{'\t', ';', ',', '|', spaces} { // of equals the first wins
		if separator != spaces && !strings.Contains(r.wholeLines, string(separator)) || separator == spaces && best != ',' && most >= 0.5 {
			continue // it cannot win
		}
		all := r.sample(separator)
		rows := all
		if comments := share(all, func(r row) bool { return r.comment }); 0 < comments && comments < 1 {
			rows = slices.DeleteFunc(slices.Clone(all), func(r row) bool { return r.comment })
		}
		split := share(rows, func(r row) bool { return len(r.cells) > 1 && r.broken == nil })
		if separator == spaces && best == ',' && onlyDecimalCommas(rows) {
			return spaces, nil, nil
		}
		if split > most && (separator != spaces || most < 0.5 && (split > 0.5 && !r.hasHeader(best) || r.Options.Format == "adjacency")) {
			best, sample, most = separator, all, split
		}
	}
	return best, sample, nil
}

// hasHeader reports whether a separator shows a header of known names, however many titles are above it.
func (r *reader) hasHeader(separator byte) bool {
	return (&table{reader: r, separator: separator, rows: r.sample(separator)}).namedHeader() >= 0
}

var decimalComma = regexp.MustCompile(`^-?[0-9]+,[0-9]+([eE][-+]?[0-9]+)?$`)

// onlyDecimalCommas reports whether rows of three words or more have commas only within numbers.
func onlyDecimalCommas(rows []row) bool {
	otherComma := func(c cell) bool { return strings.Contains(c.text, ",") && !decimalComma.MatchString(c.text) }
	return widthOf(rows) > 2 && !slices.ContainsFunc(rows, func(r row) bool { return slices.ContainsFunc(r.cells, otherComma) })
}

// tagged reports whether text is like a hashtag: # or %, and at once a word.
func tagged(text string) bool {
	return len(text) > 1 && (text[0] == '#' || text[0] == '%') && !strings.ContainsAny(text[1:2], "#% \t")
}

// isComment reports whether a row that may be one is. A full row that starts with a tag is data below
// a header, and in a table that has tags among its ids.
func (t *table) isComment(r row) bool {
	full := r.fields >= t.width && len(r.cells) <= t.breadth()
	belowHeader := t.header.line > 0 && r.line > t.header.line && !t.header.comment
	data := tagged(r.at(0)) && (t.tags && len(r.cells) > 1 || belowHeader && full) || belowHeader && full && t.namesTexts(t.names[:min(1, len(t.names))])
	return r.comment && !data
}

// hasTags reports whether a tag stands second in a row, or first beside a word that other rows have too.
func hasTags(rows, data []row) bool {
	return slices.ContainsFunc(rows, func(r row) bool {
		if !r.comment {
			return tagged(r.at(1))
		}
		full := tagged(r.at(0)) && (len(data) == 0 || len(r.cells) == widthOf(data))
		return full && (tagged(r.at(1)) || kindOfCell(r.at(1)) == kindText && recursIn(data, row{cells: r.cells[1:2]}))
	})
}
