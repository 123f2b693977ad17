package format

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// fieldReader turns named values, as the structured formats have them, into edges.
// It also keeps the list of what a file holds that a graph has no place for.
type fieldReader struct {
	*reader
	numbers numberReader
	times   *timeReader
	roles   map[string]string // see roleOf; only of the first names seen
	used    map[string]bool   // the names whose role has been reported
	unused  []string          // the edges' fields without a role
	omitted []string          // what else was left out, in words
}

const (
	maxRoles  = 1000 // bounds the memory for a file whose names never repeat
	maxListed = 12   // things that one notice names
)

// edgeRoles are the roles that the fields of an edge can have.
var edgeRoles = []string{roleSource, roleTarget, roleWeight, roleDistance, roleTime}

// readFields runs the reader of a structured format, and tells what it left out.
func (r *reader) readFields(read func(*fieldReader) error) error {
	f := &fieldReader{reader: r, numbers: numberReader{decimal: '.'}, roles: map[string]string{}, used: map[string]bool{}}
	err := read(f)
	if len(f.unused) > 0 && !f.Nodes {
		var quoted []string
		for _, name := range f.unused {
			quoted = append(quoted, fmt.Sprintf("%.60q", name))
		}
		f.notice("left out the edges' %s; to use a field, give it a role, as in --columns weight=%.60s", inWords(quoted), f.unused[0])
	}
	if len(f.omitted) > 0 {
		f.notice("left out %s", inWords(f.omitted))
	}
	return err
}

// inWords lists things as a sentence does.
func inWords(things []string) string {
	if len(things) > maxListed {
		things = append(things[:maxListed:maxListed], "more")
	}
	last := len(things) - 1
	if last == 0 {
		return things[0]
	}
	return strings.Join(things[:last], ", ") + " and " + things[last]
}

// withNew adds a thing to a list for inWords, unless it is there or the list is full.
func withNew(things []string, thing string) []string {
	if len(things) > maxListed || slices.Contains(things, thing) {
		return things
	}
	return append(things, thing)
}

// omit notes a part of the file that is not kept.
func (f *fieldReader) omit(what string) { f.omitted = withNew(f.omitted, what) }

// roleOf returns the role that a field's name has for an edge, or "".
func (f *fieldReader) roleOf(name string) string {
	found, known := f.roles[name]
	if known {
		return found
	}
	for _, role := range edgeRoles {
		if chosen := f.given.names[role]; chosen != "" && strings.EqualFold(chosen, name) || chosen == "" && found == "" && isName(name, role) {
			found = role
		}
	}
	if len(f.roles) < maxRoles {
		f.roles[name] = found
	}
	return found
}

// holder returns the name of the field that has a role, or "". Of two, the one with
// the surer name has it.
func (f *fieldReader) holder(fields map[string]any, role string) (best string) {
	rank := func(name string) int { return slices.Index(synonyms[role], plain(name)) }
	for name := range fields {
		if f.roleOf(name) == role && (best == "" || cmp.Or(rank(name)-rank(best), strings.Compare(name, best)) < 0) {
			best = name
		}
	}
	return best
}

// namesEnds reports whether there is a source and a target among some names.
func (f *fieldReader) namesEnds(names []string) bool {
	has := func(role string) bool {
		return slices.ContainsFunc(names, func(name string) bool { return f.roleOf(name) == role })
	}
	return has(roleSource) && has(roleTarget)
}

// columnsFlag returns the user's --columns with a further item, ready to paste.
func (r *reader) columnsFlag(item string) string {
	return "--columns " + ShellWord(strings.TrimPrefix(r.Columns+","+item, ","))
}

// askVector offers each of some names as the vector, and then any other choices.
func (f *fieldReader) askVector(cause string, names []string, others ...Choice) error {
	var choices []Choice
	for _, name := range firstFew(names) {
		choices = append(choices, Choice{f.columnsFlag("vector=" + name), fmt.Sprintf("vectors in %.60q", name)})
	}
	return ask(errors.New(cause), append(choices, others...)...)
}

// emit completes an edge from its fields and passes it on. The fields give the ends
// only to an edge that has none.
func (f *fieldReader) emit(e Edge, fields map[string]any) error {
	hasEnds := e.Source != "" || e.Target != ""
	values := map[string]any{}
	for _, name := range slices.Sorted(maps.Keys(fields)) {
		role := f.roleOf(name)
		isEnd := role == roleSource || role == roleTarget
		if role == "" || isEnd && hasEnds || f.holder(fields, role) != name {
			if name != "id" && name != "key" {
				f.unused = withNew(f.unused, name)
			}
			continue
		}
		values[role] = fields[name]
		if !f.used[name] && len(f.used) < maxListed {
			f.used[name] = true
			f.detail("%s = %q", role, name)
		}
	}
	if !hasEnds {
		e.Source, e.Target = endID(values[roleSource]), endID(values[roleTarget])
	}
	err := f.numbers.edgeValues(&e, textOf(values[roleWeight]), textOf(values[roleDistance]))
	if err != nil {
		return f.bad(e.Line, err)
	}
	if when := textOf(values[roleTime]); !missing(when) {
		if f.times == nil {
			if f.times, err = f.timeReader([]string{when}); err != nil {
				return err
			}
		}
		if e.Time, err = f.times.read(when); err != nil {
			return f.bad(e.Line, err)
		}
	}
	return f.edge(e)
}

// endID returns the id of an edge's end, which may be given as the whole node.
func endID(end any) string {
	if node, ok := end.(map[string]any); ok {
		if key := idKey(node); key != "" {
			return textOf(node[key])
		}
	}
	return textOf(end)
}

// idKey returns the name of the field that is best taken for an id, or "".
func idKey(fields map[string]any) string {
	if _, ok := fields["id"]; ok {
		return "id"
	}
	names := slices.Sorted(maps.Keys(fields))
	if k := named(names, roleID); k >= 0 {
		return names[k]
	}
	return ""
}

// textOf returns a value as a cell would hold it.
func textOf(value any) string {
	switch v := value.(type) {
	case nil:
		return ""
	case string:
		return v
	case json.Number:
		return strings.TrimSuffix(string(v), ".0") // pandas writes the id 101 so in a column with gaps
	}
	text, _ := json.Marshal(value) // it came from JSON
	return string(text)
}

// typed returns an attribute's text as the type that its file declares.
func typed(text, kind string) any {
	switch strings.ToLower(kind) {
	case "boolean":
		if v, err := strconv.ParseBool(strings.TrimSpace(text)); err == nil {
			return v
		}
	case "int", "integer", "long", "short", "float", "double":
		if text = strings.TrimSpace(text); canonicalNumber.MatchString(text) {
			return json.Number(text)
		}
		if v, err := (&numberReader{decimal: '.'}).read(text); err == nil {
			return json.Number(fmt.Sprint(v))
		}
	}
	return text
}

// restoreKeys gives attributes the keys that they had before an export set them off
// from a format's own names, where those keys are free.
func (f *fieldReader) restoreKeys(attrs map[string]any) {
	if f.Positions { // a restored z or pos would pass for coordinates
		return
	}
	var renamed []string
	for name := range attrs {
		if attrKey(name) != name {
			renamed = append(renamed, name)
		}
	}
	slices.SortFunc(renamed, func(a, b string) int { return len(a) - len(b) })
	for _, name := range renamed {
		if _, taken := attrs[attrKey(name)]; !taken {
			attrs[attrKey(name)] = attrs[name]
			delete(attrs, name)
		}
	}
}

// lineCounter finds the lines of offsets that mostly rise.
type lineCounter struct {
	text             string
	offset, newlines int
}

func (c *lineCounter) at(offset int) int {
	offset = min(offset, len(c.text))
	if offset < c.offset {
		c.newlines -= strings.Count(c.text[offset:c.offset], "\n")
	} else {
		c.newlines += strings.Count(c.text[c.offset:offset], "\n")
	}
	c.offset = offset
	return c.newlines + 1
}
