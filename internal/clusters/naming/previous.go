package naming

import (
	"regexp"
	"slices"
	"strings"
)

// A name is kept on easier terms than it is given, so that it does not flicker.
const (
	// A class stays in a name down to keptShare of the members, and from newShare it must be in it.
	keptShare, newShare = 0.35, 0.75
	// The best part of a name must have keptBest of the best term's score, and every part keptEach.
	keptBest, keptEach = 0.4, 0.15
)

var ordinal = regexp.MustCompile(` \([0-9]+\)$`)

// stillFits reports whether a name that a group had describes it about as well as its terms do.
func (c *corpus) stillFits(name string, s *sample, terms []term) bool {
	parts := c.parts(name, s)
	if len(parts) == 0 || len(terms) == 0 {
		return false
	}
	leader, led := dominant(terms)
	has := func(t term) bool {
		return slices.ContainsFunc(parts, func(part term) bool { return part.entry == t.entry })
	}
	if led && leader.inside >= newShare && !slices.ContainsFunc(parts, func(t term) bool { return t.kind >= class }) {
		return false
	}
	best, bestWords := 0.0, 0.0
	if k := slices.IndexFunc(terms, func(t term) bool { return t.kind < class }); k >= 0 {
		bestWords = terms[k].score
	}
	for k, part := range parts {
		best = max(best, part.score)
		switch {
		case part.kind < class && part.score < keptEach*bestWords:
			return false
		case part.kind >= class && part.inside < keptShare && (k == 0 && led && !has(leader) || part.inside < minorShare/2):
			return false
		}
	}
	return led && has(leader) || best >= keptBest*terms[0].score
}

// parts rates the terms that a name was made of. It returns nil if the group lacks one.
func (c *corpus) parts(name string, s *sample) []term {
	if parts := c.partsOf(name, s); parts != nil {
		return parts
	}
	return c.partsOf(ordinal.ReplaceAllString(name, ""), s)
}

func (c *corpus) partsOf(name string, s *sample) (parts []term) {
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

// find rates a class or a phrase in a group.
func (c *corpus) find(text string, s *sample) (found term, ok bool) {
	rate := func(id int32) (term, bool) {
		k := slices.IndexFunc(s.counts, func(n count) bool { return n.entry == id })
		if k < 0 {
			return term{}, false
		}
		return term{rating: c.rate(s, s.counts[k]), text: text, kind: c.entries[id].kind}, true
	}
	if id, known := c.classes[fold(text)]; known {
		if found, ok = rate(id); ok {
			return found, true
		}
	}
	var ids []int32
	for k, at := range split(nil, text) {
		id, known := c.words[fold(text[at.start:at.end])]
		if !known || k > 0 && !at.joined {
			return term{}, false
		}
		ids = append(ids, id)
	}
	if len(ids) == 0 || strings.Contains(text, comma) || strings.Contains(text, colon) {
		return term{}, false
	}
	members := s.membersWith(ids)
	if members == 0 {
		return term{}, false
	}
	for _, id := range ids {
		one, _ := rate(id)
		one.score *= float64(members) / float64(one.members)
		if one.score >= found.score {
			found = one
		}
	}
	return found, true
}

// membersWith counts the members that have some entries in a row.
func (s *sample) membersWith(ids []int32) (members int) {
	last := int32(-1)
	for k := 0; k+len(ids) <= len(s.tokens); k++ {
		if t := s.tokens[k]; t.entry != ids[0] || t.member == last {
			continue
		}
		if slices.EqualFunc(s.tokens[k:k+len(ids)], ids, func(t token, id int32) bool { return t.entry == id }) {
			last = s.tokens[k].member
			members++
		}
	}
	return members
}
