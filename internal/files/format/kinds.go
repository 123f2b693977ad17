package format

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/embedd/embedd/internal/files/format/ids"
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

// withKinds returns the ids of an edge's ends.
func (r *reader) withKinds(e *Edge) (source, target string) {
	if r.Kinds == nil {
		return e.Source, e.Target
	}
	return r.Kinds[0] + ":" + e.Source, r.Kinds[1] + ":" + e.Target
}

// runWithKinds returns some edges with the ids of their ends, and the step that gives the new ones their attribute.
func (r *reader) runWithKinds(run []Edge) (named []Edge, step func() error) {
	if r.Kinds == nil {
		return run, func() error { return nil }
	}
	named = slices.Clone(run)
	for k := range named {
		named[k].Source, named[k].Target = r.withKinds(&run[k])
	}
	unused := make([]int32, len(run))
	add := r.kinded.Look(unused, unused, func(k int) (source, target string) { return named[k].Source, named[k].Target })
	return named, func() error { return r.passKinds(run[0].Line, add) }
}

func (r *reader) hasKind(id string) bool {
	kind, _, found := strings.Cut(id, ":")
	return found && slices.Contains(r.Kinds, kind)
}

// passKinds gives their attribute to the ends that a function adds to r.kinded.
func (r *reader) passKinds(line int, add func()) error {
	before := r.kinded.Len()
	add()
	return each(r.kinded.All()[before:], func(id string) error {
		kind := r.Kinds[0]
		if !strings.HasPrefix(id, kind+":") {
			kind = r.Kinds[1]
		}
		return r.sink.Node(Node{ID: id, Attrs: map[string]any{"kind": kind}, Line: line})
	})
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
		return &numbering{ends: e, kinds: kinds, lowestShared: -1}
	case e.names == nil && e.konect == "" && !e.partial:
		return &numbering{ends: e, lowestShared: -1}
	}
	if e.Kinds != nil {
		e.detail("two kinds, %s and %s", e.Kinds[0], e.Kinds[1])
	}
	return nil
}

// numbering watches whether equal numbers at the two ends would merge two things, as user 7 and film 7.
type numbering struct {
	ends
	kinds          []string     // as the header names them, or nil
	seen           ids.ByNumber // see bitOf; among larger numbers, equal ones are no accident
	count, highest [2]int
	lowestShared   int // or −1
	edges          int
}

// add asks at the first number that two named kinds share.
func (n *numbering) add(e *Edge) error {
	if n == nil {
		return nil
	}
	n.edges++
	if err := n.addEnd(e.Source, 0); err != nil {
		return err
	}
	return n.addEnd(e.Target, 1)
}

// watch returns the step that is like add for each of some edges. It may run on any goroutine.
func (n *numbering) watch(run []Edge) (step func() error) {
	if n == nil {
		return func() error { return nil }
	}
	var unseen []*Edge
	for k := range run {
		_, newSource := n.isNew(run[k].Source, 0)
		if _, newTarget := n.isNew(run[k].Target, 1); newSource || newTarget {
			unseen = append(unseen, &run[k])
		}
	}
	return func() error {
		n.edges += len(run) - len(unseen)
		return each(unseen, n.add)
	}
}

// bitOf returns the value in seen, and its bit, that say whether a side has had a number. So packed, they stay in the cache.
func bitOf(number uint32, side int) (at uint32, bit int32) {
	return number / 16, 1 << (number%16*2 + uint32(side))
}

func (n *numbering) has(number uint32, side int) bool {
	at, bit := bitOf(number, side)
	return n.seen.Get(at)&bit != 0
}

// isNew reports whether an id is a number that its side has not had.
func (n *numbering) isNew(id string, side int) (number uint32, isNew bool) {
	number, ok := ids.Number(id)
	return number, ok && !n.has(number, side)
}

func (n *numbering) addEnd(id string, side int) error {
	number, isNew := n.isNew(id, side)
	if !isNew {
		return nil
	}
	at, bit := bitOf(number, side)
	n.seen.Set(at, n.seen.Get(at)|bit)
	n.count[side]++
	n.highest[side] = max(n.highest[side], int(number))
	switch shared := n.has(number, 1-side); {
	case shared && n.kinds != nil:
		return n.ask(id, n.kinds)
	case shared && (n.lowestShared < 0 || int(number) < n.lowestShared):
		n.lowestShared = int(number)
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
	if n.lowestShared < 0 || !complete(0) || !complete(1) || 5*slices.Min(n.highest[:]) >= 4*slices.Max(n.highest[:]) {
		return nil
	}
	return n.ask(strconv.Itoa(n.lowestShared), []string{"source", "target"})
}

func (n *numbering) ask(id string, kinds []string) error {
	return ask(fmt.Errorf("%s and %s seem to number two kinds of thing, and both have %s", n.label(n.source), n.label(n.target), id),
		Choice{"--kinds " + ShellWord(strings.Join(kinds, ",")), fmt.Sprintf("two nodes, %s:%s and %s:%s", kinds[0], id, kinds[1], id)},
		Choice{"--kinds " + NoKinds, "one node"})
}
