package naming

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// maxWordBytes is more than a word of any script takes.
const maxWordBytes = 72

// span is a word's place in a text.
type span struct {
	start, end int
	// joined says that it and the span before may be in one phrase.
	joined bool
	// piece says that it is two letters of a script without spaces. Pieces overlap, so that a
	// run of them can spell any word without a dictionary.
	piece bool
}

// script is how letters are divided into words.
type script uint8

const (
	noLetter script = iota
	spaced
	katakana
	hiragana
	han
	syllabic // Thai, Lao, Khmer, Burmese
)

func scriptOf(r rune) script {
	switch {
	case 'a' <= r && r <= 'z', 'A' <= r && r <= 'Z', '0' <= r && r <= '9':
		return spaced
	case r < utf8.RuneSelf, !unicode.IsLetter(r) && !unicode.IsDigit(r):
		return noLetter
	case r < 0xe00: // where Thai begins
		return spaced
	case unicode.Is(unicode.Han, r):
		return han
	case unicode.Is(unicode.Katakana, r), r == 'ー', r == 'ｰ', r == 'ﾞ', r == 'ﾟ':
		return katakana
	case unicode.Is(unicode.Hiragana, r):
		return hiragana
	case unicode.In(r, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar):
		return syllabic
	}
	return spaced
}

// attaches reports whether a character belongs to the letter before it. Persian and the Indic
// scripts have the two joiners inside their words.
func attaches(r rune) bool {
	return r >= 0x300 && (unicode.IsMark(r) || r == '\u200c' || r == '\u200d')
}

// split appends the words of a text, without numbers, addresses and codes.
func split(spans []span, text string) []span {
	joined, judged := false, 0
	for at := 0; at < len(text); {
		if at >= judged && visibleASCII(text[at]) {
			judged = at + 1
			for judged < len(text) && visibleASCII(text[judged]) {
				judged++
			}
			if isNoise(text[at:judged]) {
				at, joined = judged, false
				continue
			}
		}
		r, size := utf8.DecodeRuneInString(text[at:])
		kind := scriptOf(r)
		if kind == noLetter {
			lone := at > 0 && text[at-1] != ' ' // so "a - b" is no phrase, and "a-b" is one
			joined = joined && lone && isLink(text[at])
			at += size
			continue
		}
		end := endOfRun(text, at, kind)
		switch {
		case kind == han || kind == hiragana || kind == syllabic:
			spans = appendPieces(spans, text, at, end)
			joined = false
		case end-at > maxWordBytes || isCode(text[at:end]):
			joined = false
		default:
			spans = append(spans, span{start: at, end: end, joined: joined})
			joined = true
		}
		at = end
	}
	return spans
}

// isLink reports whether a character may stand between the words of a phrase.
func isLink(b byte) bool { return b == ' ' || b == '-' || b == '_' }

func visibleASCII(b byte) bool { return b > ' ' && b < utf8.RuneSelf }

// endOfRun returns where the letters of one script end. "Node.js", "l'eau", "U.S." and "C++" are each one run.
func endOfRun(text string, at int, kind script) int {
	for at < len(text) {
		r, size := utf8.DecodeRuneInString(text[at:])
		if scriptOf(r) != kind && !attaches(r) {
			if kind != spaced || r != '.' && r != '\'' && r != '’' && r != '&' {
				break
			}
			if next, _ := utf8.DecodeRuneInString(text[at+size:]); scriptOf(next) != spaced {
				break
			}
		}
		at += size
	}
	if strings.HasPrefix(text[at:], "++") {
		at += len("++")
	} else if at > 2 && text[at-2] == '.' && strings.HasPrefix(text[at:], ".") {
		at++
	}
	return at
}

// appendPieces appends each two adjacent letters of a run, or its only one.
func appendPieces(spans []span, text string, start, end int) []span {
	middle := endOfLetter(text[:end], start)
	if middle == end {
		return append(spans, span{start: start, end: end, piece: true})
	}
	for joined := false; middle < end; joined = true {
		next := endOfLetter(text[:end], middle)
		spans = append(spans, span{start: start, end: next, joined: joined, piece: true})
		start, middle = middle, next
	}
	return spans
}

// endOfLetter returns the end of a letter with its marks, and with the vowels that Thai and Lao
// write before and after it. No word ends inside those.
func endOfLetter(text string, at int) int {
	const leading, trailing = "เแโใไເແໂໃໄ\u17d2\u1039", "ะาำๅະາຳ" // the Khmer and Burmese signs stack the next letter
	open := true
	for at < len(text) {
		r, size := utf8.DecodeRuneInString(text[at:])
		if !open && !attaches(r) && !strings.ContainsRune(trailing, r) {
			break
		}
		open = strings.ContainsRune(leading, r)
		at += size
	}
	return at
}

// isNoise reports whether a run of ASCII without spaces is an address, a time, a hash or the like.
func isNoise(run string) bool {
	if len(run) < 6 {
		return false
	}
	digits, hex, signs := 0, 0, 0
	for k := range len(run) {
		switch b := run[k]; {
		case '0' <= b && b <= '9':
			digits++
		case 'a' <= b && b <= 'f', 'A' <= b && b <= 'F':
			hex++
		case b == '.' || b == ':' || b == '<' || b == '&':
			signs++
		}
	}
	isHex := digits+hex == len(strings.TrimPrefix(run, "#")) && (digits > 0 || hex > 7 || run[0] == '#')
	if digits >= 6 || isHex {
		return true
	}
	if signs == 0 {
		return false
	}
	isMail := strings.IndexByte(run, '@') > 0
	isEntity := run[0] == '&' && run[len(run)-1] == ';'
	return isMail || isEntity || strings.Contains(run, "://") || strings.Contains(run, "www.") || strings.Contains(run, ".com/")
}

// isCode reports whether a word is a number or an id. "mp3", "3D" and "k8s" are neither.
func isCode(word string) bool {
	letters, digits, numbers, inNumber := 0, 0, 0, false
	for _, r := range word {
		digit := unicode.IsDigit(r)
		switch {
		case digit && !inNumber:
			numbers++
			digits++
		case digit:
			digits++
		case unicode.IsLetter(r):
			letters++
		}
		inNumber = digit
	}
	return letters == 0 || digits > 2 || numbers > 1 || digits > 0 && letters > 12
}

// fold returns what the spellings of a word have in common: it drops case, the accents of Latin
// and Greek, and the optional vowels of Hebrew and Arabic. Other scripts' marks are letters.
func fold(word string) string {
	word = strings.ToLower(word)
	if !strings.ContainsFunc(word, func(r rune) bool { return r >= utf8.RuneSelf }) {
		return word
	}
	var folded strings.Builder
	var base rune
	for _, r := range norm.NFKD.String(word) {
		if !attaches(r) {
			base = r
		} else if unicode.In(base, unicode.Latin, unicode.Greek, unicode.Hebrew, unicode.Arabic) {
			continue
		}
		switch r {
		case 'ς':
			folded.WriteRune('σ')
		case 'ß':
			folded.WriteString("ss")
		case '’':
			folded.WriteRune('\'')
		default:
			folded.WriteRune(r)
		}
	}
	return folded.String()
}

// oneLine returns a copy of a text with single spaces in place of whatever does not print.
func oneLine(text string) string {
	words := strings.FieldsFunc(text, func(r rune) bool {
		return unicode.IsSpace(r) || r == utf8.RuneError || !unicode.IsGraphic(r) && !attaches(r)
	})
	return strings.Clone(strings.Join(words, " "))
}
