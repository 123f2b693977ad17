// Package naming names groups of nodes by what sets their members' attributes apart. It needs no
// dictionary or model, works in any script, and gives the same names for the same input.
package naming

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	// comma stands between the terms of a name, and colon after its class. They have one length.
	comma, colon = ", ", ": "
	// usualRunes is how long a name gets, unless it needs more to be distinct.
	usualRunes = 36
	// A class leads a name from majorShare of the members, and can follow in one from minorShare.
	majorShare, minorShare = 0.5, 0.2
)

// Group is a cluster, or a part of one.
type Group struct {
	Attrs    []string // the attributes (JSON objects; may be empty) of a sample of its members, at most about 300
	Size     int      // all of its members
	Previous string   // its automatic name in the last snapshot, or ""
}

// Label describes a group. Its texts are each one line of printable characters.
type Label struct {
	Name  string   // empty if the attributes do not set the group apart
	Terms []string // the most telling first
}

// Name labels sibling groups against each other. keys are attribute names, in which dots descend.
// taken are names that must not be given, such as the parent's. The names differ from those and
// from each other in more than case, accents or the order of their terms.
func Name(groups []Group, keys []string, taken []string) []Label {
	labels := make([]Label, len(groups))
	if len(groups) == 0 || len(keys) == 0 {
		return labels
	}
	c, terms := newCorpus(groups, keys), make([][]term, len(groups))
	leads := map[int32]int{} // how many groups each class dominates
	for g := range groups {
		terms[g] = c.terms(&c.samples[g])
		for _, t := range terms[g] {
			labels[g].Terms = append(labels[g].Terms, t.text)
		}
		if leader, ok := dominant(terms[g]); ok {
			leads[leader.entry]++
		}
	}
	given := register{names: map[string]bool{}, ordinals: map[string]int{}}
	for _, name := range taken {
		given.claim(name)
	}
	order := largestFirst(groups)
	for _, g := range order {
		if name := groups[g].Previous; c.stillFits(name, &c.samples[g], terms[g]) && given.claim(name) {
			labels[g].Name = name
		}
	}
	for _, g := range order {
		if labels[g].Name == "" && len(terms[g]) > 0 {
			labels[g].Name = given.choose(terms[g], leads)
		}
	}
	return labels
}

func largestFirst(groups []Group) []int {
	order := make([]int, len(groups))
	for g := range order {
		order[g] = g
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(groups[b].Size, groups[a].Size) })
	return order
}

// dominant returns the class that most members have, if it is rarer among the siblings.
func dominant(terms []term) (term, bool) {
	for _, t := range terms {
		if t.kind >= class && t.inside >= majorShare && t.inside >= 1.5*t.outside {
			return t, true
		}
	}
	return term{}, false
}

// register holds the names that are given.
type register struct {
	names    map[string]bool
	ordinals map[string]int // how many numbers have been tried after a name
}

// claim reports whether a name was free, and takes it.
func (r register) claim(name string) bool {
	parts := strings.Split(strings.ReplaceAll(fold(name), colon, comma), comma)
	for k, part := range parts {
		if len(part) > 3 { // "font" and "fonts" would be taken for each other
			parts[k] = strings.TrimSuffix(part, "s")
		}
	}
	slices.Sort(parts)
	key := strings.Join(parts, comma)
	if r.names[key] {
		return false
	}
	r.names[key] = true
	return true
}

// choose claims the best name that is free. Groups that differ from the others, but not from each
// other, are numbered.
func (r register) choose(terms []term, leads map[int32]int) string {
	names := proposals(terms, leads)
	for _, name := range names {
		if r.claim(name) {
			return name
		}
	}
	for terms[0].telling() {
		r.ordinals[names[0]]++
		if name := fmt.Sprintf("%s (%d)", names[0], r.ordinals[names[0]]+1); r.claim(name) {
			return name
		}
	}
	return ""
}

// proposals returns at least one name for a group, the best first.
func proposals(terms []term, leads map[int32]int) (names []string) {
	first, led := dominant(terms)
	if !led {
		first = terms[0]
	}
	// The class of a minority comes after all words, since it describes few and the words may describe any.
	var rest, minorities []term
	for _, t := range terms {
		switch {
		case t.entry == first.entry, t.kind >= class && t.inside < minorShare:
		case t.kind >= class && t.inside < majorShare && led:
			minorities = append(minorities, t)
		default:
			rest = append(rest, t)
		}
	}
	with := func(more ...term) string {
		name := first.text
		for k, t := range more {
			if k == 0 && led && t.kind < class {
				name += colon + t.text
			} else {
				name += comma + t.text
			}
		}
		return name
	}
	fits := func(more ...term) bool { return utf8.RuneCountInString(with(more...)) <= usualRunes }
	switch {
	case len(rest) == 0, led && leads[first.entry] == 1:
		names = append(names, first.text)
	case led:
		if len(rest) > 1 && rest[0].inside < majorShare && fits(rest[0], rest[1]) {
			names = append(names, with(rest[0], rest[1]))
		}
	case !fits(rest[0]), rest[0].score < 0.3*first.score && rest[0].inside < 0.15:
		names = append(names, first.text)
	}
	rest = append(rest, minorities...)
	for _, t := range rest {
		names = append(names, with(t))
	}
	for k := 1; k < len(rest); k++ {
		names = append(names, with(rest[0], rest[k]))
	}
	return names
}
