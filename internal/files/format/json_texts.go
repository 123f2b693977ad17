package format

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

// textFields are the roles in a file of texts, which its first record settles.
type textFields struct {
	id, time string
	times    *timeReader
}

// textIn returns what a record has under a name, in any case, and its own spelling of that, or "". Dots lead into objects.
func textIn(object gjson.Result, name string) (value gjson.Result, key string) {
	for _, m := range membersOf(object) {
		if strings.EqualFold(m.key, name) {
			return m.value, m.key
		}
		if outer, rest, ok := strings.Cut(name, "."); ok && strings.EqualFold(m.key, outer) {
			if value, inner := textIn(m.value, rest); inner != "" {
				return value, m.key + "." + inner
			}
		}
	}
	return value, ""
}

// hasText reports whether an object has a field of Options.Text, which is no place with further records.
func (j *jsonReader) hasText(object gjson.Result) bool {
	return slices.ContainsFunc(j.Text, func(name string) bool {
		value, key := textIn(object, name)
		return key != "" && !value.IsObject() && !firstOf(value).IsObject()
	})
}

// isTextColumn reports whether a member of a table by columns holds the texts.
func (j *jsonReader) isTextColumn(m member) bool {
	first := firstOf(m.value)
	return first.Type == gjson.String && (j.namesTexts([]string{m.key}) || j.Text == nil && !j.Nodes && namesText(m.key) && isProse(first.Str))
}

// isText reports whether a record is a text. One that lacks the field is too, unless it may be something else.
func (j *jsonReader) isText(p parsed, r record, isEdge bool) bool {
	if j.Text == nil || r.fields == nil || asksForEdges(j.Options, j.given) {
		return false
	}
	object := gjson.Parse(p.text)
	_, isGraph := j.nodeLinkOf(membersOf(object))
	hasOwn := j.hasText(object) || j.namesTexts(slices.Collect(maps.Keys(r.fields)))
	return hasOwn || !isEdge && !isGraph && (j.texts != nil || !j.MayLackText)
}

// textRecord passes on a record that is a text.
func (j *jsonReader) textRecord(p parsed, r record) (err error) {
	object := gjson.Parse(p.text)
	if j.texts == nil {
		if j.texts, err = j.settleTextFields(object, r); err != nil {
			return err
		}
	}
	if p.vector.key != "" {
		j.notice("left out %.60q, since the vectors are made of the texts", p.vector.key)
	}
	for _, name := range j.Text { // an attribute is spelt as the setting has it
		for _, key := range slices.Sorted(maps.Keys(r.fields)) {
			if _, has := r.fields[name]; !has && strings.EqualFold(key, name) {
				r.fields[name] = r.fields[key]
				delete(r.fields, key)
			}
		}
		_, has := r.fields[name]
		if value, key := textIn(object, name); key != "" && !has && key != name {
			r.fields[name] = value.String()
		} else if key == "" && !has {
			continue
		}
		j.noteAttr(name)
	}
	when := textOf(r.fields[j.texts.time])
	if j.Digests && r.id == strconv.Itoa(j.Numbered) { // pandas' index, which the next file has too
		r.id = ""
	}
	r.idKey = cmp.Or(r.idKey, j.texts.id)
	n := j.nodeOf(r)
	if n.ID == "" && j.texts.id != "" {
		return j.badRecord(r.line, errors.New("the record has no id, and the first has one; to number them all, pass "+j.columnsFlag("label="+j.texts.id)))
	}
	if j.texts.time != "" && !missing(when) {
		if n.Time, err = j.texts.times.read(when); err != nil {
			return j.badRecord(r.line, err)
		}
	}
	if err := j.repeatedID(n, j.texts.id); err != nil && j.ids != nil && !j.Nodes {
		return err
	}
	return j.textNode(n)
}

func (j *jsonReader) settleTextFields(object gjson.Result, r record) (f *textFields, err error) {
	names := slices.DeleteFunc(slices.Concat(keysOf(membersOf(object)), slices.Sorted(maps.Keys(r.fields))), func(name string) bool {
		_, has := r.fields[name]
		return !has || j.namesTexts([]string{name}) || name == j.given.names[roleLabel] || slices.Contains(j.given.skippedNames, name)
	})
	names = withoutRepeats(names)
	f = &textFields{time: j.given.names[roleTime]}
	profiles := make([]*profile, len(names))
	for k, name := range names {
		var rows []row
		for _, text := range j.sampleOf(r, name) {
			rows = append(rows, row{cells: []cell{{text: text}}})
		}
		profiles[k] = profileOf(rows, 0)
	}
	if k := textID(names, append(profiles, nil)[0]); j.given.has(roleID) || j.Nodes {
		f.id = j.idKeyOf(r)
	} else if k >= 0 {
		f.id = names[k]
	}
	if f.time == "" && !j.given.untimed {
		k, err := j.timeAmong(names, profiles)
		if err != nil {
			return nil, err
		} else if k >= 0 {
			f.time = names[k]
		}
	}
	for _, role := range [][2]string{{roleID, f.id}, {roleTime, f.time}, {"text", strings.Join(j.Text, ",")}} {
		if role[1] != "" {
			j.detail("%s = %.60q", role[0], role[1])
		}
	}
	if f.time != "" {
		f.times, err = j.timeReader(j.sampleOf(r, f.time))
	}
	return f, err
}

func withoutRepeats(names []string) (once []string) {
	for _, name := range names {
		if !slices.Contains(once, name) {
			once = append(once, name)
		}
	}
	return once
}

// sampleOf returns what a field holds in the first records, if those are the file's lines or its list, and else in the very first.
func (j *jsonReader) sampleOf(first record, field string) (values []string) {
	gjson.ForEachLine(j.wholeLines, func(line gjson.Result) bool {
		records := []gjson.Result{line}
		if line.IsArray() {
			records = valuesOf(line)
		}
		for _, record := range records {
			values = append(values, record.Get(gjson.Escape(field)).String())
		}
		return len(values) < sampleRows
	})
	if !slices.ContainsFunc(values, func(text string) bool { return text != "" }) {
		return []string{textOf(first.fields[field])}
	}
	return values
}

// textChoicesOf offers the fields of a record that hold prose.
func (j *jsonReader) textChoicesOf(r record) []Choice {
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(r.fields)), func(name string) bool {
		text, isString := r.fields[name].(string)
		return !isString || !holdsProse(name, []string{text}) && !holdsProse(name, j.sampleOf(r, name))
	})
	return textChoices(names)
}

// bareText reads a string that is one of a list.
func (j *jsonReader) bareText(text string, line int) error {
	if len(j.Text) != 1 {
		return ask(errNeedsText, Choice{linesChoice.Flags, "a map of the texts in the list"})
	}
	return j.textNode(Node{Attrs: map[string]any{TextAttrs(j.Text)[0]: text}, Line: line})
}
