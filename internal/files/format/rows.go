package format

import (
	"bufio"
	"errors"
	"io"
	"strings"
	"unicode"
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
	in        *bufio.Reader
	separator byte
	line      int
	unread    []string // lines that were looked at, and come next
}

var (
	errUnclosed   = errors.New("a quote is never closed")
	errAfterQuote = errors.New("text follows a closing quote; double the quotes within a quoted field")
)

// blank reports whether a character is padding.
func (s *rowScanner) blank(r rune) bool {
	return (unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == 0x1a) && (r != rune(s.separator) || r == spaces)
}

func (s *rowScanner) nextLine() (text string, err error) {
	if len(s.unread) == 0 {
		return readLine(s.in)
	}
	text, s.unread = s.unread[0], s.unread[1:]
	return text, nil
}

// next returns the next row, or io.EOF.
func (s *rowScanner) next() (row, error) {
	text, err := s.nextLine()
	if err != nil {
		return row{}, err
	}
	s.line++
	r := row{line: s.line, cells: make([]cell, 0, 4)}
	text = strings.TrimLeftFunc(text, s.blank)
	r.comment = strings.HasPrefix(text, "#") || strings.HasPrefix(text, "%")
	prose := r.comment && (!tagged(text) || s.separator == spaces) // in which a quote means nothing
	for more := text != ""; more; {
		var c cell
		if strings.HasPrefix(text, `"`) && !prose {
			field, rest, err := s.unquote(text[1:], len(r.cells))
			stray := errors.Is(err, errUnclosed) || errors.Is(err, errAfterQuote)
			switch {
			case err == nil:
				c, text = cell{text: field, quoted: true}, rest
			case !stray:
				return r, err
			case s.separator != '\t': // most writers of TSV never quote, so there it is text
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
	return r, nil
}

// cut returns the text before the next separator and after it, without padding.
func (s *rowScanner) cut(text string) (before, after string, found bool) {
	end := strings.IndexByte(text, s.separator)
	if s.separator == spaces {
		end = strings.IndexFunc(text, s.blank)
	}
	if end < 0 {
		return strings.TrimRightFunc(text, s.blank), "", false
	}
	before, after = text[:end], text[end:]
	if s.separator != spaces {
		after = after[1:]
	}
	return strings.TrimRightFunc(before, s.blank), strings.TrimLeftFunc(after, s.blank), true
}

// unquote reads a quoted field from after its opening quote, over any number of lines. If the
// quote turns out to be stray, it takes no further line.
func (s *rowScanner) unquote(text string, cellsBefore int) (field, rest string, err error) {
	var out strings.Builder
	var taken []string
	tabs := cellsBefore + strings.Count(text, "\t")
	for err == nil {
		before, after, found := strings.Cut(text, `"`)
		out.WriteString(before)
		switch {
		case out.Len() > maxLine:
			err = errUnclosed
		case !found:
			if text, err = s.nextLine(); err != nil {
				break
			}
			taken = append(taken, text)
			out.WriteByte('\n')
			if isOwnRow := tabs > 0 && strings.Count(text, "\t") == tabs && !strings.Contains(text, `"`); isOwnRow && s.separator == '\t' {
				err = errUnclosed
			}
		case strings.HasPrefix(after, `"`):
			out.WriteByte('"')
			text = after[1:]
		default:
			if bare, _, _ := s.cut(after); bare != "" {
				err = errAfterQuote
				break
			}
			s.line += len(taken)
			return out.String(), after, nil
		}
	}
	if len(taken) > 0 {
		s.unread = append(taken, s.unread...)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, errAfterQuote) && len(taken) > 0 {
		err = errUnclosed
	}
	return "", "", err
}
