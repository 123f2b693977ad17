package mapping

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

// path is a gjson path, with what it gave for the last message.
type path struct {
	text string
	each bool // it has a #, and so goes through the elements of a list
	// steps are its parts around each #. They are followed one by one, since gjson leaves out the
	// elements that lack a field, and would so put two lists out of step.
	steps []string

	whole  value
	values []value // if whole is a list
}

// value is what a path has found. If that is nothing, at may say where it ended.
type value struct {
	gjson.Result
	at string
}

func newPath(text string) *path {
	p := &path{text: text, each: strings.Contains(text, "#"), steps: []string{text}}
	if plain := !strings.ContainsAny(text, `|()\{[@`); !plain {
		return p
	}
	p.steps = nil
	keys := strings.Split(text, ".")
	for {
		k := slices.Index(keys, "#")
		if k < 0 || k == len(keys)-1 { // at the end it counts the elements
			p.steps = append(p.steps, strings.Join(keys, "."))
			return p
		}
		p.steps = append(p.steps, strings.Join(keys[:k], "."))
		keys = keys[k+1:]
	}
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
func (p *path) find(message string, flat bool) (list bool) {
	p.values = p.values[:0]
	p.whole = value{Result: get(message, p.steps[0])}
	switch {
	case len(p.steps) > 1 && !p.whole.IsArray():
		p.whole = value{at: p.steps[0]}
		return false
	case !p.whole.IsArray():
		return false
	case len(p.steps) == 1:
		p.whole.ForEach(func(_, element gjson.Result) bool { return p.add(value{Result: element}, flat) })
		return true
	}
	p.walk(p.whole.Result, make([]int, 0, len(p.steps)), flat)
	if !flat {
		p.whole = join(p.values)
	}
	return true
}

func get(text, path string) gjson.Result {
	if path == "" {
		return gjson.Parse(text)
	}
	return gjson.Get(text, path)
}

// walk takes the next step in each element of a list, to which some indexes have led.
func (p *path) walk(list gjson.Result, indexes []int, flat bool) {
	indexes = append(indexes, 0)
	step := len(indexes)
	list.ForEach(func(_, element gjson.Result) bool {
		found, last := get(element.Raw, p.steps[step]), step == len(p.steps)-1
		switch {
		case !last && found.IsArray():
			p.walk(found, indexes, flat)
		case !last || !found.Exists():
			p.add(value{at: p.with(indexes)}, flat)
		default:
			p.add(value{Result: found}, flat)
		}
		indexes[step-1]++
		return true
	})
}

func (p *path) add(v value, flat bool) bool {
	if flat && v.IsArray() {
		v.ForEach(func(_, element gjson.Result) bool { return p.add(value{Result: element}, flat) })
	} else {
		p.values = append(p.values, v)
	}
	return true
}

// with describes the path at some elements of its lists.
func (p *path) with(indexes []int) string {
	text := p.steps[0]
	for k, index := range indexes {
		text += "." + strconv.Itoa(index) + "." + p.steps[k+1]
	}
	return strings.Trim(text, ".")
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
