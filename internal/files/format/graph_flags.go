package format

import (
	"fmt"
	"maps"
	"slices"
)

// readGraph runs the parser of a graph format, and refuses the flags that cannot apply to the file.
// In Matrix Market and Pajek, an edge's value has a place and no name.
func (r *reader) readGraph(parse func(*fieldReader) error, valueHasPlace bool) error {
	if r.Nodes { // the flags are those of the other files
		return r.readFields(parse)
	}
	_, timeByPlace := r.given.places[roleTime]
	refused := map[string]bool{
		"--vectors": r.Vectors, "--delimiter": r.Delimiter != "", "--header or --no-header": r.Header != nil, "--kinds": r.Kinds != nil,
		"--matrix": r.Matrix != "" && !valueHasPlace, "--columns by place": len(r.given.places) > 0 && !valueHasPlace || timeByPlace,
	}
	for _, flag := range slices.Sorted(maps.Keys(refused)) {
		if refused[flag] {
			return fmt.Errorf("%s cannot apply: the file is no table, and its format says what the nodes and edges are", flag)
		}
	}
	return r.readFields(func(f *fieldReader) error {
		for _, name := range f.given.skippedNames {
			f.roles[name] = ""
		}
		if err := parse(f); err != nil {
			return err
		}
		for _, role := range slices.Sorted(maps.Keys(f.given.names)) {
			if findName(slices.Collect(maps.Keys(f.used)), f.given.names[role]) < 0 {
				return fmt.Errorf("--columns %s=%s cannot apply: no edge has such a field", role, f.given.names[role])
			}
		}
		if f.TimeFormat != "" && f.times == nil {
			return fmt.Errorf("--time-format %s cannot apply: no edge has a time; --columns time=NAME names its field", f.TimeFormat)
		}
		return nil
	})
}
