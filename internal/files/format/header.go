package format

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// The roles that a column can have.
const (
	roleSource   = "source"
	roleTarget   = "target"
	roleWeight   = "weight"
	roleDistance = "distance"
	roleTime     = "time"
	roleID       = "id"
	roleLabel    = "label"
	roleVector   = "vector"
)

// vectorRoles are those that only a table of vectors has.
var vectorRoles = []string{roleLabel, roleVector}

var roles = []string{roleSource, roleTarget, roleWeight, roleDistance, roleTime, roleID}

// synonyms lists the names of each role, the surest first, as plain gives them.
var synonyms = map[string][]string{
	roleSource:   strings.Fields("source src from sourceid srcid fromid sourcenode fromnode fromnodeid sender origin parent"),
	roleTarget:   strings.Fields("target dst to dest destination tgt targetid dstid toid targetnode tonode tonodeid receiver recipient child"),
	roleWeight:   strings.Fields("weight weights edgeweight wt strength similarity count value score rating"),
	roleDistance: strings.Fields("distance dist length len"),
	roleTime:     strings.Fields("time timestamp datetime date ts unixtime unixts createdat"),
	roleID:       strings.Fields("id nodeid node key name vertex"),
	roleLabel:    strings.Fields("label labels class target category cluster digit group y"),
	roleVector:   strings.Fields("vector embedding embeddings vectors vec emb features values"),
}

// plain reduces a column's name to its lower-case letters and digits, without a
// unit in brackets.
func plain(name string) string {
	name, _, _ = strings.Cut(name, "(")
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// named returns the place of the name that best fits a role, or −1.
func named(names []string, role string) int {
	for _, synonym := range synonyms[role] {
		if k := slices.IndexFunc(names, func(name string) bool { return plain(name) == synonym }); k >= 0 {
			return k
		}
	}
	return -1
}

func (r row) texts() []string {
	texts := make([]string, len(r.cells))
	for k, c := range r.cells {
		texts[k] = c.text
	}
	return texts
}

// choices is what --columns says: roles by place, or by the name of a column.
type choices struct {
	places  map[string]int
	names   map[string]string
	skipped []int
	// vectorEnd is the number of the last column of a range, or 0.
	vectorEnd int
}

func (c choices) has(role string) bool {
	_, placed := c.places[role]
	return placed || c.names[role] != ""
}

func parseColumns(spec string) (choices, error) {
	c, roles := choices{places: map[string]int{}, names: map[string]string{}}, slices.Concat(roles, vectorRoles)
	if spec == "" {
		return c, nil
	}
	for place, item := range strings.Split(spec, ",") {
		word, name, byName := strings.Cut(strings.TrimSpace(item), "=")
		k := slices.IndexFunc(roles, func(role string) bool { return slices.Contains(synonyms[role], plain(word)) })
		if k < 0 && !byName && (word == "-" || word == "_" || word == "") {
			c.skipped = append(c.skipped, place)
			continue
		}
		if k < 0 {
			return c, fmt.Errorf("--columns has %q; use %s, or - to skip a column", word, strings.Join(roles, ", "))
		}
		if c.has(roles[k]) {
			return c, fmt.Errorf("--columns has %s twice", roles[k])
		}
		if first, last, ok := strings.Cut(name, "-"); ok && roles[k] == roleVector && numeric(name) {
			c.vectorEnd, _ = strconv.Atoi(last)
			name = first
		}
		if number, err := strconv.Atoi(name); !byName {
			c.places[roles[k]] = place
		} else if err == nil && number > 0 {
			c.places[roles[k]] = number - 1
		} else {
			c.names[roles[k]] = name
		}
	}
	return c, nil
}

// CheckColumns returns an error unless spec is a valid value of Options.Columns.
func CheckColumns(spec string) error {
	_, err := parseColumns(spec)
	return err
}

// titleRows is how far down a header may stand.
const titleRows = 20

// namedHeader returns the first row whose names give it away as a header, or −1.
func (r *reader) namedHeader(rows []row) int {
	given, _ := parseColumns(r.Columns)
	maps.DeleteFunc(given.names, func(_, name string) bool { return name == "last" })
	return slices.IndexFunc(rows[:min(len(rows), titleRows)], func(candidate row) bool {
		names := candidate.texts()
		for _, name := range given.names {
			if !slices.ContainsFunc(names, func(have string) bool { return strings.EqualFold(have, name) }) {
				return false
			}
		}
		// A title such as "Flights from Oslo to Rome" has the words, but not the shape.
		fits := len(names) <= widthOf(rows)+2 && (candidate.line == rows[0].line || !slices.ContainsFunc(rows, func(above row) bool {
			return above.line < candidate.line && above.filled() == candidate.filled() && candidate.filled() == widthOf(rows) && slices.ContainsFunc(above.texts(), numeric)
		}))
		if len(given.names) > 0 || r.Nodes {
			return len(given.names) > 0 || fits && named(names, roleID) >= 0
		}
		return fits && named(names, roleSource) >= 0 && named(names, roleTarget) >= 0
	})
}

// widthOf returns the commonest number of cells.
func widthOf(rows []row) (width int) {
	counts := map[int]int{}
	for _, r := range rows {
		n := len(r.cells)
		if counts[n]++; counts[n] > counts[width] || counts[n] == counts[width] && n > width {
			width = n
		}
	}
	return width
}

var looksNumeric = regexp.MustCompile(`^[-+−]?[0-9.,][0-9.,:/ TZ+-]*([eE][-+]?[0-9]+)?$`)

// numeric reports whether text looks like a number or a date.
func numeric(text string) bool { return looksNumeric.MatchString(text) }

// findHeader splits the sample into titles, a header if there is one, and data.
func (t *table) findHeader() {
	at := -1
	if t.Header == nil || *t.Header {
		at = t.namedHeader(t.rows)
	}
	if at < 0 {
		width, start := widthOf(t.rows), 0
		for start < min(len(t.rows)-1, titleRows) && (t.rows[start].filled() < min(width, 2) ||
			t.separator == spaces && len(t.rows[start].cells) > width && !numeric(t.rows[start].at(0))) {
			start++
		}
		t.rows = t.rows[start:]
		if t.Header == nil && t.looksLikeHeader(t.rows[0], t.rows[1:]) || t.Header != nil && *t.Header {
			at = 0
		}
	}
	if t.firstLine = t.rows[max(at, 0)].line; at >= 0 {
		t.header, t.names, t.rows = t.rows[at], t.rows[at].texts(), t.rows[at+1:]
	}
	t.width = widthOf(t.rows)
	// R writes row names without a name for their column.
	if at >= 0 && t.width == len(t.names)+1 && !slices.ContainsFunc(t.rows, func(r row) bool { return r.at(0) != strconv.Itoa(r.line-t.header.line) }) {
		t.names = append([]string{""}, t.names...)
	}
}

var numberedPair = regexp.MustCompile(`^(\pL{2,})(?:1 (\pL+)2|a (\pL+)b)$`)

// looksLikeHeader judges a first row whose names are not known.
func (t *table) looksLikeHeader(first row, rest []row) bool {
	names := first.texts()
	recurs := func(name string) bool {
		return slices.ContainsFunc(rest, func(r row) bool { return slices.Contains(r.texts(), name) })
	}
	if slices.ContainsFunc(names, numeric) {
		return false
	}
	for column, name := range names {
		numbers := len(rest) > 0 && !missing(name) && !slices.ContainsFunc(rest, func(r row) bool { return !numeric(r.at(column)) })
		if numbers && (column > 1 || !slices.ContainsFunc(names, recurs)) || column > 1 && named([]string{name}, roleWeight) == 0 {
			return true
		}
	}
	if slices.ContainsFunc(names, recurs) {
		return false
	}
	if t.Nodes || named(names[:1], roleID) == 0 || named(names, roleVector) >= 0 {
		return len(names) > 1
	}
	// Such as person1,person2, unless the rows go on with person3.
	pair := numberedPair.FindStringSubmatch(plain(first.at(0)) + " " + plain(first.at(1)))
	return pair != nil && pair[1] == pair[2]+pair[3] && len(rest) > 0 && !strings.HasPrefix(plain(rest[0].at(0)), pair[1])
}
