package naming

import (
	"math"
	"strings"
	"unicode"
	"unicode/utf8"
)

// rare is the share of nodes below which a word is no more telling for being rarer.
const rare = 0.01

// rating is how well an entry sets a group apart.
type rating struct {
	count
	inside, outside float64 // the shares of the group, and of its siblings, that have it
	score           float64
}

// rate scores an entry by its part in the Kullback-Leibler divergence of the group from its
// siblings. What all have keeps a trace of a score, for want of anything better.
func (c *corpus) rate(s *sample, n count) rating {
	const trace = 0.01
	e := &c.entries[n.entry]
	r := rating{count: n, inside: s.share(int(n.members))}
	if others := c.size - s.size; others > 0 {
		r.outside = max(e.mass-r.inside*s.size, 0) / others
	}
	sure := (float64(n.members) - 0.5) / float64(s.members) // so that two of four are less than fifty of a hundred
	r.score = sure * max(math.Log((r.inside+rare)/(r.outside+rare)), trace) * c.weight(e)
	return r
}

// telling reports whether the siblings have it less often.
func (r rating) telling() bool { return r.inside > 1.05*r.outside }

// weight is how well an entry would read in a name, from 0 to 1.
func (c *corpus) weight(e *entry) float64 {
	switch {
	case e.kind == class:
		return 1
	case e.kind == numbered:
		return 0.7
	case c.isFiller(e):
		return 0
	}
	weight := 1.0
	initial, _ := utf8.DecodeRuneInString(e.folded)
	switch letters := length(e); {
	case e.kind == piece && scriptOf(initial) == hiragana: // Japanese writes its grammar in these
		weight = 0.05
	case letters == 1:
		weight = 0.1
	case e.kind == word && letters == 2:
		weight = 0.6
	case e.kind == word && letters == 3 && 2*e.lower > e.uses:
		weight = 0.8
	}
	// A word that turns up in most groups is a general one, even where it is more frequent.
	ubiquity := c.ubiquity(e)
	return weight * (1 - 0.8*ubiquity*ubiquity)
}

// ubiquity is the share of the groups that have an entry. It is lower if they are too few to tell.
func (c *corpus) ubiquity(e *entry) float64 { return float64(e.groups-1) / float64(len(c.samples)+3) }

// length counts an entry's letters, as folded. So a Korean syllable is two or three.
func length(e *entry) (letters int) {
	for _, r := range e.folded {
		if r < utf8.RuneSelf || !unicode.Is(unicode.Mn, r) {
			letters++
		}
	}
	return letters
}

// isFiller recognises articles, prepositions and conjunctions in any language. They are short, have
// no capital, and are common or stand in titles. Since they bind other words, they hardly ever end
// a text or, in languages that put them behind, begin one.
func (c *corpus) isFiller(e *entry) bool {
	if e.kind != word {
		return false
	}
	if english[e.folded] {
		return true
	}
	if 2*e.lower <= e.uses {
		return false
	}
	letters := length(e)
	if letters == 1 || e.uses < 3 {
		return letters == 1
	}
	binds := 20*e.last < e.uses || letters <= 2 && 20*e.first < e.uses
	common := e.mass >= rare*c.size && 3*int(e.groups) >= min(len(c.samples), 30)
	inTitles := 4*e.beforeCapital >= 3*e.uses // as "de" is in "Ministerio de Salud"
	return binds && (letters <= 3 && (common || inTitles) || letters == 4 && c.ubiquity(e) > 0.6)
}

// english has the fillers that a few short texts would not give away.
var english = func() map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(`a about after all also an and any are as at based be been between but by can could did do does for from
		had has have he her his how i if in into is it it's its just me more my no not of on or other our out over she should so
		some than that the their them then there these they this those to using very via was we were what when where which
		who why will with would you your`) {
		set[word] = true
	}
	return set
}()
