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

// packedColumn returns the column that holds whole vectors, or −1. One with such a name comes
// first, and then the one with the longest lists, if these are of one length.
func (t *table) packedColumn() int {
	if len(t.rows) == 0 {
		return -1
	}
	if slices.ContainsFunc(t.rows, func(r row) bool { return r.vector != nil }) {
		return t.width - 1
	}
	if k := named(t.names, roleVector); k >= 0 && t.free(k) && !t.profiles[k].number() {
		if _, err := parseVector(t.rows[0].at(k)); t.profiles[k].kind == kindList || err == nil && t.rows[0].at(k) != "" {
			return k
		}
	}
	best, longest := -1, 0
	for k, p := range t.profiles {
		if p.kind != kindList || !t.free(k) {
			continue
		}
		first, _ := listItems(t.rows[0].at(k))
		same := share(t.rows[:min(len(t.rows), titleRows)], func(r row) bool {
			items, _ := listItems(r.at(k))
			return len(items) == len(first)
		})
		if same > 0.8 && len(first) > longest {
			best, longest = k, len(first)
		}
	}
	return best
}
