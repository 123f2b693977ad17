package where

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// plainLetters has the letters whose accent Unicode does not take apart from them.
var plainLetters = strings.NewReplacer("ø", "o", "ł", "l", "đ", "d", "ħ", "h", "ı", "i", "æ", "ae", "œ", "oe")

// fold returns text without case and accents.
func fold(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return strings.ToLower(text)
	}
	bare := strings.Map(dropAccent, norm.NFKD.String(text))
	return norm.NFC.String(plainLetters.Replace(cases.Fold().String(bare)))
}

// dropAccent drops the marks of Latin, Greek, Cyrillic, Hebrew and Arabic. The marks of later
// scripts, such as the vowels of Devanagari, make different words.
func dropAccent(r rune) rune {
	const endOfArabic = 0x6ff
	if r <= endOfArabic && unicode.Is(unicode.Mn, r) {
		return -1
	}
	return r
}
