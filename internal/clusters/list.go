package clusters

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/embedd/embedd/api"
)

// shownExamples is how many examples a listed group has, if they are still there.
const shownExamples = 5

// Head counts the nodes whose finest group is one group.
type Head struct {
	Members, Placed int
	// Some is the id of any member. It stands in if all examples are gone.
	Some string
}

// List describes the clusters and parts that have members, the largest first. heads are in the
// order of Groups. idOf returns a row's id, or "" if its node is gone.
func (s *Set) List(heads []Head, idOf func(row int32) string) []api.Cluster {
	list := make([]api.Cluster, len(s.Groups))
	for place, g := range s.Groups {
		list[place] = api.Cluster{
			ID: g.ID, Name: s.Name(int32(place), idOf), Center: slices.Clone(g.Center), Terms: append([]string{}, g.Terms...),
			Examples: g.examples(idOf), Since: g.Since, From: g.From, Added: g.Added,
		}
	}
	for place, h := range heads {
		if h.Members == 0 {
			continue
		}
		countIn(&list[place], h)
		if parent := s.Groups[place].Parent; parent != None {
			list[place].Parent = s.Groups[parent].ID
			list[parent].Parts++
			countIn(&list[parent], h)
		}
	}
	list = slices.DeleteFunc(list, func(c api.Cluster) bool { return c.Size == 0 })
	slices.SortStableFunc(list, func(a, b api.Cluster) int { return cmp.Compare(b.Size, a.Size) })
	return list
}

func countIn(c *api.Cluster, h Head) {
	c.Size += h.Members
	c.Placed += h.Placed
	if len(c.Examples) == 0 {
		c.Examples = append(c.Examples, h.Some)
	}
}

func (g *Group) examples(idOf func(row int32) string) []string {
	ids := []string{}
	for _, row := range g.Examples {
		if id := idOf(row); id != "" && len(ids) < shownExamples {
			ids = append(ids, id)
		}
	}
	return ids
}

// Name returns the automatic name of a group. Where its members' attributes gave none, it is named
// after its most typical member. That name is not stored, so that it goes when the node is deleted.
func (s *Set) Name(place int32, idOf func(row int32) string) string {
	const longest = 60 // bytes of an id
	g := &s.Groups[place]
	if g.Name != "" {
		return g.Name
	}
	word := around
	if g.Parent != None { // its most typical member may be its cluster's too
		word = near
	}
	for _, id := range g.examples(idOf) {
		if len(id) <= longest {
			return word + id
		}
	}
	return Nameless(g.ID)
}

// These stand before the id in the name of a cluster, and of a part.
const around, near = "around ", "near "

// NamedAfter returns the id in a name that has the form of one after a member.
func NamedAfter(name string) (id string, ok bool) {
	if id, ok = strings.CutPrefix(name, around); !ok {
		id, ok = strings.CutPrefix(name, near)
	}
	return id, ok
}

// Nameless returns the name of a group of which nothing can be said.
func Nameless(id int) string { return "cluster " + strconv.Itoa(id) }
