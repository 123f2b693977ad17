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
	// A class leads a name from majorShare of the members, and is all of it if it is this far the group's own.
	majorShare, wholeOwn = 0.5, 0.7
	// A second term follows the first if it has this much of its score.
	secondScore = 0.15
	// A class can follow in a name from minorShare of the members.
	minorShare = 0.2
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
	for g := range groups {
		terms[g] = c.terms(&c.samples[g])
		for _, t := range terms[g] {
			labels[g].Terms = append(labels[g].Terms, t.text)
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
			labels[g].Name = given.choose(proposals(terms[g]))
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

// leads reports whether a term is a class that a share of the members have. A mere number leads only if it is the best term.
func (t term) leads(share float64, best term) bool {
	return !t.isWords() && t.inside >= share && (t.weight > slight || t.score >= best.score)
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
func (r register) choose(names []string) string {
	for _, name := range names {
		if r.claim(name) {
			return name
		}
	}
	for {
		r.ordinals[names[0]]++
		if name := fmt.Sprintf("%s (%d)", names[0], r.ordinals[names[0]]+1); r.claim(name) {
			return name
		}
	}
}

// proposals returns at least one name for a group, the best first.
func proposals(terms []term) (names []string) {
	leader := slices.IndexFunc(terms, func(t term) bool { return t.leads(majorShare, terms[0]) })
	first, led := terms[max(leader, 0)], leader >= 0
	rest := slices.DeleteFunc(slices.Clone(terms), func(t term) bool {
		return t.entry == first.entry || !t.isWords() && t.inside < minorShare
	})
	with := func(more ...term) string {
		name := first.text
		for k, t := range more {
			if k == 0 && led && t.isWords() {
				name += colon + t.text
			} else {
				name += comma + t.text
			}
		}
		return name
	}
	fits := func(more ...term) bool { return utf8.RuneCountInString(with(more...)) <= usualRunes }
	switch {
	case len(rest) == 0, led && first.own >= wholeOwn, !led && (!fits(rest[0]) || rest[0].score < secondScore*first.score):
		names = append(names, first.text)
	case led && len(rest) > 1 && rest[0].inside < majorShare && fits(rest[0], rest[1]):
		names = append(names, with(rest[0], rest[1]))
	}
	for _, t := range rest {
		names = append(names, with(t))
	}
	return names
}
