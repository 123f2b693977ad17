package format

import (
	"errors"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// cell is one field of a table.
type cell struct {
	text   string
	quoted bool
	// boolean says that the file types the cell so. Its text is then true or false.
	boolean bool
}

// row is one record of a table, without empty cells at its end.
type row struct {
	cells   []cell
	vector  []float32 // a list in Parquet, for which the last cell stands
	line    int
	fields  int   // the number of cells, with the empty ones at its end
	comment bool  // it starts with an unquoted # or %
	broken  error // why its cells cannot be trusted
}

// clone returns a copy that outlasts the scanner's next row.
func (r row) clone() row {
	r.cells = slices.Clone(r.cells)
	return r
}

func (r row) at(column int) string {
	if column < 0 || column >= len(r.cells) {
		return ""
	}
	return r.cells[column].text
}

func (r row) filled() (count int) {
	for _, c := range r.cells {
		if c.text != "" {
			count++
		}
	}
	return count
}

func (r row) texts() []string {
	texts := make([]string, len(r.cells))
	for k, c := range r.cells {
		texts[k] = c.text
	}
	return texts
}

// widthOf returns the commonest number of cells.
func widthOf(rows []row) (width int) {
	counts := map[int]int{}
	for _, r := range rows {
		n := len(r.cells)
		if counts[n]++; counts[n] > counts[width] || counts[n] == counts[width] && n > width {
			width = n
		}
	}
	return width
}

// share returns the part of some things for which a condition holds, and 0 of none.
func share[T any](things []T, holds func(T) bool) float64 {
	count := 0
	for _, thing := range things {
		if holds(thing) {
			count++
		}
	}
	return float64(count) / float64(max(1, len(things)))
}

// spaces is the separator that stands for any run of white space.
const spaces = ' '

// rowScanner splits text into rows. Unlike encoding/csv it allows spaces around quotes, separates
// by white space too, and tells which cells were quoted. A stray quote spoils one line only.
type rowScanner struct {
	text      string // the lines that are left
	end       error  // what follows them: errMore, io.EOF, or why the input failed
	separator byte
	line      int // the last that was read
	row       row // the last that was read; the next takes the room of its cells
}

var (
	errUnclosed   = errors.New("a quote is never closed")
	errAfterQuote = errors.New("text follows a closing quote; double the quotes within a quoted field")
)

// blank reports whether a character is padding.
func (s *rowScanner) blank(r rune) bool {
	return (unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == 0x1a) && (r != rune(s.separator) || r == spaces)
}

// visible reports whether a byte is a character that is never padding.
func visible(b byte) bool { return ' ' < b && b < utf8.RuneSelf }

func (s *rowScanner) trimLeft(text string) string {
	if text == "" || visible(text[0]) {
		return text
	}
	return strings.TrimLeftFunc(text, s.blank)
}

func (s *rowScanner) trimRight(text string) string {
	if text == "" || visible(text[len(text)-1]) {
		return text
	}
	return strings.TrimRightFunc(text, s.blank)
}

func (s *rowScanner) nextLine() (text string, err error) {
	if s.text == "" {
		return "", s.end
	}
	end := strings.IndexByte(s.text, '\n')
	if end < 0 {
		text, s.text = s.text, ""
	} else {
		text, s.text = s.text[:end], s.text[end+1:]
	}
	s.line++
	return text, nil
}

// next reads a row. If the text holds no whole one, it stays where it is, and returns what follows the text.
func (s *rowScanner) next() error {
	start, before := s.text, s.line
	text, err := s.nextLine()
	if err != nil {
		return err
	}
	r := &s.row
	text = s.trimLeft(text)
	r.line, r.cells, r.broken = s.line, r.cells[:0], nil
	r.comment = strings.HasPrefix(text, "#") || strings.HasPrefix(text, "%")
	prose := r.comment && (!tagged(text) || s.separator == spaces) // in which a quote means nothing
	for more := text != ""; more; {
		var c cell
		if strings.HasPrefix(text, `"`) && !prose {
			switch field, rest, err := s.unquote(text[1:], len(r.cells)); {
			case err == nil:
				c, text = cell{text: field, quoted: true}, rest
			case !errors.Is(err, errUnclosed) && !errors.Is(err, errAfterQuote):
				s.text, s.line = start, before
				return err
			case s.separator != '\t' && s.separator != noSeparator: // most writers of those never quote, so there it is text
				r.broken = err
			}
		}
		var bare string
		bare, text, more = s.cut(text)
		if !c.quoted {
			c.text = bare
		}
		r.cells = append(r.cells, c)
	}
	r.fields = len(r.cells)
	for n := len(r.cells); n > 0 && r.cells[n-1].text == ""; n-- {
		r.cells = r.cells[:n-1]
	}
	return nil
}

// cut returns the text before the next separator and after it, without padding.
func (s *rowScanner) cut(text string) (before, after string, found bool) {
	end := 0
	if s.separator != spaces {
		end = strings.IndexByte(text, s.separator)
	} else {
		for end < len(text) && visible(text[end]) {
			end++
		}
		if end == len(text) {
			return text, "", false
		} else if text[end] != spaces {
			return s.cutAtBlank(text)
		}
	}
	if end < 0 {
		return s.trimRight(text), "", false
	}
	return s.trimRight(text[:end]), s.trimLeft(text[end+1:]), true
}

func (s *rowScanner) cutAtBlank(text string) (before, after string, found bool) {
	if end := strings.IndexFunc(text, s.blank); end >= 0 {
		return text[:end], s.trimLeft(text[end:]), true
	}
	return text, "", false
}

// unquote reads a quoted field from after its opening quote, over any number of lines. If the
// quote turns out to be stray, it takes no further line.
func (s *rowScanner) unquote(text string, cellsBefore int) (field, rest string, err error) {
	var out strings.Builder // what precedes the field's last stretch
	start, first, firstText := s.text, s.line, text
	for err == nil {
		before, after, found := strings.Cut(text, `"`)
		switch {
		case out.Len()+len(before) > maxLine:
			err = errUnclosed
		case !found:
			if text, err = s.nextLine(); err != nil {
				break
			}
			out.WriteString(before)
			out.WriteByte('\n')
			if s.separator == '\t' && isOwnRow(text, cellsBefore+strings.Count(firstText, "\t")) {
				err = errUnclosed
			}
		case strings.HasPrefix(after, `"`):
			out.WriteString(text[:len(before)+1])
			text = after[1:]
		default:
			if bare, _, _ := s.cut(after); bare != "" {
				err = errAfterQuote
			} else if out.Len() == 0 {
				return before, after, nil
			} else {
				out.WriteString(before)
				return out.String(), after, nil
			}
		}
	}
	if errors.Is(err, io.EOF) || errors.Is(err, errAfterQuote) && s.line > first {
		err = errUnclosed
	}
	s.text, s.line = start, first
	return "", "", err
}

// isOwnRow reports whether a line of TSV is as wide as the one above, and has no quote to close.
func isOwnRow(text string, tabs int) bool {
	return tabs > 0 && strings.Count(text, "\t") == tabs && !strings.Contains(text, `"`)
}
