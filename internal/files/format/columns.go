package format

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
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

var roles = []string{roleSource, roleTarget, roleWeight, roleDistance, roleTime, roleID, roleLabel, roleVector}

// synonyms lists the names of each role, the surest first, as plain gives them.
var synonyms = map[string][]string{
	roleSource:   strings.Fields("source src from sourceid srcid fromid sourcenode fromnode fromnodeid sender origin parent"),
	roleTarget:   strings.Fields("target dst to dest destination tgt targetid dstid toid targetnode tonode tonodeid receiver recipient child"),
	roleWeight:   strings.Fields("weight weights edgeweight wt strength similarity count freq frequency value val score rating stars sign w"),
	roleDistance: strings.Fields("distance dist length len"),
	roleTime:     strings.Fields("time timestamp datetime date ts unixtime unixts createdat"),
	roleID:       strings.Fields("id nodeid node key name vertex"),
	roleLabel:    strings.Fields("label labels class target category cluster digit group y"),
	roleVector:   strings.Fields("vector embedding embeddings vectors vec emb features values"),
}

// choices is what --columns says: roles by place, or by the name of a column.
type choices struct {
	places map[string]int
	names  map[string]string
	// skipped and skippedNames are the columns to leave out.
	skipped      []int
	skippedNames []string
	// vectorEnd is the number of the last column of a range, or 0.
	vectorEnd int
	// byPlace says that every column is listed in turn, so that the header gives no further roles.
	byPlace bool
	// untimed says that no column is the time of the nodes.
	untimed bool
}

func (c choices) has(role string) bool {
	_, placed := c.places[role]
	return placed || c.names[role] != ""
}

// columnNames returns the names of all columns that are called by one.
func (c choices) columnNames() []string {
	return append(slices.Sorted(maps.Values(c.names)), c.skippedNames...)
}

func parseColumns(spec string) (choices, error) {
	c := choices{places: map[string]int{}, names: map[string]string{}}
	if spec == "" {
		return c, nil
	}
	c.byPlace = !strings.Contains(spec, "=")
	for place, item := range strings.Split(spec, ",") {
		word, name, byName := strings.Cut(strings.TrimSpace(item), "=")
		if first, last, ok := strings.Cut(name, "-"); ok && isName(word, roleVector) && numeric(name) {
			c.vectorEnd, _ = strconv.Atoi(last)
			name = first
		}
		skip := byName && word == "skip" || !byName && (word == "-" || word == "_" || word == "")
		if number, err := strconv.Atoi(name); err == nil && number > 0 {
			place, byName = number-1, false
		}
		switch k := slices.IndexFunc(roles, func(role string) bool { return isName(word, role) }); {
		case skip && byName:
			c.skippedNames = append(c.skippedNames, name)
		case skip:
			c.skipped = append(c.skipped, place)
		case k < 0:
			return c, fmt.Errorf("--columns has %q; use %s, or - or skip=NAME to leave a column out", word, strings.Join(roles, ", "))
		case roles[k] == roleTime && name == noTime:
			c.untimed = true
		case c.has(roles[k]):
			return c, fmt.Errorf("--columns has %s twice", roles[k])
		case byName:
			c.names[roles[k]] = name
		default:
			c.places[roles[k]] = place
		}
	}
	return c, nil
}

// CheckColumns returns an error unless spec is a valid value of Options.Columns.
func CheckColumns(spec string) error {
	_, err := parseColumns(spec)
	return err
}

// place gives columns the roles that the user named.
func (t *table) place() error {
	find := func(name string) int {
		if k := findName(t.names, name); k >= 0 || name != "last" {
			return k
		}
		return t.width - 1
	}
	for _, name := range t.given.columnNames() {
		if find(name) < 0 {
			return fmt.Errorf("--columns names %q, but the file has no such column; its header is %.200q", name, strings.Join(t.names, ","))
		}
	}
	t.column = maps.Clone(t.given.places)
	for role, name := range t.given.names {
		t.column[role] = find(name)
	}
	for _, name := range t.given.skippedNames {
		t.given.skipped = append(t.given.skipped, find(name))
	}
	for role, k := range t.column {
		if len(t.rows) > 0 && max(k, t.given.vectorEnd-1) >= t.breadth() {
			return fmt.Errorf("line %d: the table has %d columns, and so none for the %s; if it has more, name their --delimiter", t.firstLine, t.width, role)
		}
	}
	return nil
}

// columnFor returns the column that the user, or else the header, gives a role, or −1.
func (t *table) columnFor(role string) int {
	if k := named(t.names, role); t.at(role) < 0 && k >= 0 && t.free(k) && !t.given.byPlace && (role != roleTime || !t.given.untimed) {
		return k
	}
	return t.at(role)
}

// free reports whether a column has no role, and is not left out.
func (t *table) free(column int) bool {
	for _, k := range t.column {
		if k == column {
			return false
		}
	}
	return !slices.Contains(t.given.skipped, column)
}

// at returns the column of a role, or −1.
func (t *table) at(role string) int {
	if k, ok := t.column[role]; ok {
		return k
	}
	return -1
}
