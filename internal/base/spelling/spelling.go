// Package spelling finds the word that a user probably meant.
package spelling

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/agnivade/levenshtein"
)

// Nearest returns the end of an error message that names the known word most like word.
func Nearest(word string, known []string) string {
	word = strings.ToLower(word[:min(len(word), 64)])
	best := slices.MinFunc(known, func(a, b string) int {
		return cmp.Or(levenshtein.ComputeDistance(word, a)-levenshtein.ComputeDistance(word, b), cmp.Compare(a, b))
	})
	return fmt.Sprintf("; the nearest known one is %q", best)
}
