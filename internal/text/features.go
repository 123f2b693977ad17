package text

import (
	"math/bits"
	"slices"

	"golang.org/x/text/unicode/norm"
)

// feature is a word or a run of letters, as a hash, with how often a text has it.
type feature struct {
	hash  uint64
	count int32
	first int32 // how many letters come before the word that first has it
}

// splitter finds the features of one text after another. The zero value is ready.
type splitter struct {
	features []feature
	index    []int32 // a hash table of 1 more than the places in features
	read     int32   // letters before word
	word     []rune  // the one being read, after a space
}

// split returns the features of a text, in the order in which they first occur. They serve until the next call.
func (s *splitter) split(text string) []feature {
	text = norm.NFKD.String(text)
	size := 1 << bits.Len(uint(3*len(text))) // no byte gives more than two features
	s.features, s.index = s.features[:0], slices.Grow(s.index[:0], size)[:size]
	clear(s.index)
	s.word, s.read = append(s.word[:0], ' '), 0
	table, within := common(), separator
	for _, r := range text {
		c := table[uint16(r)]
		if int(r) >= len(table) {
			c = classify(r)
		}
		switch {
		case c.class == ignored:
			continue
		case c.class == mark:
			c.class = within
		case c.class != within, within == symbol:
			s.endWord(within)
		}
		if within = c.class; c.folded == 'ß' {
			s.word = append(s.word, 's', 's')
		} else if within != separator {
			s.word = append(s.word, c.folded)
		}
	}
	s.endWord(within)
	return s.features
}

// endWord adds the features of the characters since the last call, which are of one class. Runs of letters
// match the forms of a word, its misspellings and its compounds, and stand in for words where no spaces show those.
// A number is a feature only as a whole, since its parts mean nothing.
func (s *splitter) endWord(of class) {
	word := s.word[1:]
	switch {
	case len(word) == 0:
	case of == letter:
		s.add(word)
		s.addRuns(append(s.word, ' '), 3)
	case of == han:
		s.addRuns(word, 1)
		s.addRuns(word, 2)
	case of == kana:
		s.addRuns(word, min(2, len(word)))
	case of == unspaced:
		s.addRuns(word, min(3, len(word)))
	default:
		s.add(word)
	}
	s.word, s.read = s.word[:1], s.read+int32(len(word))
}

func (s *splitter) addRuns(word []rune, length int) {
	for ; len(word) >= length; word = word[1:] {
		s.add(word[:length])
	}
}

func (s *splitter) add(letters []rune) {
	var hash uint64
	for _, r := range letters {
		hash = (hash + uint64(r)) * 0x9e3779b97f4a7c15
		hash ^= hash >> 29
	}
	hash *= 0xbf58476d1ce4e5b9
	hash ^= hash >> 32
	mask := uint64(len(s.index) - 1)
	for at := hash & mask; ; at = (at + 1) & mask {
		if s.index[at] == 0 {
			s.features = append(s.features, feature{hash: hash, first: s.read})
			s.index[at] = int32(len(s.features))
		}
		if f := &s.features[s.index[at]-1]; f.hash == hash {
			f.count++
			return
		}
	}
}
