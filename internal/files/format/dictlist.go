package format

import (
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
)

// dictLine matches a line of NetworkX's write_edgelist: two nodes, a separator, and a Python dict.
var dictLine = regexp.MustCompile(`^(.+?)([ \t,;|])\{(|'.*)\}\s*$`)

// isDictList reports whether the file is such a list.
func (r *reader) isDictList() bool {
	if r.Nodes || r.Vectors || r.Header != nil && *r.Header {
		return false
	}
	var lines []string
	for text := range strings.Lines(string(r.wholeLines())) {
		if text = strings.TrimSpace(text); text != "" && text[0] != '#' && len(lines) < titleRows {
			lines = append(lines, text)
		}
	}
	return share(lines, dictLine.MatchString) > 0.8 && dictLine.MatchString(lines[0]) && (len(splitEnds(lines[0])) == 2 || dictLine.FindStringSubmatch(lines[0])[2] == " ")
}

// splitEnds returns the nodes of a line. One that is a tuple may hold the separator.
func splitEnds(text string) []string {
	parts := dictLine.FindStringSubmatch(text)
	if parts == nil {
		return nil
	}
	return splitPython(parts[1], parts[2][0], false)
}

// splitPython cuts text at a separator, but not within brackets nor, if asked, within quotes.
func splitPython(text string, separator byte, quotes bool) (parts []string) {
	depth, start, quote := 0, 0, byte(0)
	for k := 0; k < len(text); k++ {
		switch c := text[k]; {
		case quote != 0 && c == '\\':
			k++
		case quote != 0 && c == quote:
			quote = 0
		case quote != 0:
		case quotes && (c == '\'' || c == '"'):
			quote = c
		case c == '(' || c == '[' || c == '{':
			depth++
		case c == ')' || c == ']' || c == '}':
			depth = max(0, depth-1)
		case c == separator && depth == 0:
			parts, start = append(parts, strings.TrimSpace(text[start:k])), k+1
		}
	}
	return slices.DeleteFunc(append(parts, strings.TrimSpace(text[start:])), func(part string) bool { return part == "" })
}

// dictFields returns the entries of a Python dict, given without its braces, as text.
func dictFields(text string) map[string]any {
	fields := map[string]any{}
	for _, entry := range splitPython(text, ',', true) {
		if parts := splitPython(entry, ':', true); len(parts) == 2 {
			fields[strings.Trim(parts[0], `'"`)] = strings.Trim(wrapper.ReplaceAllString(parts[1], "$1$2"), `'"`)
		}
	}
	return fields
}

func (f *fieldReader) readDictList() (err error) {
	f.Report.Format = "a NetworkX edge list"
	for line := 1; err == nil; line++ {
		var text string
		text, err = readLine(f.in)
		text = strings.TrimSpace(text)
		switch ends := splitEnds(text); {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
		case text == "":
			f.Skipped["blank"]++
		case ends == nil && text[0] == '#':
			f.Skipped["comments"]++
		case len(ends) != 2:
			err = f.bad(line, errNoTwoNodes)
		default:
			err = f.emit(Edge{Source: ends[0], Target: ends[1], Line: line}, dictFields(dictLine.FindStringSubmatch(text)[3]))
		}
	}
	return err
}

var errNoTwoNodes = errors.New(`expected two nodes and a dict; if names hold spaces, write the file with delimiter="\t"`)
