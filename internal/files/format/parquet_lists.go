package format

import (
	"cmp"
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
	name     string
	integers bool
	// read is nil unless the column can hold vectors. Its errors continue "the vector …".
	read func(row int) ([]float32, error)
}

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

// vector converts the leaf's values in a row. Lists within lists are flattened.
func (l *parquetLeaf) vector(i int) ([]float32, error) {
	row := l.numbers(i)
	switch null := l.firstNull(row); {
	case null == 0 && int(row.definition[0]) < l.elementLevel-1:
		return nil, errors.New("is null")
	case null == 0 && int(row.definition[0]) < l.elementLevel:
		return nil, errors.New("is an empty list")
	case len(row.values) > api.MaxVector:
		return nil, fmt.Errorf("has more than %d values, which is the limit", api.MaxVector)
	case null >= 0:
		return nil, fmt.Errorf("has a null as value %d", null)
	}
	return row.values, nil
}

// isSparkVector reports whether a column is the struct in which Spark stores a vector.
func isSparkVector(column *parquet.Column, leaves []*parquetLeaf) bool {
	parts := []string{"type", "size", "indices", "values"}
	matches := slices.EqualFunc(column.Columns(), parts, func(part *parquet.Column, name string) bool { return part.Name() == name })
	return matches && !column.Repeated() && len(leaves) == len(parts) && !slices.ContainsFunc(leaves, func(l *parquetLeaf) bool { return !l.numeric() })
}

func sparkVector(leaves []*parquetLeaf) func(row int) ([]float32, error) {
	kind, size, indices, values := leaves[0], leaves[1], leaves[2], leaves[3]
	return func(i int) ([]float32, error) {
		const dense = 1
		if tag := kind.numbers(i); kind.firstNull(tag) == 0 || tag.values[0] == dense {
			return values.vector(i)
		}
		length, places, numbers := int(size.numbers(i).values[0]), indices.numbers(i), values.numbers(i)
		if length < 1 || length > api.MaxVector || len(places.values) != len(numbers.values) {
			return nil, fmt.Errorf("has not as many indices as values, or its size of %d is not from 1 to %d", length, api.MaxVector)
		}
		vector, noPlace, noNumber := make([]float32, length), indices.firstNull(places) >= 0, values.firstNull(numbers) >= 0
		if len(places.values) == 1 && noPlace && noNumber { // all zeros
			return vector, nil
		}
		for k, place := range places.values {
			at := int(place)
			if noPlace || noNumber || at < 0 || at >= length {
				return nil, fmt.Errorf("has a null, or an index outside its size of %d", length)
			}
			vector[at] = numbers.values[k]
		}
		return vector, nil
	}
}

// chooseVector settles which list, if any, is the vector, and tells of the others.
func (p *parquetTable) chooseVector() error {
	candidates := p.vectorLists()
	switch {
	case p.namesTexts(p.names()) && !p.given.has(roleVector): // which make the vectors
	case len(candidates) > 1:
		return p.askVector("several columns hold lists of numbers", listNames(candidates), Choice{"--input-format edges", "edges, without the lists"})
	case len(candidates) == 1 && candidates[0].read == nil:
		return fmt.Errorf("--columns names %q as the vector, but it does not hold lists of numbers", candidates[0].name)
	case len(candidates) == 1:
		p.vector = &candidates[0]
	}
	for _, list := range p.lists {
		if p.vector == nil || list.name != p.vector.name {
			p.omit(fmt.Sprintf("%q", list.name))
		}
	}
	if p.vector == nil { // a map that embedd wrote has only nodes
		p.Nodes = p.Nodes || slices.Contains(listNames(p.lists), "coords") && !p.namesEdges()
		return nil
	}
	p.vector.name = cmp.Or(p.given.names[roleVector], p.vector.name)
	return p.askBits(p.firstVectors(*p.vector))
}

func listNames(lists []parquetList) (names []string) {
	for _, list := range lists {
		names = append(names, list.name)
	}
	return names
}

// namesCodes matches the names of lists whose integers stand for things, and measure nothing.
var namesCodes = regexp.MustCompile(`(?i)(^|[^a-z])(ids|tags|tokens|labels|mask|indices|neighbou?rs)$`)

// vectorLists returns the lists that may be the vector: the one that --columns names, or the one with a usual name, or
// else all lists of numbers but a map's coordinates, and but integers that are named as codes or vary in length.
func (p *parquetTable) vectorLists() []parquetList {
	if name := p.given.names[roleVector]; p.given.has(roleVector) {
		return slices.DeleteFunc(slices.Clone(p.lists), func(l parquetList) bool {
			group, _, _ := strings.Cut(l.name, ".")
			return !strings.EqualFold(l.name, name) && (l.read == nil || !strings.EqualFold(group, name))
		})
	}
	numeric := slices.DeleteFunc(slices.Clone(p.lists), func(l parquetList) bool { return l.read == nil || p.namesEdges() })
	switch k := named(listNames(numeric), roleVector); {
	case k >= 0:
		return numeric[k : k+1]
	case p.Nodes && !p.Vectors:
		return nil
	}
	return slices.DeleteFunc(numeric, func(l parquetList) bool {
		if l.name == "coords" || !l.integers {
			return l.name == "coords" && !p.Vectors
		}
		first := p.firstVectors(l)
		return namesCodes.MatchString(l.name) || len(first) == 0 || slices.ContainsFunc(first, func(v []float32) bool { return len(v) != len(first[0]) })
	})
}

func (p *parquetTable) firstVectors(list parquetList) (vectors [][]float32) {
	for i := range min(p.rows, sampledVectors) {
		if vector, err := list.read(i); err == nil {
			vectors = append(vectors, vector)
		}
	}
	return vectors
}
