package naming

import (
	"cmp"
	"slices"
	"unicode/utf8"
)

const (
	maxPhraseRunes = 28
	// maxUses bounds the uses of a word from which its phrase is found.
	maxUses = 64
)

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

func (p phrase) entries() (ids []int32) {
	for _, t := range p.tokens(0) {
		ids = append(ids, t.entry)
	}
	return ids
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
// It stops before a word that has been said.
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
		if len(longer.starts) < needed || !longer.isShort() || c.repeats(longer, said) {
			return best
		}
		p = longer
		best = c.trimmed(p)
	}
}

func (p phrase) isShort() bool {
	text, limit := p.text(0), maxPhraseRunes
	if initial, _ := utf8.DecodeRuneInString(text); scriptOf(initial) == han {
		limit /= 3
	}
	return utf8.RuneCountInString(text) <= limit
}

// repeats reports whether a phrase has one of some words, other than a filler.
func (c *corpus) repeats(p phrase, said []int32) bool {
	return slices.ContainsFunc(p.tokens(0), func(t token) bool {
		e := &c.entries[t.entry]
		return slices.Contains(said, t.entry) && e.kind == word && !e.isFiller()
	})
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
	for skipped < len(tokens)-1 && c.entries[tokens[skipped].entry].isFiller() {
		skipped++
	}
	for skipped < len(tokens)-1 && c.entries[tokens[len(tokens)-1].entry].isFiller() {
		tokens = tokens[:len(tokens)-1]
	}
	inner := phrase{sample: p.sample, length: len(tokens) - skipped}
	for _, start := range p.starts {
		inner.starts = append(inner.starts, start+skipped)
	}
	return inner
}
