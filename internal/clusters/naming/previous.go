package naming

import (
	"regexp"
	"slices"
	"strings"
)

// A name is kept on easier terms than it is given, so that it does not flicker.
const (
	// A leading class stays down to keptShare of the members, and alone down to keptOwn. From newShare it must lead.
	keptShare, keptOwn, newShare = 0.35, 0.55, 0.75
	// The best part of a name must have keptBest of the best term's score, and every part keptEach.
	keptBest, keptEach = 0.25, 0.01
)

var ordinal = regexp.MustCompile(` \([0-9]+\)$`)

// stillFits reports whether a name that a group had describes it about as well as its terms do.
func (c *corpus) stillFits(name string, s *sample, terms []term) bool {
	parts := c.parts(name, s)
	if parts == nil {
		parts = c.parts(ordinal.ReplaceAllString(name, ""), s)
	}
	if len(parts) == 0 || len(terms) == 0 {
		return false
	}
	first, hasWords := parts[0], slices.ContainsFunc(terms, term.isWords)
	led := first.leads(keptShare, terms[0]) && first.score >= keptEach*terms[0].score
	switch {
	case !led && slices.ContainsFunc(terms, func(t term) bool { return t.leads(newShare, terms[0]) }):
		return false
	case hasWords && !slices.ContainsFunc(parts, term.isWords):
		if first.own < keptOwn {
			return false
		}
	case led && hasWords: // the words after a class must fit by themselves
		parts = parts[1:]
	}
	if led && len(parts) == 1 && !parts[0].isWords() {
		return true
	}
	best := 0.0
	for _, part := range parts {
		if best = max(best, part.score); part.score < keptEach*terms[0].score {
			return false
		}
	}
	return best >= keptBest*terms[0].score
}

// parts rates the terms that a name was made of. It returns nil if the group lacks one.
func (c *corpus) parts(name string, s *sample) (parts []term) {
	for name != "" {
		// A class may have a separator in it, so the longest part that the group has is taken.
		end := len(name)
		part, ok := c.find(name, s)
		for !ok {
			if end = max(strings.LastIndex(name[:end], comma), strings.LastIndex(name[:end], colon)); end < 0 {
				return nil
			}
			part, ok = c.find(name[:end], s)
		}
		parts = append(parts, part)
		name = name[min(end+len(comma), len(name)):]
	}
	return parts
}

// find rates a class in a group, or a phrase by its best word. The group must have all of its words.
func (c *corpus) find(text string, s *sample) (found term, ok bool) {
	rate := func(known map[string]int32, spelling string) (term, bool) {
		id, ok := known[fold(spelling)]
		k := slices.IndexFunc(s.counts, func(n count) bool { return n.entry == id })
		if !ok || k < 0 {
			return term{}, false
		}
		return term{rating: c.rate(s, s.counts[k]), kind: c.entries[id].kind}, true
	}
	if found, ok = rate(c.classes, text); ok || strings.Contains(text, comma) || strings.Contains(text, colon) || ordinal.MatchString(text) {
		return found, ok
	}
	for _, at := range split(nil, text) {
		var one term
		if one, ok = rate(c.words, text[at.start:at.end]); !ok {
			break
		}
		if one.score >= found.score {
			found = one
		}
	}
	return found, ok
}
