package naming

import (
	"strings"
	"unicode/utf8"

	"github.com/tidwall/gjson"
)

// mostWitnesses is several times the sample that a label comes from.
const mostWitnesses = 2000

// Witnesses tell whether some nodes still have the words of a label. They read no more nodes than
// that takes, and a spread of mostWitnesses at most. So they may deny a rare word, but never
// confirm one that no node has.
type Witnesses struct {
	unread []int32
	attrs  func(node int32) (object string, exists bool)
	words  map[string]bool
}

// NewWitnesses takes some nodes, and the function that gives their attributes as JSON.
func NewWitnesses(nodes []int32, attrs func(node int32) (object string, exists bool)) *Witnesses {
	return &Witnesses{unread: spread(nodes, mostWitnesses), attrs: attrs}
}

// Attest reports whether each word of a name or a term is one of some node's. nil attests nothing.
func (w *Witnesses) Attest(label string) bool {
	if w == nil {
		return false
	}
	for _, word := range wordsOf(ordinal.ReplaceAllString(label, "")) {
		for !w.words[word] {
			if len(w.unread) == 0 {
				return false
			}
			w.read()
		}
	}
	return true
}

func (w *Witnesses) read() {
	object, exists := w.attrs(w.unread[0])
	if w.unread = w.unread[1:]; !exists {
		return
	}
	if w.words == nil {
		w.words = map[string]bool{}
	}
	eachAttribute(gjson.Parse(object), "", 1, func(key string, v gjson.Result) {
		for _, one := range appendValues(nil, v) {
			if one.number {
				one.text = cut(key) + " " + one.text
			}
			for _, word := range wordsOf(one.text) {
				w.words[word] = true
			}
		}
	})
}

// wordsOf returns the folded runs of letters and digits in a text. Unlike split it leaves nothing out, since
// a class may hold anything. A script without spaces gives its pieces.
func wordsOf(text string) (words []string) {
	for at := 0; at < len(text); {
		start := strings.IndexFunc(text[at:], func(r rune) bool { return scriptOf(r) != noLetter })
		if start < 0 {
			break
		}
		start += at
		initial, _ := utf8.DecodeRuneInString(text[start:])
		kind := scriptOf(initial)
		at = len(text)
		if length := strings.IndexFunc(text[start:], func(r rune) bool { return scriptOf(r) != kind && !attaches(r) }); length >= 0 {
			at = start + length
		}
		if kind == spaced || kind == katakana {
			words = append(words, fold(text[start:at]))
			continue
		}
		for _, piece := range appendPieces(nil, text, start, at) {
			words = append(words, fold(text[piece.start:piece.end]))
		}
	}
	return words
}
