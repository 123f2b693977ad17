package naming

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	maxTerms = 8
	// maxSeeds bounds the entries that are tried as terms. Many turn out to be in one phrase.
	maxSeeds = 40
	// A term has leastScore of the best one's score, and is leastLift times as common as among the siblings.
	leastScore, leastLift = 0.02, 1.5
)

// term is a class, or a phrase with the rating of its most telling word.
type term struct {
	rating
	text  string
	kind  kind
	words []int32 // its entries
}

func (t term) isWords() bool { return t.kind < class }

// terms returns what sets a group apart, the most telling first.
func (c *corpus) terms(s *sample) (terms []term) {
	var said []int32 // the entries of the terms so far
	for _, r := range c.seeds(s) {
		e := &c.entries[r.entry]
		if slices.ContainsFunc(said, func(id int32) bool { return id == r.entry || alike(c.entries[id].folded, e.folded) }) {
			continue
		}
		seed := s.phraseOf(r.entry)
		p := seed
		if e.kind < class {
			p = c.grow(seed, nil)
		}
		if e.kind == word && c.repeats(p, said) {
			// "performance" makes "high performance" of the term "high", if half of those say so.
			members := float64(r.members) * float64(len(p.starts)) / float64(len(seed.starts))
			if k := soleTermIn(p, terms); k >= 0 && 2*members >= float64(terms[k].members) {
				terms[k].text, terms[k].words = p.spelling(), p.entries()
				said = append(said, p.entries()...)
				continue
			}
			p = c.grow(seed, said)
		}
		text := p.spelling()
		if e.kind == piece && isFragment(p, text, said) {
			continue
		}
		said = append(said, p.entries()...)
		terms = append(terms, term{rating: r, text: text, kind: e.kind, words: p.entries()})
		if len(terms) == maxTerms {
			break
		}
	}
	if !slices.ContainsFunc(terms, term.isWords) {
		return terms
	}
	// A class that siblings share comes after the words, which tell the group from those.
	isShared := func(t term) bool { return !t.isWords() && t.own < wholeOwn }
	shared := slices.DeleteFunc(slices.Clone(terms), func(t term) bool { return !isShared(t) })
	return append(slices.DeleteFunc(terms, isShared), shared...)
}

// soleTermIn returns the index of the term whose words a phrase has, or -1 unless there is just one.
func soleTermIn(p phrase, terms []term) int {
	entries, found := p.entries(), -1
	for k, t := range terms {
		if !slices.Contains(entries, t.entry) {
			continue
		}
		if found >= 0 || slices.ContainsFunc(t.words, func(id int32) bool { return !slices.Contains(entries, id) }) {
			return -1
		}
		found = k
	}
	return found
}

// isFragment reports whether a run of pieces is unlikely to be a word: it runs into an earlier
// term, or it is a mere two letters of an alphabet.
func isFragment(p phrase, text string, said []int32) bool {
	if initial, _ := utf8.DecodeRuneInString(text); scriptOf(initial) == syllabic && utf8.RuneCountInString(text) <= 2 {
		return true
	}
	return slices.ContainsFunc(p.tokens(0), func(t token) bool { return slices.Contains(said, t.entry) })
}

// seeds returns the best entries of a group.
func (c *corpus) seeds(s *sample) (ratings []rating) {
	best := 0.0
	for _, n := range s.counts {
		if r := c.rate(s, n); r.score > leastScore*best && r.inside >= leastLift*r.outside && !c.entries[n.entry].isGrammar() {
			ratings, best = append(ratings, r), max(best, r.score)
		}
	}
	ratings = slices.DeleteFunc(ratings, func(r rating) bool { return r.score <= leastScore*best })
	slices.SortFunc(ratings, func(a, b rating) int { return cmp.Or(cmp.Compare(b.score, a.score), cmp.Compare(a.entry, b.entry)) })
	return ratings[:min(len(ratings), maxSeeds)]
}

// alike reports whether two folded words differ only in a short ending, as "font" and "fonts" do.
func alike(a, b string) bool {
	shared := 0
	for a != "" && b != "" {
		first, size := utf8.DecodeRuneInString(a)
		if other, _ := utf8.DecodeRuneInString(b); other != first {
			break
		}
		a, b = a[size:], b[size:]
		shared++
	}
	if a == "" && b == "" {
		return true
	}
	if strings.ContainsAny(a, "0123456789") || strings.ContainsAny(b, "0123456789") {
		return false
	}
	ending := max(utf8.RuneCountInString(a), utf8.RuneCountInString(b))
	return shared >= 3 && a+b == "s" || shared >= 5 && ending <= 2 || shared >= 6 && ending <= 3
}
