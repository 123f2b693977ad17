package layout

import (
	"maps"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/clusters/naming"
)

// A user who deletes a node wants its id and its attributes in no answer. Snapshots never change, so
// what they say in words is checked against the nodes that are left whenever it is read. A node that
// merely expires starts no such check.

// described returns the clusters of a version, without the words that only deleted members had.
// It may leave out the words of those that are not wanted.
func (s *View) described(v *Version, wanted func(id int) bool) *clusters.Set {
	if v.Clusters == nil || v.Number > s.meta.Deleted {
		return v.Clusters
	}
	return v.Clusters.Attested(s.attrsOf(v), wanted)
}

// attrsOf returns the function that gives the attributes in a row of a version, unless its node was deleted.
func (s *View) attrsOf(v *Version) func(row int32) (string, bool) {
	return func(row int32) (string, bool) {
		if n := s.listing.NodeIn(v, row); n != nil {
			return n.Attrs, true
		}
		return "", false
	}
}

// WithoutDeleted replaces, in some kept events, the names of clusters that only a deleted node explains.
func (s *View) WithoutDeleted(events []api.Snapshot) {
	var check *nameCheck
	for k, e := range events {
		if e.Version > s.meta.Deleted || e.Clusters == nil || len(e.Clusters.Names) == 0 {
			continue
		}
		if check == nil {
			check = s.newNameCheck(events)
		}
		changes := *e.Clusters
		changes.Names = maps.Clone(changes.Names)
		for id, name := range changes.Names {
			changes.Names[id] = check.allowed(id, name)
		}
		events[k].Clusters = &changes
	}
}

// nameCheck judges the names in kept events. The versions of those are not at hand, so it goes by a
// cluster's members in the current one, and by a sample of all nodes, also the expired, for clusters that have ended.
type nameCheck struct {
	*View
	set     *clusters.Set
	members map[int]*naming.Witnesses // by the id of a cluster
	anyone  *naming.Witnesses
	expired *naming.Witnesses
}

func (s *View) newNameCheck(events []api.Snapshot) *nameCheck {
	named := func(id int) bool {
		return slices.ContainsFunc(events, func(e api.Snapshot) bool { return e.Clusters != nil && e.Clusters.Names[id] != "" })
	}
	c := &nameCheck{View: s, set: s.described(s.current, named), members: map[int]*naming.Witnesses{}}
	c.anyone = naming.NewWitnesses(slices.Collect(s.Graph.All()), func(slot int32) (string, bool) { return s.Nodes.At(slot).Attrs, true })
	expired := s.Nodes.Expired.All()
	places := make([]int32, len(expired))
	for k := range places {
		places[k] = int32(k)
	}
	c.expired = naming.NewWitnesses(places, func(k int32) (string, bool) { return expired[k].Attrs, true })
	for place, rows := range c.set.Members() {
		c.members[c.set.Groups[place].ID] = naming.NewWitnesses(rows, s.attrsOf(s.current))
	}
	return c
}

// allowed returns a name that a cluster had, or else what it is called today.
func (c *nameCheck) allowed(id int, name string) string {
	if example, ok := clusters.NamedAfter(name); ok && c.HasNode(example) {
		return name
	}
	if c.isUserName(id, name) || c.members[id].Attest(name) || c.anyone.Attest(name) || c.expired.Attest(name) {
		return name
	}
	if today := c.clusterName(c.current, c.set, id); today != "" {
		return today
	}
	return clusters.Nameless(id)
}
