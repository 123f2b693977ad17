package format

import (
	"bufio"
	"errors"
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

// spaces is the separator that stands for any run of white space.
const spaces = ' '

// rowScanner splits text into rows. Unlike encoding/csv it allows spaces around
// quotes, separates by white space too, and tells which cells were quoted.
type rowScanner struct {
	in        *bufio.Reader
	separator byte
	line      int
}

// blank reports whether a character is padding.
func (s *rowScanner) blank(r rune) bool {
	return (unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' || r == 0x1a) && (r != rune(s.separator) || r == spaces)
}

// next returns the next row, or io.EOF.
func (s *rowScanner) next() (row, error) {
	text, err := readLine(s.in)
	if err != nil {
		return row{}, err
	}
	s.line++
	r := row{line: s.line, cells: make([]cell, 0, 4)}
	text = strings.TrimLeftFunc(text, s.blank)
	r.comment = strings.HasPrefix(text, "#") || strings.HasPrefix(text, "%")
	for more := text != ""; more; {
		var c cell
		if strings.HasPrefix(text, `"`) && !r.comment {
			if c.text, text, r.broken = s.unquote(text[1:]); r.broken != nil {
				return r, nil //nolint:nilerr // the row carries it
			}
			c.quoted = true
		}
		end := strings.IndexByte(text, s.separator)
		if s.separator == spaces {
			end = strings.IndexFunc(text, s.blank)
		}
		if more = end >= 0; !more {
			end = len(text)
		}
		if bare := strings.TrimRightFunc(text[:end], s.blank); !c.quoted {
			c.text = bare
		} else if bare != "" {
			r.broken = errors.New("text follows a closing quote; double the quotes within a quoted field")
		}
		if text = text[end:]; more && s.separator != spaces {
			text = text[1:]
		}
		r.cells, text = append(r.cells, c), strings.TrimLeftFunc(text, s.blank)
	}
	for n := len(r.cells); n > 0 && r.cells[n-1].text == ""; n-- {
		r.cells = r.cells[:n-1]
	}
	return r, nil
}

// unquote reads a quoted field from after its opening quote, over any number of lines.
func (s *rowScanner) unquote(text string) (field, rest string, err error) {
	var out strings.Builder
	for out.Len() < maxLine {
		before, after, found := strings.Cut(text, `"`)
		switch out.WriteString(before); {
		case !found:
			if text, err = readLine(s.in); err != nil {
				return "", "", errors.New("a quote is never closed")
			}
			s.line++
			out.WriteByte('\n')
		case strings.HasPrefix(after, `"`):
			out.WriteByte('"')
			text = after[1:]
		default:
			return out.String(), after, nil
		}
	}
	return "", "", errors.New("a quote is never closed")
}
