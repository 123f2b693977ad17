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
	word  kind = iota
	piece      // two letters of a script without spaces
	class      // a whole value, or a key with its integer or boolean
	tag        // an item of a list
)

// entry is what is known of a word or a class over all groups.
type entry struct {
	folded string
	kind   kind
	key    int32   // the index of the first key that had it as a class
	mass   float64 // the estimated number of nodes that have it
	shares float64 // the sum of the groups' sure shares
	groups int32   // how many have it
	weight float64 // from 0 to 1
	// These count a word's uses: all, without a capital, in capitals alone, and at the end of a phrase.
	uses, lower, inCapitals, last int32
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
	r := reader{corpus: c, keys: keys, isClass: classKeys(groups, keys)}
	for g, group := range groups {
		c.samples[g] = r.read(group, textBudget/len(groups))
		c.size += c.samples[g].size
	}
	c.weigh(len(keys))
	return c
}

// classKeys says of each key whether its values are classes.
func classKeys(groups []Group, keys []string) (isClass []bool) {
	// Several members come from each group, or a class that only one group has would never repeat.
	var attrs []string
	const judged = maxJudged / 2 // fewer than for Keys, since this is done for each family
	some := spread(groups, judged/10)
	for _, g := range some {
		attrs = append(attrs, spread(g.Attrs, judged/len(some))...)
	}
	profiles := survey(attrs, func(key string) bool { return slices.Contains(keys, key) })
	for _, key := range keys {
		// Titles may come again too, but there are many to a group, and it is their words that it shares.
		p := profiles[key]
		isClass = append(isClass, p != nil && p.isClass() && (2*p.phrases < p.values || len(p.counts) <= 2*len(groups)))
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
	if folded != spelling {
		id, ok = known[folded]
	}
	if !ok {
		id = int32(len(c.entries))
		c.entries = append(c.entries, entry{folded: folded, kind: k})
		known[folded] = id
	}
	if folded != spelling {
		known[spelling] = id
	}
	return id
}

// reader fills a corpus. Its slices are used again for each group.
type reader struct {
	*corpus
	keys    []string
	isClass []bool // by key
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
		eachAttribute(gjson.Parse(object), "", 1, func(name string, v gjson.Result) {
			key := slices.Index(r.keys, name)
			if key < 0 {
				return
			}
			r.values = appendValues(r.values[:0], v)
			for _, one := range r.values {
				r.add(key, one)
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

func (r *reader) add(key int, v value) {
	if v.number {
		if r.isClass[key] {
			r.addWhole(key, value{text: cut(r.keys[key]) + " " + v.text})
		}
		return
	}
	r.spans = split(r.spans[:0], v.text)
	if len(r.spans) == 0 {
		return
	}
	if (r.isClass[key] || v.tag) && isShort(v.text) {
		r.addWhole(key, v)
		return
	}
	s := &r.sample
	for _, at := range r.spans {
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
		if initial, size := utf8.DecodeRuneInString(spelling); !unicode.IsUpper(initial) && !unicode.IsDigit(initial) {
			e.lower++
		} else if size < len(spelling) && !strings.ContainsFunc(spelling, unicode.IsLower) {
			e.inCapitals++
		}
		if at.end == len(v.text) || !isLink(v.text[at.end]) {
			e.last++
		}
	}
	s.texts = append(s.texts, v.text)
}

// absent are the folded values that stand for a missing one.
var absent = strings.Fields("null none nan n/a unknown undefined")

func (r *reader) addWhole(key int, v value) {
	s, known, kind := &r.sample, len(r.entries), class
	if v.tag {
		kind = tag
	}
	id := r.lookUp(v.text, kind)
	if len(r.entries) > known {
		r.entries[id].key = int32(key)
	}
	if slices.Contains(absent, r.entries[id].folded) {
		return
	}
	s.tokens = append(s.tokens, token{entry: id, member: int32(s.members), text: int32(len(s.texts)), end: int32(len(v.text))})
	s.texts = append(s.texts, v.text)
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
		r.entries[c.entry].mass += s.share(c.members) * s.size
		r.entries[c.entry].groups++
		r.entries[c.entry].shares += s.sureShare(c.members)
	}
}
