package encoder

import (
	"slices"
	"strings"
	"unicode"
)

// quotable makes one short line of what a server has said, without any word that has a piece of a
// secret. Servers repeat a key whole, escaped, or with its middle left out.
func quotable(said string, secrets ...string) string {
	const mostBytes = 400
	var line strings.Builder
	for word := range strings.FieldsFuncSeq(strings.ToValidUTF8(said, " "), func(r rune) bool { return !unicode.IsPrint(r) || r == ' ' }) {
		if slices.ContainsFunc(secrets, func(secret string) bool { return hasPiece(word, secret) }) {
			word = "[secret]"
		}
		if line.Len()+len(word) > mostBytes {
			return line.String() + "…"
		}
		line.WriteString(word + " ")
	}
	return strings.TrimSpace(line.String())
}

// hasPiece reports whether a word has enough of a secret in a row that it is no coincidence.
func hasPiece(word, secret string) bool {
	piece := min(len(secret), 8)
	for at := 0; secret != "" && at+piece <= len(secret); at++ {
		if strings.Contains(word, secret[at:at+piece]) {
			return true
		}
	}
	return false
}
