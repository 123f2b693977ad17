package text

import (
	"sync"
	"unicode"
)

// class is what a character is to the built-in encoder.
type class uint8

const (
	separator class = iota
	ignored         // it neither counts nor ends a word: a joiner, a soft hyphen, an accent, an optional vowel
	mark            // of a script whose marks are letters, as Hindi's and Thai's vowels are
	digit
	letter   // of a script with spaces between its words
	han      // a character that has a meaning by itself
	kana     // a syllable, in a script without spaces
	unspaced // a letter of Thai, Lao, Khmer or Burmese
	symbol   // an emoji, or the like
)

// character is one in lower case, with its class.
type character struct {
	folded rune
	class  class
}

// common has the characters of the basic plane, since the search of Unicode's tables is slow.
var common = sync.OnceValue(func() *[1 << 16]character {
	var table [1 << 16]character
	for r := range rune(len(table)) {
		table[r] = classify(r)
	}
	return &table
})

// optionalMarks are those that people write or leave out in the same word: the accents of Latin, Greek and
// Cyrillic, the vowels of Hebrew and Arabic, and Arabic's stroke that stretches a word.
var optionalMarks = &unicode.RangeTable{R16: []unicode.Range16{
	{Lo: 0x300, Hi: 0x36f, Stride: 1}, {Lo: 0x591, Hi: 0x5bd, Stride: 1}, {Lo: 0x5bf, Hi: 0x5c2, Stride: 1}, {Lo: 0x5c7, Hi: 0x5c7, Stride: 1},
	{Lo: 0x640, Hi: 0x640, Stride: 1}, {Lo: 0x64b, Hi: 0x65f, Stride: 1}, {Lo: 0x670, Hi: 0x670, Stride: 1},
}}

const zeroWidthSpace = '\u200b'

func classify(r rune) character {
	c := character{folded: unicode.ToLower(unicode.ToUpper(r))} // by way of the capital, ς becomes σ and ı becomes i
	switch {
	case r == zeroWidthSpace, r == unicode.ReplacementChar:
	case unicode.In(r, optionalMarks, unicode.Cf, unicode.Me, unicode.Variation_Selector):
		c.class = ignored
	case unicode.IsMark(r):
		c.class = mark
	case unicode.IsDigit(r):
		c.class = digit
	case unicode.Is(unicode.So, r):
		c.class = symbol
	case !unicode.IsLetter(r):
	case unicode.Is(unicode.Han, r):
		c.class = han
	case unicode.In(r, unicode.Hiragana, unicode.Katakana), r == 'ー':
		c.class = kana
	case unicode.In(r, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar):
		c.class = unspaced
	default:
		c.class = letter
	}
	return c
}
