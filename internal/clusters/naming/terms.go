package naming

import (
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	maxTerms       = 8
	maxPhraseRunes = 28
	// maxSeeds bounds the entries that are tried as terms. Many turn out to be in one phrase.
	maxSeeds = 40
	// maxUses bounds the uses of a word from which its phrase is found.
	maxUses = 64
)

// term is a class, or a phrase with the rating of its most telling word.
type term struct {
	rating
	text string
	kind kind
}

// terms returns what sets a group apart, the most telling first.
func (c *corpus) terms(s *sample) (terms []term) {
	var said []int32 // the entries of the terms so far
	for _, r := range c.seeds(s) {
		e := &c.entries[r.entry]
		if slices.ContainsFunc(said, func(id int32) bool { return id == r.entry || alike(c.entries[id].folded, e.folded) }) {
			continue
		}
		p := s.phraseOf(r.entry)
		if e.kind < class {
			p = c.grow(p, said)
		}
		text := p.spelling()
		if e.kind == piece && isFragment(p, text, said) {
			continue
		}
		for _, t := range p.tokens(0) {
			said = append(said, t.entry)
		}
		if terms = append(terms, term{rating: r, text: text, kind: e.kind}); len(terms) == maxTerms {
			break
		}
	}
	return terms
}

// isFragment reports whether a run of pieces is unlikely to be a word: it runs into an earlier
// term, or it is a mere two letters of an alphabet.
func isFragment(p phrase, text string, said []int32) bool {
	if initial, _ := utf8.DecodeRuneInString(text); scriptOf(initial) == syllabic && utf8.RuneCountInString(text) <= 2 {
		return true
	}
	return slices.ContainsFunc(p.tokens(0), func(t token) bool { return slices.Contains(said, t.entry) })
}

// seeds returns the best entries of a group. What one member alone has counts only if nothing
// telling is shared, and what the siblings have as often only if there is nothing else.
func (c *corpus) seeds(s *sample) []rating {
	rated := func(fewest int32) (ratings []rating) {
		for _, n := range s.counts {
			if n.members < fewest {
				continue
			}
			r := c.rate(s, n)
			isStray := c.entries[n.entry].kind >= class && r.inside < 0.05 || c.entries[n.entry].kind == numbered && r.inside < 0.15
			if r.score > 0 && !isStray {
				ratings = append(ratings, r)
			}
		}
		return ratings
	}
	ratings := rated(2)
	if !slices.ContainsFunc(ratings, rating.telling) {
		ratings = rated(1)
	}
	if slices.ContainsFunc(ratings, rating.telling) {
		ratings = slices.DeleteFunc(ratings, func(r rating) bool { return !r.telling() })
	}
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

// phrase is a run of entries, with the places where a sample has it.
type phrase struct {
	*sample
	starts []int // indexes of tokens
	length int
}

func (s *sample) phraseOf(entry int32) phrase {
	p := phrase{sample: s, length: 1}
	for k := range s.tokens {
		if s.tokens[k].entry == entry {
			p.starts = append(p.starts, k)
		}
	}
	p.starts = spread(p.starts, maxUses)
	return p
}

func (p phrase) tokens(use int) []token {
	return p.sample.tokens[p.starts[use] : p.starts[use]+p.length]
}

func (p phrase) text(use int) string {
	tokens := p.tokens(use)
	return p.texts[tokens[0].text][tokens[0].start:tokens[len(tokens)-1].end]
}

// spelling returns the commonest.
func (p phrase) spelling() string {
	spellings := make([]string, len(p.starts))
	for use := range spellings {
		spellings[use] = p.text(use)
	}
	return oneLine(commonest(spellings))
}

// commonest returns the value that comes most often, or the greatest of those. It sorts them.
func commonest[T cmp.Ordered](values []T) (best T) {
	slices.Sort(values)
	most, run := 0, 0
	for k, v := range values {
		if k == 0 || v != values[k-1] {
			run = 0
		}
		if run++; run >= most {
			best, most = v, run
		}
	}
	return best
}

// grow adds the words that mostly stand next to a word, so that "learning" becomes "machine
// learning" and the pieces of a Chinese word become the word. Fillers stay only on the inside.
func (c *corpus) grow(p phrase, said []int32) phrase {
	needed := len(p.starts)*6/10 + 1
	if c.entries[p.tokens(0)[0].entry].kind == piece { // more must agree, since nothing else shows where a word ends
		needed = len(p.starts)*7/10 + 1
	}
	best := p
	for {
		longer := p.extended(1)
		if other := p.extended(-1); len(other.starts) > len(longer.starts) {
			longer = other
		}
		if len(longer.starts) < needed || !c.fitsPhrase(longer, said) {
			return best
		}
		p = longer
		best = c.trimmed(p)
	}
}

// fitsPhrase reports whether a phrase is short enough, and repeats no word of an earlier one.
func (c *corpus) fitsPhrase(p phrase, said []int32) bool {
	text, limit := p.text(0), maxPhraseRunes
	if initial, _ := utf8.DecodeRuneInString(text); scriptOf(initial) == han {
		limit /= 3
	}
	repeats := slices.ContainsFunc(p.tokens(0), func(t token) bool {
		e := &c.entries[t.entry]
		return e.kind == word && slices.Contains(said, t.entry) && !c.isFiller(e)
	})
	return !repeats && utf8.RuneCountInString(text) <= limit
}

// extended returns the phrase with its commonest neighbour behind it (1) or before it (-1).
func (p phrase) extended(side int) phrase {
	all := p.sample.tokens
	neighbor := func(start int) (entry int32, ok bool) {
		if side < 0 {
			if !all[start].joined {
				return 0, false
			}
			return all[start-1].entry, true
		}
		if next := start + p.length; next < len(all) && all[next].joined {
			return all[next].entry, true
		}
		return 0, false
	}
	neighbors := make([]int32, 0, maxUses)
	for _, start := range p.starts {
		if entry, ok := neighbor(start); ok {
			neighbors = append(neighbors, entry)
		}
	}
	longer, usual := phrase{sample: p.sample, length: p.length + 1}, commonest(neighbors)
	for _, start := range p.starts {
		if entry, ok := neighbor(start); ok && entry == usual {
			longer.starts = append(longer.starts, start+min(side, 0))
		}
	}
	return longer
}

// trimmed returns a phrase without the fillers at its ends.
func (c *corpus) trimmed(p phrase) phrase {
	tokens, skipped := p.tokens(0), 0
	for c.isFiller(&c.entries[tokens[skipped].entry]) {
		skipped++
	}
	for c.isFiller(&c.entries[tokens[len(tokens)-1].entry]) {
		tokens = tokens[:len(tokens)-1]
	}
	inner := phrase{sample: p.sample, length: len(tokens) - skipped}
	for _, start := range p.starts {
		inner.starts = append(inner.starts, start+skipped)
	}
	return inner
}
