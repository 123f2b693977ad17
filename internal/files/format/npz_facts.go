package format

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// idArrays are the names of an array of ids, the surest first, as plain gives them.
var idArrays = strings.Fields("ids id nodeids nodeid nodes node nodenames names name keys key words word vocab obsnames index")

// facts takes the flat arrays that have a value for each row as their ids and attributes.
func (z *npzArchive) facts(rows int) (rowFacts, error) {
	facts := rowFacts{attrs: map[string]loaded{}}
	var names []string
	for _, m := range z.where(func(m *npzMember) bool { return len(m.shape) > 0 && m.shape[0] == rows && m.rowLength() == 1 }) {
		values, err := z.load(m)
		if err != nil {
			return facts, err
		}
		facts.attrs[m.name] = values
		names = append(names, m.name)
	}
	for _, role := range []string{roleID, roleLabel} {
		if name := z.given.names[role]; name != "" && !slices.Contains(names, name) {
			return facts, fmt.Errorf("--columns names %q, but the archive has no such array of %d plain values; it has %.200q", name, rows, strings.Join(names, ","))
		}
	}
	if name := z.idArray(names, facts.attrs); name != "" {
		ids := facts.attrs[name]
		facts.ids = &ids
		delete(facts.attrs, name)
		z.detail("id = %q", name)
	}
	if len(facts.attrs) > 0 {
		z.detail("attributes %q", slices.Sorted(maps.Keys(facts.attrs)))
	}
	return facts, nil
}

// idArray returns the name of the flat array that holds the ids, or "".
func (z *npzArchive) idArray(names []string, flat map[string]loaded) string {
	if name := z.given.names[roleID]; name != "" || z.IDs != nil {
		return name
	}
	for _, synonym := range idArrays {
		for _, name := range names {
			if plain(name) != synonym {
				continue
			}
			if flat[name].distinct() {
				return name
			}
			z.notice("%q has values that repeat, and so is not the id", name)
		}
	}
	for _, name := range names {
		if flat[name].holdsText() && flat[name].distinct() {
			z.notice("the rows are numbered; to take %q as their ids, pass --columns id=%s", name, name)
		}
	}
	return ""
}

// distinct reports whether the values of a flat array all differ.
func (l loaded) distinct() bool {
	seen := map[string]bool{}
	for i := range l.shape[0] {
		seen[string(l.at(i))] = true
	}
	return len(seen) == l.shape[0]
}
