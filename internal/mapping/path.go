package mapping

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

// path is a gjson path, with what it gave for the last message.
type path struct {
	text string
	each bool // it has a #, and so goes through the elements of a list
	// steps are its parts around each # and #(…)#. They are followed one by one, since gjson leaves out
	// the elements that lack a field, and would so put two lists out of step.
	steps []step
	// piped says that a | passes the values of the steps on, so that gjson must find the result.
	piped bool

	whole  value
	values []value // if whole is a list
}

// step is a part of a path. All but the last lead to a list.
type step struct {
	text string
	// If it ends in a #(…)# that compares a field, these lead to the first element that is tested, and
	// to one that has the field.
	first, witness string
}

// value is what a path has found. If that is nothing, at may say where it ended.
type value struct {
	gjson.Result
	at      string
	element int // of the first step's list, in which it was found
}

var (
	// token matches an escaped character, a string, or any other character.
	token = regexp.MustCompile(`(?s)\\.|"(\\.|[^"\\])*"|.`)
	// comparison matches a test and its field. One with ~ is meant for elements that lack the field too.
	comparison = regexp.MustCompile(`^#\( *([^!=<>%() ]+) *[!=<>%]+ *[^~!=<>% ]`)
)

// keyEnds returns where the keys of a path end: at a dot or a | outside brackets, and at its end.
func keyEnds(text string) (ends []int) {
	depth := 0
	for _, at := range token.FindAllStringIndex(text, -1) {
		switch text[at[0]] {
		case '(', '[', '{':
			depth++
		case ')', ']', '}':
			depth--
		case '.', '|':
			if depth == 0 {
				ends = append(ends, at[0])
			}
		}
	}
	return append(ends, len(text))
}

func newPath(text string) *path {
	p := &path{text: text, each: strings.Contains(text, "#")}
	stepStart, keyStart := 0, 0
	for _, end := range keyEnds(text) {
		list, key, rest := text[stepStart:keyStart], text[keyStart:end], text[end:]
		s, isTest := step{text: list + key}, strings.HasPrefix(key, "#(") && strings.HasSuffix(key, ")#")
		if field := comparison.FindStringSubmatch(key); isTest && field != nil {
			s.first, s.witness = list+"0", list+"#("+field[1]+")"
		}
		switch keyStart = end + 1; {
		case rest == "" || rest[0] == '|' && len(p.steps) > 0:
			p.steps, p.piped = append(p.steps, s), rest != ""
			return p
		case rest[0] == '.' && key == "#": // at the end it counts the elements
			p.steps, stepStart = append(p.steps, step{text: list[:max(len(list)-1, 0)]}), keyStart
		case rest[0] == '.' && isTest:
			p.steps, stepStart = append(p.steps, s), keyStart
		}
	}
	return p
}

// name returns the path for a message about a value.
func (p *path) name(v value) string {
	if v.at != "" {
		return fmt.Sprintf("%q, at %s,", p.text, v.at)
	}
	return strconv.Quote(p.text)
}

// find looks in a message, and reports whether it has found a list. flat makes one of a list of lists,
// and does without whole.
func (p *path) find(message string, flat bool) (list bool, err error) {
	p.values = p.values[:0]
	p.whole = p.steps[0].follow(message)
	if len(p.steps) > 1 {
		if !p.whole.IsArray() {
			p.whole = value{at: cmp.Or(p.whole.at, p.steps[0].text)}
			return false, nil
		}
		p.walk(p.whole.Result, make([]int, 0, len(p.steps)), flat)
		if !flat || p.piped {
			p.whole = join(p.values)
		}
		if !p.piped {
			return true, nil
		}
		if !p.whole.Exists() { // not even optional can leave out just that element
			return false, missing{p.name(p.whole), "missing"}
		}
		p.whole, p.values = value{Result: gjson.Get(message, p.text)}, p.values[:0]
	}
	if !p.whole.IsArray() {
		return false, nil
	}
	p.whole.ForEach(func(_, element gjson.Result) bool { return p.add(value{Result: element}, flat) })
	return true, nil
}

// follow finds nothing, and not an empty list, by a test of a field that no element has.
func (s step) follow(text string) value {
	if s.text == "" {
		return value{Result: gjson.Parse(text)}
	}
	found := gjson.Get(text, s.text)
	if s.witness != "" && found.Raw == "[]" && gjson.Get(text, s.first).Exists() && !gjson.Get(text, s.witness).Exists() {
		return value{at: s.witness}
	}
	return value{Result: found}
}

// walk takes the next step in each element of a list, to which some indexes have led.
func (p *path) walk(list gjson.Result, indexes []int, flat bool) {
	indexes = append(indexes, 0)
	step := len(indexes)
	list.ForEach(func(_, element gjson.Result) bool {
		found, last := p.steps[step].follow(element.Raw), step == len(p.steps)-1
		switch {
		case !last && found.IsArray():
			p.walk(found.Result, indexes, flat)
		case !last || !found.Exists():
			p.add(value{at: p.with(indexes), element: indexes[0]}, flat)
		default:
			p.add(value{Result: found.Result, element: indexes[0]}, flat)
		}
		indexes[step-1]++
		return true
	})
}

func (p *path) add(v value, flat bool) bool {
	if flat && v.IsArray() {
		v.ForEach(func(_, inner gjson.Result) bool { return p.add(value{Result: inner, element: v.element}, flat) })
	} else {
		p.values = append(p.values, v)
	}
	return true
}

// with describes the path at some elements of its lists.
func (p *path) with(indexes []int) string {
	text := p.steps[0].text
	for k, index := range indexes {
		separator := "."
		if strings.HasSuffix(text, ")#") { // the index is among those that pass the test
			separator = "|"
		}
		text += separator + strconv.Itoa(index) + "." + p.steps[k+1].text
	}
	return strings.Trim(text, ".")
}

// beside fails unless the values of two paths can go side by side: they are as many, and if they come
// from one list, each pair comes from one element of it.
func (p *path) beside(other *path) error {
	if len(p.values) != len(other.values) {
		return fmt.Errorf("the path %q gives %d values and %q gives %d; the lists of one event go side by side, and must be equally long",
			p.text, len(p.values), other.text, len(other.values))
	}
	oneList := len(p.steps) > 1 && len(other.steps) > 1 && !p.piped && !other.piped && p.steps[0] == other.steps[0]
	if oneList && !slices.EqualFunc(p.values, other.values, func(a, b value) bool { return a.element == b.element }) {
		return fmt.Errorf("the paths %q and %q give unequally many values for an element of their list, and so cannot go side by side", p.text, other.text)
	}
	return nil
}

// join returns the list of some values, or the first that is missing.
func join(values []value) value {
	texts := make([]string, len(values))
	for k, v := range values {
		if !v.Exists() {
			return v
		}
		texts[k] = v.Raw
	}
	return value{Result: gjson.Result{Type: gjson.JSON, Raw: "[" + strings.Join(texts, ",") + "]"}}
}
