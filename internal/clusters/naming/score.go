package naming

import (
	"math"
	"strings"
	"unicode"
	"unicode/utf8"
)

// rating is how well an entry sets a group apart.
type rating struct {
	count
	inside, outside float64 // the shares of the group, and of its siblings, that have it
	// own is 1 if no sibling has it, and 1/n if n groups have it alike.
	own    float64
	weight float64 // the entry's
	score  float64
}

// rate scores a word or a class: how much more of the group has it than of the siblings, times how
// far it is the group's own, times how well it reads. What the siblings have as often scores 0.
func (c *corpus) rate(s *sample, n count) rating {
	e, sure := &c.entries[n.entry], s.sureShare(n.members)
	r := rating{count: n, inside: s.share(n.members), own: sure / e.shares, weight: e.weight}
	if others := c.size - s.size; others > 0 {
		r.outside = max(e.mass-r.inside*s.size, 0) / others
	}
	r.score = sure * max(1-r.outside/r.inside, 0) * r.own * e.weight
	return r
}

func (s *sample) share(members int32) float64 { return float64(members) / float64(s.members) }

// sureShare is a share less most of its standard error, so that two of four are less than fifty
// of a hundred, and what one member has counts only for want of anything better.
func (s *sample) sureShare(members int32) float64 {
	return (float64(members) - 0.9*math.Sqrt(float64(members))) / float64(s.members)
}

// weigh gives the entries their weights, once all groups are read.
func (c *corpus) weigh(keys int) {
	telling := c.tellingKeys(keys)
	for id := range c.entries {
		if e := &c.entries[id]; e.kind != class || telling[e.key] {
			e.weight = e.readability(len(c.samples))
		}
	}
}

// tellingKeys says of each key whether most groups lean to one of its classes. The others cut across
// the groups, as a channel or a week does: a new topic is all of this week, but is not about it.
func (c *corpus) tellingKeys(keys int) (telling []bool) {
	const leastShare, leastOdds = 0.1, 3
	votes := make([]int, keys)
	for g := range c.samples {
		s, vote := &c.samples[g], make([]int, keys)
		for _, n := range s.counts {
			if e := &c.entries[n.entry]; e.kind == class && vote[e.key] <= 0 {
				vote[e.key] = -1
				if r := c.rate(s, n); r.inside >= leastShare && r.inside*(1-r.outside) >= leastOdds*r.outside*(1-r.inside) {
					vote[e.key] = 1
				}
			}
		}
		for key := range votes {
			votes[key] += vote[key]
		}
	}
	for _, sum := range votes {
		telling = append(telling, sum > 0)
	}
	return telling
}

// slight is the weight of what says little, whoever has it.
const slight = 0.05

// readability is how much an entry would say in a name, from 0 to 1.
//
// Every language keeps its shortest words for grammar. They turn up in any group, and since they
// bind other words, they hardly ever end a phrase. So a word counts in full from three letters, or from
// six if it binds. A shorter one counts by the cube of its length, and for less the more groups have it.
func (e *entry) readability(groups int) float64 {
	final, _ := utf8.DecodeLastRuneInString(e.folded)
	full := 3.0
	switch {
	case e.kind >= class && unicode.IsDigit(final): // "week 5" counts things, and does not describe them
		return slight
	case e.kind >= class:
		return 1
	case e.kind == piece && strings.ContainsFunc(e.folded, func(r rune) bool { return scriptOf(r) == hiragana }):
		return slight // Japanese writes its grammar in these
	case e.kind == piece, 2*e.inCapitals > e.uses:
		full = 2
	case 20*e.last < e.uses:
		full = 6
	}
	letters := 0.0 // as folded, so a Korean syllable is two or three
	for _, r := range e.folded {
		if r < utf8.RuneSelf || !unicode.Is(unicode.Mn, r) {
			letters++
		}
	}
	if letters >= full {
		return 1
	}
	length, without := letters/full, 1-float64(e.groups-1)/float64(groups)
	return length * length * length * without * without
}

// isGrammar reports whether a word is too slight to be a term.
func (e *entry) isGrammar() bool { return e.kind == word && e.weight < 0.1 }

// isFiller reports whether a word can only stand inside a phrase, as "of" can. "San" can begin one.
func (e *entry) isFiller() bool { return e.kind == word && e.weight < 0.2 && 2*e.lower > e.uses }
