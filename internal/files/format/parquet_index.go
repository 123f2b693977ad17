package format

import (
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// unnamedIndex matches the names that pandas and Dask give to an index without one.
var unnamedIndex = regexp.MustCompile(`^__(index_level_[0-9]+|null_dask_index)__$`)

// rangeIndex is an index that pandas describes in the metadata, and does not store.
type rangeIndex struct {
	Name              string
	Start, Stop, Step int64
}

// chooseIndex arranges the fields that hold a pandas index. It returns the name of the one that
// gives the rows' ids, or "".
func (p *parquetTable) chooseIndex() (string, error) {
	levels := p.indexLevels()
	if len(levels) == 0 {
		return "", nil
	}
	index := joinedField(levels)
	isID, err := p.identifies(index, levels)
	switch {
	case err != nil:
		return "", err
	case !isID:
		p.demote(levels)
		return "", nil
	case len(levels) == 1:
		return index.name, nil
	}
	for _, level := range levels { // the id tells their values
		if !p.isGiven(level) && (level.unnamed() || p.wouldJoinVector(level)) {
			p.dropField(level)
		}
	}
	p.fields = append(p.fields, index)
	return index.name, nil
}

// demote makes ordinary columns of an index that gives no ids, or leaves it out. Levels that may be
// the ends of edges move to the front, where pandas shows them; it stores them last.
func (p *parquetTable) demote(levels []parquetField) {
	var front []parquetField
	for _, level := range levels {
		nameless := len(levels) == 1 && level.unnamed()
		switch {
		case len(p.given.places) > 0 && p.isGiven(level):
		case !p.isGiven(level) && (nameless && !level.text() || p.wouldJoinVector(level)):
			p.dropField(level)
			p.notice("left out the pandas index %q; to use it, give it a role with --columns", level.name)
		case len(p.given.places) == 0 && p.vector == nil && !level.temporal() && !nameless:
			p.dropField(level)
			front = append(front, level)
		}
	}
	p.fields = slices.Concat(front, p.fields)
}

// wouldJoinVector reports whether a level, as an ordinary column, would be taken for a feature.
func (p *parquetTable) wouldJoinVector(level parquetField) bool {
	flatVectors := p.vector == nil && !p.namesEdges() && (p.Vectors || len(p.fields) > edgeColumns)
	return flatVectors && !level.text()
}

// indexLevels returns the fields of the index, and adds one for a range that is not the rows' numbers.
func (p *parquetTable) indexLevels() (levels []parquetField) {
	var described struct {
		Levels []json.RawMessage `json:"index_columns"`
	}
	text, _ := p.file.Lookup("pandas")
	_ = json.Unmarshal([]byte(text), &described) // without it, only the names tell
	var stored []string
	for _, level := range described.Levels {
		var name string
		var span rangeIndex
		if json.Unmarshal(level, &name) == nil {
			stored = append(stored, name)
		} else if json.Unmarshal(level, &span) == nil && span.tellsOf(p.rowCount()) && !slices.Contains(p.names(), span.Name) {
			field := span.field()
			p.fields = append(p.fields, field)
			return []parquetField{field}
		}
	}
	for _, field := range p.fields {
		if slices.Contains(stored, field.name) || field.unnamed() {
			levels = append(levels, field)
		}
	}
	return levels
}

// tellsOf reports whether the range fits a file's rows, and says more than their numbers do.
// A tool that drops rows may have kept the metadata.
func (s rangeIndex) tellsOf(rows int64) bool {
	isDefault := s.Name == "" && s.Start == 0 && s.Step == 1
	if isDefault || s.Step == 0 {
		return false
	}
	last := s.Start + (rows-1)*s.Step
	if s.Step < 0 {
		return last > s.Stop && last+s.Step <= s.Stop
	}
	return last < s.Stop && last+s.Step >= s.Stop
}

func (s rangeIndex) field() parquetField {
	field := parquetField{name: s.Name}
	if s.Name == "" {
		field.name = "__index_level_0__"
	}
	field.cell = func(r parquetRow) cell {
		return cell{text: strconv.FormatInt(s.Start+int64(r.line-1)*s.Step, 10)}
	}
	return field
}

// joinedField gives the levels of an index as one, with slashes between them.
func joinedField(levels []parquetField) parquetField {
	var joined parquetField
	var names []string
	for _, level := range levels {
		names = append(names, level.name)
		joined.leaves = append(joined.leaves, level.leaves...)
	}
	joined.name = strings.Join(names, "/")
	joined.cell = func(r parquetRow) cell {
		texts := make([]string, len(levels))
		for k, level := range levels {
			texts[k] = level.cell(r).text
		}
		return cell{text: strings.Join(texts, "/"), quoted: true}
	}
	return joined
}

// identifies reports whether an index gives the ids: the rows are nodes, nothing else
// names them better, and no value repeats.
func (p *parquetTable) identifies(index parquetField, levels []parquetField) (bool, error) {
	saysNodes := p.vector != nil || p.Vectors || p.Nodes || p.given.has(roleVector) || p.given.has(roleLabel)
	groupedByPair := len(levels) == 2 && !saysNodes && len(p.fields) <= edgeColumns
	if p.namesEdges() || groupedByPair {
		return false, nil
	}
	others := slices.DeleteFunc(p.names(), func(name string) bool { return name == index.name })
	hasID := p.given.has(roleID) || slices.Contains(others, "id")
	leftover := index.unnamed() && !index.text() // row numbers from before a filter or a sort
	switch {
	case leftover && (hasID || named(others, roleID) >= 0 || p.IDs != nil || p.FirstID != 0):
		return false, nil
	case hasID && index.text():
		return false, nil
	case len(index.leaves) == 0:
		return true, nil
	}
	seen := map[string]bool{}
	err := p.visit(index.leaves, p.rowCount(), func(r parquetRow) { seen[index.cell(r).text] = true })
	distinct := int64(len(seen)) == p.rowCount()
	if !distinct && (saysNodes || leftover) {
		p.notice("the pandas index %q has values that repeat, and so is not the id", index.name)
	}
	return distinct, err
}

func (f parquetField) unnamed() bool { return unnamedIndex.MatchString(f.name) }

func (f parquetField) temporal() bool { return slices.ContainsFunc(f.leaves, (*parquetLeaf).temporal) }

// text reports whether any part of the field is no number.
func (f parquetField) text() bool {
	return slices.ContainsFunc(f.leaves, func(leaf *parquetLeaf) bool { return !leaf.numeric() })
}

// isGiven reports whether --columns gives the field a role.
func (p *parquetTable) isGiven(field parquetField) bool {
	for _, name := range p.given.names {
		if strings.EqualFold(name, field.name) {
			return true
		}
	}
	for _, place := range p.given.places {
		if place == slices.Index(p.names(), field.name) {
			return true
		}
	}
	return false
}

func (p *parquetTable) dropField(field parquetField) {
	p.fields = slices.DeleteFunc(p.fields, func(f parquetField) bool { return f.name == field.name })
}
