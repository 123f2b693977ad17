package layout

import (
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/clusters"
)

// NoCluster returns the error for an id that a set, which may be nil, does not have.
func NoCluster(id int, set *clusters.Set) error {
	if set == nil {
		return api.Errorf(api.BadRequest, "there is no cluster %d, since clusters come with the next snapshot", id)
	}
	return api.Errorf(api.BadRequest, "there is no cluster %d; it may have merged or be gone, and the verb clusters lists those that there are", id)
}

// adoptClusters follows the swap of a snapshot, whose event has these changes.
// It returns the changes with names, for people to read.
func (s *Layout) adoptClusters(before *Version, changes *api.ClusterChanges) *api.ClusterChanges {
	const mostNamed = 50
	if changes == nil {
		return nil
	}
	s.followClusters(changes)
	var ended, present []int // the former are called by the names that they had
	for _, merge := range changes.Merged {
		ended = append(ended, merge.From...)
	}
	for _, split := range changes.Split {
		present = append(present, split.Into...)
		if !slices.Contains(split.Into, split.From) {
			ended = append(ended, split.From)
		}
	}
	ended, present = slices.Concat(ended, changes.Gone), slices.Concat(present, changes.Born, changes.Back)
	named := *changes
	named.Names = map[int]string{}
	name := func(v *Version, ids []int) {
		if ids = ids[:min(len(ids), mostNamed-len(named.Names))]; v == nil || len(ids) == 0 {
			return
		}
		set := s.described(v, func(id int) bool { return slices.Contains(ids, id) })
		for _, id := range ids {
			if text := s.clusterName(v, set, id); text != "" && named.Names[id] == "" {
				named.Names[id] = text
			}
		}
	}
	name(s.current, changes.Surging)
	name(before, ended)
	name(s.current, slices.Concat(present, ended))
	return &named
}

// clusterName returns "" if a version, which has a set of clusters, has no such one.
func (s *View) clusterName(v *Version, set *clusters.Set, id int) string {
	if set.Find(id) == clusters.None {
		return ""
	}
	if name := s.userNames(v.Number)[id]; name != "" {
		return name
	}
	return set.Name(set.Find(id), s.idsOf(v))
}

// idsOf returns the function that gives the id in a row of a version, or "" if its node was deleted.
func (s *View) idsOf(v *Version) func(row int32) string {
	return func(row int32) string {
		if n := s.listing.NodeIn(v, row); n != nil {
			return n.ID
		}
		return ""
	}
}

// AllClusters returns the clusters of a version and their parts, the largest first. It looks at each node.
func (s *View) AllClusters(v *Version) []api.Cluster {
	return s.ListClusters(v, func(int) bool { return true })
}

// ListClusters returns those of AllClusters whose ids are wanted.
func (s *View) ListClusters(v *Version, wanted func(id int) bool) []api.Cluster {
	from := v
	if v == nil {
		from = s.current
	}
	if from == nil || from.Clusters == nil {
		return nil
	}
	heads := make([]clusters.Head, len(from.Clusters.Groups))
	count := func(slot, group int32, placed int) {
		if group == clusters.None {
			return
		}
		h := &heads[group]
		if h.Members == 0 {
			h.Some, _ = s.listing.Text(v, slot)
		}
		h.Members++
		h.Placed += placed
	}
	if v == nil {
		for slot := range int32(s.standings.bySlot.Len()) {
			if at := s.standings.at(slot); at.origin == inSnapshot {
				count(slot, at.group, 0)
			} else if at.origin != unjudged {
				count(slot, at.group, 1)
			}
		}
	} else {
		for row, slot := range v.Slots {
			if s.listing.NodeIn(v, int32(row)) != nil {
				count(slot, v.Clusters.Finest[row], 0)
			}
		}
	}
	idOf := func(row int32) string {
		if v == nil && !s.Nodes.Alive(from.Slots[row], from.Serials[row]) { // the live map has no expired examples
			return ""
		}
		return s.idsOf(from)(row)
	}
	list := s.described(from, wanted).List(heads, idOf)
	list = slices.DeleteFunc(list, func(c api.Cluster) bool { return !wanted(c.ID) })
	names := s.userNames(from.Number)
	for k, c := range list {
		if name := names[c.ID]; name != "" {
			list[k].Name, list[k].Named = name, true
		}
	}
	return list
}

// mergedInto returns, for each cluster that has merged in some changes, the one that it is now in. They may be nil.
func mergedInto(changes *api.ClusterChanges) map[int]int {
	into := map[int]int{}
	if changes == nil {
		return into
	}
	for _, merge := range changes.Merged {
		for _, from := range merge.From {
			into[from] = merge.Into
		}
	}
	return into
}
