package format

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// The readers of the graph formats. In Matrix Market and Pajek, an edge's value has a place and no name.
var (
	readDOT          = withFlagsChecked(parseDOT, false)
	readGML          = withFlagsChecked(parseGML, false)
	readXML          = withFlagsChecked(parseXML, false)
	readPajek        = withFlagsChecked(parsePajek, true)
	readMatrixMarket = withFlagsChecked(parseMatrixMarket, true)
)

// withFlagsChecked returns a reader that also refuses the flags that cannot apply to a file.
func withFlagsChecked(parse func(*fieldReader) error, valueHasPlace bool) func(*fieldReader) error {
	return func(f *fieldReader) error {
		if f.Nodes { // the flags are those of the other files
			return parse(f)
		}
		_, timeByPlace := f.given.places[roleTime]
		refused := map[string]bool{
			"--vectors": f.Vectors, "--delimiter": f.Delimiter != "", "--header or --no-header": f.Header != nil, "--kinds": f.Kinds != nil,
			"--matrix": f.Matrix != "" && !valueHasPlace, "--columns by place": len(f.given.places) > 0 && !valueHasPlace || timeByPlace,
		}
		for _, flag := range slices.Sorted(maps.Keys(refused)) {
			if refused[flag] {
				return fmt.Errorf("%s cannot apply: the file is no table, and its format says what the nodes and edges are", flag)
			}
		}
		for _, name := range f.given.skippedNames {
			f.meanings[name] = meaning{}
		}
		if err := parse(f); err != nil {
			return err
		}
		for _, role := range slices.Sorted(maps.Keys(f.given.names)) {
			isUsed := func(name string) bool { return strings.EqualFold(name, f.given.names[role]) }
			if !slices.ContainsFunc(slices.Collect(maps.Keys(f.used)), isUsed) {
				return fmt.Errorf("--columns %s=%s cannot apply: no edge has such a field", role, f.given.names[role])
			}
		}
		if f.TimeFormat != "" && f.times == nil {
			return fmt.Errorf("--time-format %s cannot apply: no edge has a time; --columns time=NAME names its field", f.TimeFormat)
		}
		return nil
	}
}
