package format

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// ParseKinds reads the value of --kinds.
func ParseKinds(spec string) ([]string, error) {
	if spec == "" {
		return nil, nil
	}
	source, target, _ := strings.Cut(spec, ",")
	source, target = strings.TrimSpace(source), strings.TrimSpace(target)
	if source == "" || target == "" || source == target || strings.ContainsAny(source+target, ",:=") {
		return nil, fmt.Errorf("--kinds takes two different names, as in user,film, and not %q", spec)
	}
	return []string{source, target}, nil
}

func (r *reader) withKinds(e Edge) Edge {
	if r.Kinds != nil {
		e.Source, e.Target = r.Kinds[0]+":"+e.Source, r.Kinds[1]+":"+e.Target
	}
	return e
}

func (r *reader) hasKind(id string) bool {
	kind, _, found := strings.Cut(id, ":")
	return found && slices.Contains(r.Kinds, kind)
}

// tellKind gives an end its attribute, once.
func (r *reader) tellKind(id, kind string, line int) error {
	if r.kinded[id] {
		return nil
	}
	if r.kinded == nil {
		r.kinded = map[string]bool{}
	}
	r.kinded[id] = true
	return r.sink.Node(Node{ID: id, Attrs: map[string]any{"kind": kind}, Line: line})
}

// kindInName returns what a column's name says its ids are: "user" for userId, and "Person" for
// Neo4j's :START_ID(Person). It returns "" if the name does not say.
func kindInName(name string) string {
	if parts := neo4jID.FindStringSubmatch(name); parts != nil {
		return parts[3]
	}
	words := slices.DeleteFunc(wordsOf(name), func(word string) bool { return slices.Contains(idSuffixes, word) })
	if len(words) == 1 && len(words[0]) > len("id")+2 {
		if stem := strings.TrimSuffix(words[0], "id"); slices.Contains(things, stem) {
			return stem
		}
	}
	return strings.Join(words, "_")
}

// numbering watches whether the two ends of a table's edges are numbered apart, as users and
// films are. Equal numbers would then merge two things into one node.
type numbering struct {
	sides   []uint8 // by number: bit 0 for a source, bit 1 for a target
	count   [2]int
	highest [2]int
	shared  int
	example int
}

func (n *numbering) add(side int, id string) {
	const highest = 1 << 24 // beyond that, equal numbers are no accident
	if id == "" || id[0] > '9' {
		return
	}
	number, err := strconv.Atoi(id)
	if err != nil || number < 0 || number > highest {
		return
	}
	if number >= len(n.sides) {
		n.sides = append(n.sides, make([]uint8, number+1-len(n.sides))...)
	}
	if n.sides[number]&(1<<side) != 0 {
		return
	}
	n.sides[number] |= 1 << side
	n.count[side]++
	n.highest[side] = max(n.highest[side], number)
	if n.sides[number] == 3 {
		n.shared++
		n.example = number
	}
}

// apart reports whether each side counts up from the start, to an end of its own.
func (n *numbering) apart() bool {
	const fewest = 10
	complete := func(side int) bool { return n.count[side] >= fewest && n.count[side]*10 >= n.highest[side]*9 }
	low, high := min(n.highest[0], n.highest[1]), max(n.highest[0], n.highest[1])
	return complete(0) && complete(1) && low*5 < high*4
}

// noteKinds warns of ends that share numbers, if their names or numberings show two kinds of thing.
func (t *table) noteKinds(n *numbering) {
	if n.shared == 0 || t.Kinds != nil {
		return
	}
	a, b := t.name(t.column[roleSource]), t.name(t.column[roleTarget])
	kinds := []string{kindInName(a), kindInName(b)}
	usable := !slices.ContainsFunc(kinds, func(kind string) bool { return !shellWord.MatchString(kind) })
	sameKind := kinds[0] == kinds[1] || !neo4jID.MatchString(a) && (pairedNames(a, b) || isName(a, roleSource) && isName(b, roleTarget))
	if !usable || sameKind {
		if !n.apart() {
			return
		}
		kinds = []string{"source", "target"}
	}
	t.notice("%d numbers, such as %d, occur in both %s and %s, and each is one node; if these are different kinds of thing, pass --kinds %s,%s",
		n.shared, n.example, t.label(t.column[roleSource]), t.label(t.column[roleTarget]), kinds[0], kinds[1])
}

// shellWord matches text that can be pasted into a command as it is.
var shellWord = regexp.MustCompile(`^[\pL\pN_.-]+$`)
