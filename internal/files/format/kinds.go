package format

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// NoKinds is the value of --kinds for Options.OneKind.
const NoKinds = "none"

// ParseKinds reads the value of --kinds.
func ParseKinds(spec string) ([]string, error) {
	if spec == "" || spec == NoKinds {
		return nil, nil
	}
	source, target, _ := strings.Cut(spec, ",")
	source, target = strings.TrimSpace(source), strings.TrimSpace(target)
	if source == "" || target == "" || source == target || strings.ContainsAny(source+target, ",:=") {
		return nil, fmt.Errorf("--kinds takes two different names, as in user,film, or none, and not %q", spec)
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

// passKind gives an end its attribute, once.
func (r *reader) passKind(id, kind string, line int) error {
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

// settleKinds keeps the two ends apart where the file shows that they are two kinds of thing. Where that
// is open, it returns what watches their numbers; otherwise nil.
func (e ends) settleKinds() *numbering {
	a, b := e.name(e.source), e.name(e.target)
	kinds := []string{kindInName(a), kindInName(b)}
	oneKind := pairedNames(a, b) || lastWord(kinds[0]) == lastWord(kinds[1]) || hasWord(a+" "+b, relatives) || isName(a, roleSource) || isName(b, roleTarget)
	twoKinds := len(kinds[0]) > 2 && len(kinds[1]) > 2 && kinds[0] != kinds[1] && (!oneKind || neo4jID.MatchString(a))
	// Plain numbers beside numbers mixed with codes are two numberings, which meet only by chance.
	mixed := func(k int) bool { return e.profiles[k].counts[kindWhole] > 0 && e.profiles[k].counts[kindText] > 0 }
	switch {
	case e.Kinds != nil || e.OneKind:
	case e.konect == "bip":
		e.Kinds = []string{"left", "right"}
	case twoKinds && mixed(e.source) != mixed(e.target) && !e.texts() && e.shared() == 0 && !e.Described &&
		min(e.profiles[e.source].counts[kindWhole], e.profiles[e.target].counts[kindWhole]) > 0:
		e.Kinds = kinds
	case twoKinds:
		return &numbering{ends: e, kinds: kinds}
	case e.names == nil && e.konect == "" && !e.partial:
		return &numbering{ends: e}
	}
	if e.Kinds != nil {
		e.detail("two kinds, %s and %s", e.Kinds[0], e.Kinds[1])
	}
	return nil
}

// numbering watches whether equal numbers at the two ends would merge two things, as user 7 and film 7.
type numbering struct {
	ends
	kinds          []string // as the header names them, or nil
	sides          []uint8  // by number: bit 0 for a source, bit 1 for a target
	count, highest [2]int
	edges          int
}

// add asks at the first number that two named kinds share.
func (n *numbering) add(e Edge) error {
	if n == nil {
		return nil
	}
	n.edges++
	for side, id := range [2]string{e.Source, e.Target} {
		if id == "" || id[0] > '9' {
			continue
		}
		number, err := strconv.ParseUint(id, 10, 24) // beyond that, equal numbers are no accident
		if err != nil {
			continue
		}
		n.sides = append(n.sides, make([]uint8, max(0, int(number)+1-len(n.sides)))...)
		if n.sides[number]&(1<<side) == 0 {
			n.sides[number] |= 1 << side
			n.count[side]++
			n.highest[side] = max(n.highest[side], int(number))
		}
		if n.sides[number] == 3 && n.kinds != nil {
			return n.ask(id, n.kinds)
		}
	}
	return nil
}

// check asks if each side of a whole file counts up from the start, to an end of its own, and repeats its numbers.
func (n *numbering) check() error {
	if n == nil {
		return nil
	}
	complete := func(side int) bool {
		return n.count[side] >= fewestRows && n.count[side]*10 >= n.highest[side]*9 && n.edges >= 2*n.count[side]
	}
	shared := slices.Index(n.sides, 3)
	if shared < 0 || !complete(0) || !complete(1) || 5*slices.Min(n.highest[:]) >= 4*slices.Max(n.highest[:]) {
		return nil
	}
	return n.ask(strconv.Itoa(shared), []string{"source", "target"})
}

func (n *numbering) ask(id string, kinds []string) error {
	return ask(fmt.Errorf("%s and %s seem to number two kinds of thing, and both have %s", n.label(n.source), n.label(n.target), id),
		Choice{"--kinds " + ShellWord(strings.Join(kinds, ",")), fmt.Sprintf("two nodes, %s:%s and %s:%s", kinds[0], id, kinds[1], id)},
		Choice{"--kinds " + NoKinds, "one node"})
}
