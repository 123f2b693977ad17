package clusters

import (
	"slices"

	"github.com/embedd/embedd/internal/clusters/naming"
)

// Members returns the rows of each group; a cluster has those of its parts too. A nil set has no groups.
func (s *Set) Members() [][]int32 {
	if s == nil {
		return nil
	}
	members := make([][]int32, len(s.Groups))
	for row, finest := range s.Finest {
		if finest == None {
			continue
		}
		members[finest] = append(members[finest], int32(row))
		if top := s.Top(finest); top != finest {
			members[top] = append(members[top], int32(row))
		}
	}
	return members
}

// Attested returns the set with only those names and terms whose words remaining members have. attrs
// gives a row's attributes, unless its node is gone. A group that loses its name takes its best term.
// It reads some members of each group that has lost one, so only those with a wanted id are described.
func (s *Set) Attested(attrs func(row int32) (string, bool), wanted func(id int) bool) *Set {
	isGone := func(row int32) bool {
		_, exists := attrs(row)
		return !exists
	}
	attested := *s
	attested.Groups = slices.Clone(s.Groups)
	for place, rows := range s.Members() {
		g := &attested.Groups[place]
		if !wanted(g.ID) {
			g.Name, g.Terms = "", nil
		}
		if len(g.Terms) > 0 && slices.ContainsFunc(rows, isGone) {
			g.attest(rows, attrs)
		}
	}
	return &attested
}

// attest keeps only the name and the terms whose words some members have, and reports whether that has changed anything.
func (g *Group) attest(members []int32, attrs func(row int32) (string, bool)) bool {
	witnesses, terms := naming.NewWitnesses(members, attrs), len(g.Terms)
	g.Terms = slices.DeleteFunc(slices.Clone(g.Terms), func(term string) bool { return !witnesses.Attest(term) })
	if witnesses.Attest(g.Name) {
		return len(g.Terms) < terms
	}
	if g.Name = ""; len(g.Terms) > 0 {
		g.Name = g.Terms[0]
	}
	return true
}

// sizes returns how many rows each group has.
func (s *Set) sizes() []int32 {
	sizes := make([]int32, len(s.Groups))
	for _, finest := range s.Finest {
		if finest != None {
			sizes[finest]++
		}
	}
	for place, g := range s.Groups {
		if g.Parent != None {
			sizes[g.Parent] += sizes[place]
		}
	}
	return sizes
}
