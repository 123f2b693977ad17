package naming

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tidwall/gjson"
)

const (
	// textBudget is the bytes of text that one call reads, shared evenly by the groups.
	textBudget = 8 << 20
	// fewestRead members of each group are read whatever the budget.
	fewestRead = 3
)

type kind uint8

const (
	word     kind = iota
	piece         // two letters of a script without spaces
	class         // a whole value, or a tag
	numbered      // a key with its integer or boolean
)

// entry is what is known of a word or a class over all groups.
type entry struct {
	folded string
	kind   kind
	mass   float64 // the estimated number of nodes that have it
	groups int32   // how many have it
	// These count its uses: all, without a capital, before a capital, first in a text, and last in one.
	uses, lower, beforeCapital, first, last int32
}

// token is one use of an entry.
type token struct {
	entry      int32
	member     int32
	text       int32 // its index in the sample's texts
	start, end int32
	joined     bool // as a span is
}

// count is how many members of a sample have an entry.
type count struct{ entry, members int32 }

// sample is what was read of one group.
type sample struct {
	size    float64 // all of the group's members
	members int     // those that were read, and have any of the keys
	texts   []string
	tokens  []token
	counts  []count // in the order of first use
}

// corpus is the samples of sibling groups, with one vocabulary.
type corpus struct {
	samples []sample
	size    float64
	entries []entry
	// Words and classes give the entry for each spelling, and for each folded form.
	words, classes map[string]int32
}

func newCorpus(groups []Group, keys []string) *corpus {
	c := &corpus{samples: make([]sample, len(groups)), words: map[string]int32{}, classes: map[string]int32{}}
	r := reader{corpus: c, isClass: classKeys(groups, keys)}
	for g, group := range groups {
		c.samples[g] = r.read(group, textBudget/len(groups))
		c.size += c.samples[g].size
	}
	return c
}

// classKeys says of each key whether its values are classes.
func classKeys(groups []Group, keys []string) map[string]bool {
	// Several members come from each group, or a class that only one group has would never repeat.
	var attrs []string
	some := spread(groups, maxJudged/10)
	for _, g := range some {
		attrs = append(attrs, spread(g.Attrs, maxJudged/len(some))...)
	}
	profiles := survey(attrs, func(key string) bool { return slices.Contains(keys, key) })
	isClass := map[string]bool{}
	for _, key := range keys {
		isClass[key] = profiles[key] != nil && profiles[key].isClass()
	}
	return isClass
}

// lookUp returns a spelling's entry, which it adds if need be.
func (c *corpus) lookUp(spelling string, k kind) int32 {
	known := c.words
	if k >= class {
		known = c.classes
	}
	id, ok := known[spelling]
	if ok {
		return id
	}
	folded := fold(spelling)
	if id, ok = known[folded]; !ok {
		id = int32(len(c.entries))
		c.entries = append(c.entries, entry{folded: folded, kind: k})
		known[folded] = id
	}
	known[spelling] = id
	return id
}

// reader fills a corpus. Its slices are used again for each group.
type reader struct {
	*corpus
	isClass map[string]bool
	sample  sample
	values  []value
	spans   []span
	tallies []tally // by entry
}

type tally struct{ members, lastMember int32 }

func (r *reader) read(group Group, budget int) sample {
	const stride = 1_000_003 // a prime, so that a budget that ends early has been spent all over the group
	s := &r.sample
	*s = sample{size: float64(max(group.Size, len(group.Attrs))), tokens: s.tokens[:0]}
	for k := 0; k < len(group.Attrs) && (budget > 0 || k < fewestRead); k++ {
		object, before := group.Attrs[int64(k)*stride%int64(len(group.Attrs))], len(s.tokens)
		budget -= len(object) / 8 // to skip over JSON is cheaper than to read words
		eachAttribute(gjson.Parse(object), "", 1, func(key string, v gjson.Result) {
			isClass, wanted := r.isClass[key]
			if !wanted {
				return
			}
			r.values = appendValues(r.values[:0], v)
			for _, one := range r.values {
				r.add(key, one, isClass)
				budget -= len(one.text)
			}
		})
		if len(s.tokens) > before {
			s.members++
		}
	}
	r.count()
	done := *s
	done.tokens = slices.Clone(s.tokens)
	return done
}

func (r *reader) add(key string, v value, isClass bool) {
	if v.number {
		if isClass {
			r.addWhole(cut(key)+" "+v.text, numbered)
		}
		return
	}
	r.spans = split(r.spans[:0], v.text)
	if len(r.spans) == 0 {
		return
	}
	if (isClass || v.tag) && isShort(v.text) {
		r.addWhole(v.text, class)
		return
	}
	s := &r.sample
	for k, at := range r.spans {
		spelling, kind := v.text[at.start:at.end], word
		if at.piece {
			kind = piece
		}
		id := r.lookUp(spelling, kind)
		s.tokens = append(s.tokens, token{
			entry: id, member: int32(s.members), text: int32(len(s.texts)),
			start: int32(at.start), end: int32(at.end), joined: at.joined,
		})
		e := &r.entries[id]
		e.uses++
		if initial, _ := utf8.DecodeRuneInString(spelling); !unicode.IsUpper(initial) && !unicode.IsDigit(initial) {
			e.lower++
		} else if at.joined {
			r.entries[s.tokens[len(s.tokens)-2].entry].beforeCapital++
		}
		if k == 0 {
			e.first++
		}
		if k == len(r.spans)-1 {
			e.last++
		}
	}
	s.texts = append(s.texts, v.text)
}

// absent are the folded values that stand for a missing one.
var absent = strings.Fields("null none nan n/a unknown undefined")

func (r *reader) addWhole(text string, k kind) {
	s, id := &r.sample, r.lookUp(text, k)
	if slices.Contains(absent, r.entries[id].folded) {
		return
	}
	s.tokens = append(s.tokens, token{entry: id, member: int32(s.members), text: int32(len(s.texts)), end: int32(len(text))})
	s.texts = append(s.texts, text)
}

// count fills the sample's counts, and adds them to the entries.
func (r *reader) count() {
	s := &r.sample
	r.tallies = append(r.tallies, make([]tally, len(r.entries)-len(r.tallies))...)
	for _, t := range s.tokens {
		seen := &r.tallies[t.entry]
		if seen.members == 0 {
			s.counts = append(s.counts, count{entry: t.entry})
		}
		if seen.members == 0 || seen.lastMember != t.member {
			*seen = tally{members: seen.members + 1, lastMember: t.member}
		}
	}
	for k := range s.counts {
		c := &s.counts[k]
		c.members = r.tallies[c.entry].members
		r.tallies[c.entry] = tally{}
		r.entries[c.entry].mass += s.share(int(c.members)) * s.size
		r.entries[c.entry].groups++
	}
}

func (s *sample) share(members int) float64 { return float64(members) / float64(s.members) }
