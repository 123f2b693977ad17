package format

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// attrPrefix sets off an attribute whose key a format has another use for.
const attrPrefix = "attrs."

var (
	axisName = regexp.MustCompile(`^([xyz]|x[0-9]+)$`)
	// anyPrefix also matches attrs2. and so on, for keys that differ only in case.
	anyPrefix = regexp.MustCompile(`^attrs([2-9]|[1-9][0-9]+)?\.`)
)

// attrKey returns the key of the attribute that an export gave a name.
func attrKey(name string) string {
	if !strings.HasPrefix(name, "attrs") {
		return name
	}
	return name[len(anyPrefix.FindString(name)):]
}

// reserved reports whether a key needs a prefix in a format that has some fixed names.
// A first attribute named z would pass for a third coordinate.
func reserved(key string, fixed []string) bool {
	return key == "" || slices.Contains(fixed, key) || anyPrefix.MatchString(key) || axisName.MatchString(key)
}

// column returns an attribute's name in a format that tells upper case from lower.
func (a attribute) column(fixed ...string) string {
	if a.displaced || reserved(a.key, fixed) {
		return attrPrefix + a.key
	}
	return a.key
}

// tableColumns returns the attributes' names in a table. They differ from each other
// and from the fixed ones even without case and surrounding spaces, which SQL ignores.
func tableColumns(attributes []attribute, fixed ...string) []string {
	names := make([]string, len(attributes))
	alike := map[string]int{}
	for k, a := range slices.Backward(attributes) { // so an extra column, or else a key in lower case, keeps its name
		folded := strings.ToLower(strings.TrimSpace(a.key))
		if alike[folded] == 0 && reserved(folded, fixed) {
			alike[folded]++
		}
		switch before := alike[folded]; before {
		case 0:
			names[k] = a.key
		case 1:
			names[k] = attrPrefix + a.key
		default:
			names[k] = fmt.Sprintf("attrs%d.%s", before, a.key)
		}
		alike[folded]++
	}
	return names
}
