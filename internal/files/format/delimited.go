package format

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
)

// sampleRows is how many rows detection looks at.
const sampleRows = 2000

var separatorNames = map[byte]string{',': "CSV", '\t': "TSV", ';': "CSV with semicolons", '|': "a table with bars", spaces: "a table with spaces"}

// sample returns the complete rows at the start of the file.
func (r *reader) sample(separator byte) (rows []row) {
	head := r.head
	if !r.ends {
		head = head[:bytes.LastIndexByte(head, '\n')+1]
	}
	s := rowScanner{in: bufio.NewReader(bytes.NewReader(head)), separator: separator}
	for len(rows) < sampleRows {
		next, err := s.next()
		if err != nil {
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

func (r *reader) separator() (byte, error) {
	named := map[string]string{"tab": "\t", `\t`: "\t", "space": " ", "comma": ",", "semicolon": ";"}[r.Delimiter]
	switch hint := excelSeparator.FindSubmatch(r.head); {
	case named != "":
		return named[0], nil
	case len(r.Delimiter) == 1 && r.Delimiter != `"`:
		return r.Delimiter[0], nil
	case r.Delimiter != "":
		return 0, fmt.Errorf("--delimiter takes one character, tab or space, not %q", r.Delimiter)
	case r.Options.Format == "tsv":
		return '\t', nil
	case hint != nil && len(hint[1]) == 1:
		return hint[1][0], nil
	}
	// The first that splits nearly all rows wins, but one that finds a header is
	// surer. Commas come late since they are also decimal marks.
	best, most := byte(','), 0.0
	for _, separator := range []byte{'\t', ';', ',', '|', spaces} {
		rows := r.sample(separator)
		if data := slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return r.comment }); len(data) > 0 {
			rows = data
		}
		score := 0.0
		for _, row := range rows {
			if len(row.cells) > 1 && row.broken == nil {
				score += 1 / float64(len(rows))
			}
		}
		if score > 0.5 && r.namedHeader(rows) >= 0 {
			score++
		}
		// Titles and notes are split by spaces, so those need a clear lead.
		if lead := map[bool]float64{false: 0.2, true: 0.5}[separator == spaces]; score > most+lead || most == 0 && score > 0 && separator != spaces {
			best, most = separator, score
		}
	}
	return best, nil
}

// readDelimited reads a table of edges or nodes, or a matrix.
func (r *reader) readDelimited() error {
	separator, err := r.separator()
	if err != nil {
		return err
	}
	if r.Report.Format = separatorNames[separator]; r.Report.Format == "" {
		r.Report.Format = fmt.Sprintf("a table separated by %q", separator)
	}
	t := &table{reader: r, separator: separator, rows: r.sample(separator)}
	t.findComments()
	scanner := rowScanner{in: r.in, separator: separator}
	return t.read(scanner.next)
}

// findComments settles whether a leading # starts a comment or an id, such as a
// hashtag, and takes the comments out of the sample. A comment that names the
// columns is the header.
func (t *table) findComments() {
	hashed := func(c cell) bool { return len(c.text) > 1 && c.text[0] == '#' && c.text[1] != ' ' && c.text[1] != '#' }
	t.hashIDs = slices.ContainsFunc(t.rows, func(r row) bool {
		return len(r.cells) > 1 && hashed(r.cells[1]) && (!r.comment || hashed(r.cells[0]))
	})
	first := slices.IndexFunc(t.rows, func(r row) bool { return !t.isComment(r) })
	if first > 0 && t.namedHeader(t.rows[first:]) < 0 {
		header := t.rows[first-1]
		header.cells = slices.Clone(header.cells)
		if header.cells[0].text = strings.TrimLeft(header.cells[0].text, "#% "); header.cells[0].text == "" {
			header.cells = header.cells[1:]
		}
		if header.comment = false; len(header.cells) == len(t.rows[first].cells) && t.namedHeader([]row{header}) == 0 {
			t.rows[first-1] = header
		}
	}
	t.rows = slices.DeleteFunc(t.rows, t.isComment)
}

func (t *table) isComment(r row) bool {
	first := r.at(0)
	isID := t.hashIDs && len(first) > 1 && first[0] == '#' && first[1] != ' ' && first[1] != '#'
	return r.comment && !isID
}

// each passes on the rows of data.
func (t *table) each(next func() (row, error), use func(row) error) error {
	for {
		r, err := next()
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return err
		case r.line == t.header.line:
		case len(r.cells) == 0 && r.broken == nil:
			t.Skipped["blank"]++
		case t.isComment(r):
			t.Skipped["comments"]++
			if len(r.cells) == t.width && len(r.at(0)) > 1 && r.at(0)[1] != ' ' && t.separator != spaces {
				t.notice("rows that start with %c were taken for comments; quote ids that start with it", r.at(0)[0])
			}
		case r.line < t.firstLine:
			t.Skipped["above the table"]++
		case t.header.line > 0 && slices.Equal(r.cells, t.header.cells):
			t.Skipped["repeated headers"]++
		case r.broken != nil:
			err = t.bad(r.line, r.broken)
		default:
			err = use(r)
		}
		if err != nil {
			return err
		}
	}
}
