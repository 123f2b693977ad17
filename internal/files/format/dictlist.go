package format

import (
	"errors"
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
	for text := range strings.Lines(r.wholeLines) {
		if text = strings.TrimSpace(text); text != "" && text[0] != '#' && len(lines) < titleRows {
			lines = append(lines, text)
		}
	}
	if share(lines, dictLine.MatchString) <= 0.8 {
		return false
	}
	ends, separator, _ := splitDictLine(lines[0])
	return len(ends) == 2 || separator == ' '
}

// splitDictLine returns the parts of a line, or none if it is no such line. A node that is a tuple may hold the separator.
func splitDictLine(text string) (ends []string, separator byte, dict string) {
	parts := dictLine.FindStringSubmatch(text)
	if parts == nil {
		return nil, 0, ""
	}
	return splitPython(parts[1], parts[2][0], false), parts[2][0], parts[3]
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

func (f *fieldReader) readDictList() error {
	f.Report.Format = "a NetworkX edge list"
	return f.eachLine(func(text string, line int) error {
		text = strings.TrimSpace(text)
		switch ends, _, dict := splitDictLine(text); {
		case text == "":
			f.Skipped["blank"]++
		case ends == nil && text[0] == '#':
			f.Skipped["comments"]++
		case len(ends) != 2:
			return f.bad(line, errors.New(`expected two nodes and a dict; if names hold spaces, write the file with delimiter="\t"`))
		default:
			return f.emit(Edge{Source: ends[0], Target: ends[1], Line: line}, dictFields(dict))
		}
		return nil
	})
}
