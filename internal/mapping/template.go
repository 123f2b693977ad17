package mapping

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/base/jsonout"
	"github.com/embedd/embedd/internal/space/event"
)

// template is the JSON of an event, with holes for a message's values.
type template struct {
	holes      []*hole
	end        string // the text after the last
	optional   bool   // a missing value leaves out the event, and is no fault
	timeIsText bool   // the time is put together, as from a date and a clock
}

type hole struct {
	before     string // the text since the last hole
	path       *path
	field      string // of the event
	inText     bool   // it is part of a string, and no value of its own
	takesLists bool

	spread bool // each element of the last message's list gives an event
}

func (h *hole) namesNode() bool { return h.field == "id" || h.field == "source" || h.field == "target" }

var ops = []string{api.OpNode, api.OpEdge, api.OpDeleteNode, api.OpDeleteEdge}

// leading are the fields that are written first. The id must be, since it decides how lists are spread.
var leading = []string{"op", "id", "source", "target"}

// samples stand for what a path gives while a template is checked. Other fields get a 1.
var samples = map[string]string{"attrs": "{}", "vector": "[1]", "pin": "[1]", "start": "[1]", "expires": "true"}

func compile(text string) (*template, error) {
	object := gjson.Parse(text)
	if !gjson.Valid(text) || !object.IsObject() {
		return nil, errors.New("an event must have fields, as in {op: edge, source: …, target: …}")
	}
	if op := object.Get("op"); !slices.Contains(ops, op.Str) {
		return nil, fmt.Errorf(`an event's "op" must be one of %s, and not %.60q`, strings.Join(ops, ", "), op.String())
	}
	t, separator, sample := &template{}, "{", ""
	for _, field := range fieldsOf(object) {
		if field.name == "optional" {
			if t.optional = field.Bool(); !field.IsBool() {
				return nil, errors.New(`"optional" must be true or false`)
			}
			continue
		}
		holes, key := len(t.holes), separator+quote(field.name)+":"
		t.end += key
		if err := t.add(field.name, field.Result); err != nil {
			return nil, fmt.Errorf("%q: %w", field.name, err)
		}
		if len(t.holes) > holes {
			field.Raw = cmp.Or(samples[field.name], "1")
		}
		sample, separator = sample+key+field.Raw, ","
	}
	t.end += "}\n"
	return t, new(event.Event).Parse(event.One(sample + "}"))
}

type field struct {
	name string
	gjson.Result
}

func fieldsOf(object gjson.Result) (fields []field) {
	object.ForEach(func(key, value gjson.Result) bool {
		fields = append(fields, field{key.Str, value})
		return true
	})
	rank := func(f field) int {
		if k := slices.Index(leading, f.name); k >= 0 {
			return k
		}
		return len(leading)
	}
	slices.SortStableFunc(fields, func(a, b field) int { return rank(a) - rank(b) })
	return fields
}

func quote(text string) string {
	quoted, _ := jsonout.Marshal(text) // text always encodes
	return string(quoted)
}

// add writes the value of a field, or a part of that.
func (t *template) add(field string, v gjson.Result) (err error) {
	switch v.Type {
	case gjson.String:
		return t.addText(field, v.Str)
	case gjson.JSON:
		t.end += v.Raw[:1]
		separator := ""
		v.ForEach(func(key, inner gjson.Result) bool {
			t.end += separator
			if v.IsObject() {
				t.end += key.Raw + ":"
			}
			separator, err = ",", t.add(field, inner)
			return err == nil
		})
		t.end += v.Raw[len(v.Raw)-1:]
	default:
		t.end += v.Raw
	}
	return err
}

// addText writes a string, or the value of a path if the string is nothing else.
func (t *template) addText(field, text string) error {
	literals, paths, err := splitText(text)
	if err != nil {
		return err
	}
	takesLists := field == "attrs" || field == "vector" || field == "pin" || field == "start"
	open := func(path string, inText bool) {
		t.holes = append(t.holes, &hole{before: t.end, path: newPath(path), field: field, inText: inText, takesLists: takesLists})
		t.end, t.timeIsText = "", t.timeIsText || inText && field == "time"
	}
	if len(paths) == 1 && literals[0] == "" && literals[1] == "" {
		open(paths[0], false)
		return nil
	}
	t.end += `"`
	for k, literal := range literals {
		quoted := quote(literal)
		if t.end += quoted[1 : len(quoted)-1]; k < len(paths) {
			open(paths[k], true)
		}
	}
	t.end += `"`
	return nil
}

// splitText returns the paths of a text, and what stands before, between and after them. A doubled
// brace stands for one.
func splitText(text string) (literals, paths []string, err error) {
	var literal []byte
	for rest := text; rest != ""; {
		switch end := strings.IndexByte(rest, '}'); {
		case strings.HasPrefix(rest, "{{") || strings.HasPrefix(rest, "}}"):
			literal, rest = append(literal, rest[0]), rest[2:]
		case rest[0] != '{' && rest[0] != '}':
			literal, rest = append(literal, rest[0]), rest[1:]
		case end <= 0 || strings.TrimSpace(rest[1:end]) == "":
			return nil, nil, fmt.Errorf("%.80q has a brace without a path, as in {order.id}; double a brace that is text", text)
		default:
			literals, paths = append(literals, string(literal)), append(paths, strings.TrimSpace(rest[1:end]))
			literal, rest = nil, rest[end+1:]
		}
	}
	return append(literals, string(literal)), paths, nil
}
