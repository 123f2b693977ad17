package format

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// fieldReader turns named values, as the structured formats have them, into edges.
type fieldReader struct {
	*reader
	given   choices
	numbers numberReader
	times   *timeReader
	roleOf  map[string]string // by name, for the names seen so far
}

func (r *reader) fieldReader() (*fieldReader, error) {
	given, err := parseColumns(r.Columns)
	return &fieldReader{reader: r, given: given, numbers: numberReader{decimal: '.'}, roleOf: map[string]string{}}, err
}

// role returns what a field's name means for an edge, and reports it the first time.
func (f *fieldReader) role(name string) string {
	role, known := f.roleOf[name]
	if known {
		return role
	}
	for _, candidate := range roles[:len(roles)-1] {
		chosen := f.given.names[candidate]
		if strings.EqualFold(chosen, name) || chosen == "" && role == "" && named([]string{name}, candidate) == 0 {
			role = candidate
		}
	}
	if len(f.roleOf) > 1000 {
		return role
	}
	if f.roleOf[name] = role; role != "" {
		f.detail("%s = %q", role, name)
	} else if name != "id" && name != "key" && len(f.Notices) < 8 {
		f.notice("left out the edges' %q; to use it, give it a role, as in --columns weight=%s", name, name)
	}
	return role
}

// textOf returns a value as a cell would hold it.
func textOf(value any) string {
	switch v := value.(type) {
	case nil:
		return ""
	case string:
		return v
	case json.Number:
		return string(v)
	}
	text, _ := json.Marshal(value) // it came from JSON
	return string(text)
}

// emit completes an edge from its fields and passes it on. Of two fields with
// one role, the one with the surer name counts.
func (f *fieldReader) emit(e Edge, fields map[string]any) (err error) {
	texts, names := map[string]string{}, slices.Sorted(maps.Keys(fields))
	for _, name := range names {
		role := f.role(name)
		if _, taken := texts[role]; !taken || slices.Index(names, name) == named(names, role) {
			texts[role] = textOf(fields[name])
		}
	}
	if e.Source == "" && e.Target == "" {
		e.Source, e.Target = texts[roleSource], texts[roleTarget]
	}
	if e.Weight, e.HasWeight, err = f.numbers.optional(roleWeight, texts[roleWeight]); err == nil {
		e.Distance, e.HasDistance, err = f.numbers.optional(roleDistance, texts[roleDistance])
	}
	if when := texts[roleTime]; err == nil && !missing(when) {
		if f.times == nil {
			if f.times, err = f.timeReader([]string{when}); err != nil {
				return err
			}
		}
		e.Time, err = f.times.read(when)
	}
	if err != nil {
		return f.bad(e.Line, err)
	}
	return f.edge(e)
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
