package format

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// This file has what the readers of texts share. Tables are in table_texts.go and table_prose.go, and JSON in json_texts.go.

// TextAttrs returns the attributes that hold the columns of Options.Text. A column without a name is given
// by its number, and is called text, or text2 and so on if there are several.
func TextAttrs(columns []string) (attrs []string) {
	for _, name := range columns {
		switch {
		case columnNumber(name) == 0:
		case len(columns) == 1:
			name = "text"
		default:
			name = "text" + name
		}
		attrs = append(attrs, name)
	}
	return attrs
}

// columnNumber returns the number that stands for a column, or 0 for a name.
func columnNumber(name string) int {
	const most = 999 // or else it is a year, and so a name
	if number, err := strconv.Atoi(name); err == nil && 0 < number && number <= most {
		return number
	}
	return 0
}

// textNames are the usual last words in the name of a column of texts.
var textNames = strings.Fields("text body message content comment review description abstract summary subject question sentence utterance tweet")

func namesText(name string) bool {
	return slices.Contains(textNames, strings.TrimSuffix(lastWord(name), "s"))
}

// isProse reports whether text is a phrase or more, and not a name, a title or a code: it has three words
// without capitals or digits, or as much of a script without spaces.
func isProse(text string) bool {
	const wanted, lettersInWord, looked = 3, 3, 400
	words, unspaced := 0, 0
	for word := range strings.FieldsSeq(text[:min(len(text), looked)]) {
		letters := strings.TrimFunc(word, unicode.IsPunct)
		if letters != "" && !strings.ContainsFunc(letters, func(r rune) bool { return unicode.IsUpper(r) || unicode.IsDigit(r) || r == '_' }) {
			words++
		}
		for _, r := range word {
			if r > unicode.MaxLatin1 && unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar) {
				unspaced++
			}
		}
	}
	return max(words, unspaced/lettersInWord) >= wanted
}

// proseSample is how many values show whether a column has prose.
const proseSample = 200

// holdsProse reports whether the values under a name are texts to map. Under a usual name, short ones count too.
func holdsProse(name string, values []string) bool {
	values = slices.DeleteFunc(slices.Clone(values), missing)
	values = values[:min(len(values), proseSample)]
	return share(values, func(text string) bool { return isProse(text) || namesText(name) && strings.Contains(text, " ") }) >= 0.5
}

// textChoices offers each of some columns as the text, and all together.
func textChoices(columns []string) (choices []Choice) {
	for _, name := range firstFew(columns) {
		what := fmt.Sprintf("a map of the texts in %.60q", name)
		if columnNumber(name) > 0 {
			what = "a map of the texts in column " + name
		}
		choices = append(choices, Choice{"--text " + ShellWord(name), what})
	}
	if len(columns) > 1 {
		choices = append(choices, Choice{"--text " + ShellWord(strings.Join(columns, ",")), "of them together"})
	}
	return choices
}

// askTextsOrEdges is the question for rows with two ends and a text, which only the space's setting has named.
func (r *reader) askTextsOrEdges(edges Choice) error {
	return ask(errors.New("the rows have both the ends of an edge and a text"), Choice{"--text " + ShellWord(strings.Join(r.Text, ",")), "a node for each text"}, edges)
}

var errNeedsText = errors.New("the file holds texts, which give a map only with --text")

// NoSuchText is the error for a name of --text that is not among the columns of the input.
func NoSuchText(name string, columns []string) error {
	return fmt.Errorf("--text names %.60q, but there is no such column; the columns are %.60q", name, columns[:min(len(columns), maxAttrsNoted)])
}

// maxAttrsNoted bounds Report.Attrs, but for the names of the text.
const maxAttrsNoted = 50

func (r *reader) noteAttr(name string) {
	if !slices.Contains(r.Attrs, name) && (len(r.Attrs) < maxAttrsNoted || slices.Contains(TextAttrs(r.Text), name)) {
		r.Attrs = append(r.Attrs, name)
	}
}

// people are those who write many texts, so that their ids name no row.
var people = strings.Fields("user customer client author account member person employee agent")

// code matches the likes of T14155, CASE-7, a UUID, or a number too long to count the rows of one file.
var code = lazyPattern(`^([0-9]{5,}|[0-9A-Za-z_#-]*([A-Za-z#][_-]?[0-9]|[0-9][A-Za-z])[0-9A-Za-z_-]*)$`)

// textID returns the place of the column that names the texts, or −1. That is id, or else the first, if its values all
// differ, and it is called like ticket_id or holds codes. A name or a key is none, nor is what many texts may be about.
func textID(names []string, first *profile) int {
	if k := slices.IndexFunc(names, func(name string) bool { return plain(name) == "id" || plain(name) == "uuid" }); k >= 0 {
		return k
	}
	if len(names) == 0 || first == nil || !first.unique() || hasWord(names[0], people) {
		return -1
	}
	other := hasWord(names[0], things) || namesProperty(names[0]) || arrivalTime(names[:1]) >= 0 || first.kind == kindDate
	const classLength = 3 // a few values such as P1 differ by chance
	mayBeClass := len(first.texts) < fewestRows && first.all(func(text string) bool { return len(text) <= classLength })
	if lastWord(names[0]) == "id" || !other && !mayBeClass && first.all(code().MatchString) {
		return 0
	}
	return -1
}

// textNode passes on the node of a text. One without an id gets its number.
func (r *reader) textNode(n Node) error {
	if n.ID != "" {
		return r.node(n)
	}
	if !r.Digests {
		return r.numbered(n)
	}
	const kept = 6 // bytes, among the rows with one number
	r.digest = sha256.Sum256(fmt.Append(r.digest[:], n.Attrs))
	n.ID = fmt.Sprintf("%d-%x", r.Numbered, r.digest[:kept])
	r.Numbered++
	return r.node(n)
}

// repeatedID is the question for a text whose id an earlier one has, or nil. The column is as --columns takes it.
func (r *reader) repeatedID(n Node, column string) error {
	if n.ID == "" || r.given.has(roleID) {
		return nil
	}
	if r.idLines == nil {
		r.idLines = map[string]int{}
	}
	earlier, repeats := r.idLines[n.ID]
	if !repeats {
		r.idLines[strings.Clone(n.ID)] = n.Line
		return nil
	}
	return ask(fmt.Errorf("lines %d and %d have the same id, %.60q", earlier, n.Line, n.ID),
		Choice{r.columnsFlag("label=" + column), "each row is a node, and that column is no id"}, Choice{r.columnsFlag("id=" + column), "a later row replaces an earlier one"})
}

// readTextLines reads a text from each line.
func (r *reader) readTextLines() error {
	if len(r.Text) != 1 {
		return ask(errors.New("the file has a text on each line, so --text takes one name for it"), linesChoice)
	}
	r.Report.Format = "a text on each line"
	key := TextAttrs(r.Text)[0]
	r.noteAttr(key)
	return r.eachLine(func(text string, line int) error {
		if text = strings.TrimSpace(text); text == "" {
			r.Skipped["blank"]++
			return nil
		}
		return r.textNode(Node{Attrs: map[string]any{key: strings.Clone(text)}, Line: line})
	})
}

var linesChoice = Choice{"--text 1", "a map of the texts, one on each line"}
