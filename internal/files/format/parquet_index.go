package format

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"
)

// unnamedIndex matches the names that pandas and Dask give to an index without one.
var unnamedIndex = regexp.MustCompile(`^__(index_level_[0-9]+|null_dask_index)__$`)

// leftover reports whether a field has row numbers from before a filter or a sort.
func (f parquetField) leftover() bool { return f.numeric && unnamedIndex.MatchString(f.name) }

func (f parquetField) unique(rows int) bool {
	next := f.cells(0, rows)
	return allDiffer(rows, func(int) string { return next().text })
}

// chooseIndex arranges the levels of a pandas index, and returns the place of the field that has the rows' ids, or −1.
// The index gives them if the rows are nodes, nothing names them better, and no value repeats. If it does not, its
// levels are ordinary columns, in front as pandas shows them. Numbers that would then join the vector are left out.
func (p *parquetTable) chooseIndex() int {
	levels, isRange := p.takeLevels()
	if len(levels) == 0 {
		return -1
	}
	index, names := joinedField(levels), p.names()
	saysNodes := p.vector != nil || p.Vectors || p.Nodes || p.given.has(roleLabel)
	areEdges := p.namesEdges() || p.namesEnds(strings.Split(index.name, "/")) || len(levels) == 2 && !saysNodes && len(names)+2 <= edgeColumns
	isNamed := p.given.has(roleID) || slices.Contains(names, "id") || index.leftover() && (named(names, roleID) >= 0 || p.IDs != nil || p.FirstID != 0)
	isID := !areEdges && !isNamed && (isRange || index.unique(p.rows))
	flatVectors := p.vector == nil && !areEdges && (p.Vectors || len(names) >= edgeColumns)
	levels = slices.DeleteFunc(levels, func(level parquetField) bool {
		useless := level.numeric && (flatVectors || index.leftover()) && !p.hasRole(level.name)
		if useless && !isID {
			p.omit(fmt.Sprintf("the pandas index %q", level.name))
		}
		return useless || isID && level.name == index.name
	})
	switch {
	case isID:
		p.fields = slices.Concat(p.fields, levels, []parquetField{index})
		return len(p.fields) - 1
	case len(p.given.places) > 0: // they count the columns as those are stored
		p.fields = slices.Concat(p.fields, levels)
	default:
		p.fields = slices.Concat(levels, p.fields)
	}
	return -1
}

// takeLevels removes the fields of the index and returns them, or one for a range that is not the rows' numbers.
func (p *parquetTable) takeLevels() (levels []parquetField, isRange bool) {
	metadata, _ := p.file.Lookup("pandas")
	described := gjson.Get(metadata, "index_columns")
	stored, span := textsOf(described), firstOf(described)
	name, start, stop, step := span.Get("name").Str, span.Get("start").Int(), span.Get("stop").Int(), span.Get("step").Int()
	// A tool that drops rows may have kept the metadata.
	fits := step != 0 && (stop-start-step/max(step, -step))/step+1 == int64(p.rows)
	if fits && (name != "" || start != 0 || step != 1) && !slices.Contains(p.names(), name) {
		number := cellsBy(func(i int) string { return strconv.FormatInt(start+int64(i)*step, 10) })
		return []parquetField{{cmp.Or(name, "__index_level_0__"), true, number}}, true
	}
	p.fields = slices.DeleteFunc(p.fields, func(field parquetField) bool {
		isLevel := slices.Contains(stored, field.name) || unnamedIndex.MatchString(field.name)
		if isLevel {
			levels = append(levels, field)
		}
		return isLevel
	})
	return levels, false
}

// joinedField gives the levels of an index as one, with slashes between them.
func joinedField(levels []parquetField) parquetField {
	first := levels[0]
	if len(levels) == 1 {
		return first
	}
	rest := joinedField(levels[1:])
	return parquetField{first.name + "/" + rest.name, first.numeric && rest.numeric, func(lo, hi int) func() cell {
		left, right := first.cells(lo, hi), rest.cells(lo, hi)
		return func() cell { return cell{text: left().text + "/" + right().text, quoted: true} }
	}}
}
