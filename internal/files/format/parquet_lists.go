package format

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/parquet-go/parquet-go"
	meta "github.com/parquet-go/parquet-go/format"

	"github.com/embedd/embedd/api"
)

// parquetList is a column with several values in a row.
type parquetList struct {
	name   string
	leaves []*parquetLeaf
	// read is nil unless the column can hold vectors. Its errors continue "the vector …".
	read     func(parquetRow) ([]float32, error)
	integers bool
}

var errNullVector = errors.New("is null")

func isListColumn(column *parquet.Column) bool {
	if column.Repeated() {
		return true
	}
	if logical := column.Type().LogicalType(); logical != nil {
		switch logical.Value.(type) {
		case *meta.ListType, *meta.MapType:
			return true
		}
	}
	return false
}

// isSparsePart reports whether a list is one half of a sparse vector, which means nothing alone.
func isSparsePart(group, list *parquet.Column) bool {
	halves := []string{"indices", "values"}
	return slices.Contains(halves, list.Name()) && group.Column(halves[0]) != nil && group.Column(halves[1]) != nil
}

// plainList describes a column of lists. Lists within lists are flattened.
func plainList(name string, leaves []*parquetLeaf, sparsePart bool) parquetList {
	list := parquetList{name: name, leaves: leaves}
	if len(leaves) == 1 && leaves[0].numeric() && !sparsePart {
		list.integers = leaves[0].integer()
		list.read = func(r parquetRow) ([]float32, error) { return leaves[0].vector(r.of(leaves[0])) }
	}
	return list
}

// vector converts the values of one list.
func (l *parquetLeaf) vector(values []parquet.Value) ([]float32, error) {
	switch level := values[0].DefinitionLevel(); {
	case level < l.elementLevel-1:
		return nil, errNullVector
	case level < l.elementLevel:
		return nil, errors.New("is an empty list")
	case len(values) > api.MaxVector:
		return nil, fmt.Errorf("has more than %d values, which is the limit", api.MaxVector)
	}
	vector := make([]float32, len(values))
	for k, v := range values {
		if v.IsNull() {
			return nil, fmt.Errorf("has a null as value %d", k)
		}
		vector[k] = l.number(v)
	}
	return vector, nil
}

// sparkParts are the members of the struct in which Spark stores a vector.
var sparkParts = []string{"type", "size", "indices", "values"}

func isSparkVector(column *parquet.Column) bool {
	matches := slices.EqualFunc(column.Columns(), sparkParts, func(part *parquet.Column, name string) bool { return part.Name() == name })
	return matches && !column.Repeated()
}

func sparkVector(name string, column *parquet.Column, all []*parquetLeaf) parquetList {
	leaves := leavesBelow(column, all)
	list := parquetList{name: name, leaves: leaves}
	if len(leaves) != len(sparkParts) || slices.ContainsFunc(leaves, func(l *parquetLeaf) bool { return !l.numeric() }) {
		return list
	}
	kind, size, indices, values := leaves[0], leaves[1], leaves[2], leaves[3]
	list.read = func(r parquetRow) ([]float32, error) {
		const dense = 1
		switch tag := r.of(kind)[0]; {
		case tag.IsNull():
			return nil, errNullVector
		case kind.number(tag) == dense:
			return values.vector(r.of(values))
		}
		length := size.whole(r.of(size)[0])
		if length < 1 || length > api.MaxVector {
			return nil, fmt.Errorf("has the size %d, and a vector has 1 to %d values", length, api.MaxVector)
		}
		places, numbers := r.of(indices), r.of(values)
		if len(places) != len(numbers) || places[0].IsNull() != numbers[0].IsNull() {
			return nil, errors.New("has not as many indices as values")
		}
		vector := make([]float32, length)
		if len(places) == 1 && places[0].IsNull() { // all zeros
			return vector, nil
		}
		for k, place := range places {
			at := indices.whole(place)
			if place.IsNull() || numbers[k].IsNull() || at < 0 || at >= length {
				return nil, fmt.Errorf("has a null, or an index outside its size of %d", length)
			}
			vector[at] = values.number(numbers[k])
		}
		return vector, nil
	}
	return list
}

// chooseVector settles which list, if any, is the vector, and tells of the others.
func (p *parquetTable) chooseVector() (err error) {
	isMap := slices.ContainsFunc(p.lists, func(l parquetList) bool { return l.name == "coords" }) && !p.namesEdges()
	if p.given.has(roleVector) {
		p.vector, err = p.givenList()
	} else if !p.namesEdges() {
		p.vector, err = p.likeliestList()
	}
	if err != nil {
		return err
	}
	for k, list := range p.lists {
		switch {
		case p.vector == &p.lists[k]:
		case p.vector == nil && isMap && list.name == "coords": // a map that embedd wrote
			p.Nodes = true
			p.notice("left out the coordinates; to take them as vectors, pass --vectors")
		case list.read != nil:
			p.notice("left out %q, which holds lists; to take them as vectors, pass %s", list.name, vectorFlag(list.name))
		default:
			p.notice("left out %q, which holds lists", list.name)
		}
	}
	return nil
}

// givenList returns the list that --columns names, or nil if it names flat columns.
func (p *parquetTable) givenList() (list *parquetList, err error) {
	name := p.given.names[roleVector]
	for k, candidate := range p.lists {
		inStruct := candidate.read != nil && strings.EqualFold(candidate.leaves[0].Path()[0], name)
		if strings.EqualFold(candidate.name, name) || inStruct && list == nil {
			list = &p.lists[k]
		}
	}
	if list != nil && list.read == nil {
		return nil, fmt.Errorf("--columns names %q as the vector, but it does not hold lists of numbers", name)
	}
	if list != nil {
		list.name = name
	}
	return list, nil
}

// likeliestList returns the list that is named as a vector, or else the only one that looks like one.
func (p *parquetTable) likeliestList() (list *parquetList, err error) {
	var numeric, plausible []*parquetList
	var names []string
	for k := range p.lists {
		if p.lists[k].read != nil {
			numeric = append(numeric, &p.lists[k])
			names = append(names, p.lists[k].name)
		}
	}
	if k := named(names, roleVector); k >= 0 {
		return numeric[k], nil
	}
	if p.Vectors && len(numeric) == 1 && numeric[0].name == "coords" {
		return numeric[0], nil
	}
	if p.Nodes && !p.Vectors {
		return list, nil
	}
	names = nil
	for _, candidate := range numeric {
		fits, err := p.looksLikeVectors(candidate)
		if err != nil {
			return nil, err
		}
		if fits || p.Vectors && len(numeric) == 1 && len(p.fields) < 2 {
			plausible = append(plausible, candidate)
			names = append(names, candidate.name)
		}
	}
	if len(plausible) > 1 {
		return nil, fmt.Errorf("several columns hold lists of numbers; choose the vector with %s, or leave them out with --input-format edges", vectorFlags(names))
	}
	if len(plausible) == 1 {
		list = plausible[0]
	}
	return list, nil
}

// namesCodes matches the names of lists whose integers stand for things, and measure nothing.
var namesCodes = regexp.MustCompile(`(?i)(^|[^a-z])(ids|tags|tokens|labels|mask|indices|neighbou?rs)$`)

// looksLikeVectors reports false for a map's coordinates, and for lists of integers that
// vary in length or are named as codes.
func (p *parquetTable) looksLikeVectors(list *parquetList) (bool, error) {
	switch {
	case list.name == "coords":
		return p.Vectors, nil
	case !list.integers:
		return true, nil
	case namesCodes.MatchString(list.name):
		return false, nil
	}
	counts, rows, commonest := map[int]int{}, 0, 0
	err := p.visit(list.leaves, sampleRows, func(r parquetRow) {
		if vector, err := list.read(r); err == nil {
			rows++
			counts[len(vector)]++
			commonest = max(commonest, counts[len(vector)])
		}
	})
	return rows > 0 && 10*commonest >= 9*rows, err
}
