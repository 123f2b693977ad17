package format

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/embedd/embedd/api"
)

// wrapper matches what NumPy and PyTorch print around an array or a number.
var wrapper = regexp.MustCompile(`^(?:array|tensor)\((\[[^\]]*\]).*\)$|np\.\w+\(([^()]*)\)`)

// listItems splits a list in one cell: in brackets or without, and by commas, semicolons, bars or spaces.
func listItems(text string) (items []string, bracketed bool) {
	if strings.HasSuffix(text, ")") || strings.Contains(text, "np.") {
		text = wrapper.ReplaceAllString(text, "$1$2")
	}
	for len(text) > 1 && slices.Contains([]string{"[]", "{}", "()"}, text[:1]+text[len(text)-1:]) {
		text, bracketed = strings.TrimSpace(text[1:len(text)-1]), true
	}
	for _, separator := range []string{"|", ";", ","} {
		if strings.Contains(text, separator) {
			return strings.Split(strings.TrimSuffix(text, separator), separator), bracketed
		}
	}
	return strings.Fields(text), bracketed
}

// isNumberList reports whether a cell holds a list of numbers. Without brackets it takes three, some of them
// fractions, or else many, since dates and telephone numbers are such lists too.
func isNumberList(text string) bool {
	const few, many = 3, 8
	if !strings.ContainsAny(text, ",;| \n") || !strings.ContainsAny(text, "0123456789") {
		return false
	}
	items, bracketed := listItems(text)
	numbers := !slices.ContainsFunc(items[:min(len(items), few)], func(item string) bool {
		_, err := strconv.ParseFloat(strings.TrimSpace(item), 64)
		return err != nil
	})
	return numbers && (bracketed && len(items) > 1 || len(items) >= many || len(items) >= few && strings.Contains(text, "."))
}

// parseVector reads a vector in one cell: a list, or base64.
func parseVector(text string) (v api.Vector, err error) {
	items, bracketed := listItems(text)
	if !bracketed && len(items) == 1 {
		return v, v.UnmarshalJSON([]byte(strconv.Quote(strings.Trim(text, `"`))))
	}
	v = make(api.Vector, len(items))
	for c, item := range items {
		item = strings.TrimSpace(item)
		if item == "..." {
			return nil, errors.New("the vector has ... in place of most values, as NumPy prints long arrays; save it with tolist()")
		}
		value, err := strconv.ParseFloat(item, 64)
		if err != nil {
			return nil, fmt.Errorf("value %d of the vector, %.40q, is not a number", c, item)
		}
		v[c] = float32(value)
	}
	return v, nil
}

// listColumn returns the column that holds whole vectors, or −1: the one that the user or the header
// calls so, or else, in a table that is not wide, the one with the longest lists of one length.
func (t *table) listColumn() int {
	if slices.ContainsFunc(t.rows, func(r row) bool { return r.vector != nil }) && t.at(roleVector) < 0 {
		return t.width - 1
	}
	if k := t.columnFor(roleVector); k >= 0 && len(t.rows) > 0 && !t.profiles[k].number() {
		if v, err := parseVector(t.rows[0].at(k)); t.given.has(roleVector) || t.profiles[k].kind == kindList || err == nil && len(v) > 0 {
			return k
		}
	}
	best, longest := -1, 0
	length := func(text string) int { items, _ := listItems(text); return len(items) }
	for _, k := range t.columnsWhere(func(k int) bool { return t.profiles[k].kind == kindList && t.free(k) && !t.given.has(roleVector) }) {
		texts := t.profiles[k].texts[:min(len(t.rows), titleRows)]
		if n := length(texts[0]); n > longest && !t.wide() && share(texts, func(text string) bool { return length(text) == n }) > 0.8 {
			best, longest = k, n
		}
	}
	return best
}
