package space

import (
	"maps"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/space/event"
)

// mostNames bounds how many clusters and parts have a user's name.
const mostNames = 10_000

// userName is one that the user has given a cluster or a part.
type userName struct {
	Text string `json:"text"`
	// Ended is the first version without the cluster, or 0. Kept versions before it still show the name.
	Ended uint64 `json:"ended,omitempty"`
}

func (s *state) noCluster(id int, set *clusters.Set) error {
	if set == nil {
		return api.Errorf(api.BadRequest, "there is no cluster %d, since clusters come with the next snapshot", id)
	}
	return api.Errorf(api.BadRequest, "there is no cluster %d; it may have merged or be gone, and the verb clusters lists those that there are", id)
}

func (s *Space) nameCluster(e *event.Event) error {
	if s.standings.set.Find(e.Cluster) == clusters.None {
		return s.noCluster(e.Cluster, s.standings.set)
	}
	if _, renamed := s.meta.Names[e.Cluster]; e.Has(event.Name) && !renamed && len(s.meta.Names) >= mostNames {
		return api.Errorf(api.TooLarge, "%d clusters have a name of yours, which is the limit", mostNames)
	}
	names := map[int]userName{}
	maps.Copy(names, s.meta.Names)
	if e.Has(event.Name) {
		names[e.Cluster] = userName{Text: e.Name}
	} else {
		delete(names, e.Cluster)
	}
	s.meta.Names, s.pending.metaChanged = names, true
	return nil
}

// adoptClusters follows the swap of a snapshot, whose event has these changes. A user's name
// passes from a cluster that has merged to the one that it went into, unless that has its own.
// It returns the changes with names, for people to read.
func (s *Space) adoptClusters(before *Version, changes *api.ClusterChanges) *api.ClusterChanges {
	const mostNamed = 50
	if changes == nil {
		return nil
	}
	names, mentioned := maps.Clone(s.meta.Names), []int{}
	for _, merge := range changes.Merged {
		for _, from := range merge.From {
			if name, ok := names[from]; ok && names[merge.Into].Text == "" {
				names[merge.Into] = name
			}
		}
		mentioned = append(mentioned, merge.From...)
	}
	for id, name := range names {
		if name.Ended == 0 && s.current.Clusters.Find(id) == clusters.None {
			names[id] = userName{Text: name.Text, Ended: s.current.Number}
		} else if name.Ended != 0 && name.Ended+uint64(s.meta.Settings.Keep) <= s.current.Number {
			delete(names, id)
		}
	}
	s.meta.Names = names
	for _, split := range changes.Split {
		mentioned = append(append(mentioned, split.From), split.Into...)
	}
	mentioned = slices.Concat(mentioned, changes.Gone, changes.Born)
	named := *changes
	named.Names = map[int]string{}
	mentioned = mentioned[:min(len(mentioned), mostNamed)]
	for _, v := range []*Version{s.current, before} {
		if mentioned = slices.DeleteFunc(mentioned, func(id int) bool { return named.Names[id] != "" }); v == nil || len(mentioned) == 0 {
			break
		}
		set := s.described(v, func(id int) bool { return slices.Contains(mentioned, id) })
		for _, id := range mentioned {
			named.Names[id] = s.clusterName(v, set, id)
		}
	}
	return &named
}

// clusterName returns "" if a version, which has a set of clusters, has no such one.
func (s *state) clusterName(v *Version, set *clusters.Set, id int) string {
	if set.Find(id) == clusters.None {
		return ""
	}
	if name, ok := s.meta.Names[id]; ok {
		return name.Text
	}
	return set.Name(set.Find(id), s.idsOf(v))
}

// idsOf returns the function that gives the id in a row of a version, or "" if its node was deleted.
func (s *state) idsOf(v *Version) func(row int32) string {
	return func(row int32) string {
		if n := s.nodes.nodeIn(v, row); n != nil {
			return n.id
		}
		return ""
	}
}

// AllClusters returns the clusters of a version and their parts, the largest first. It looks at each node.
func (s *View) AllClusters(v *Version) []api.Cluster {
	return s.listClusters(v, func(int) bool { return true })
}

// listClusters returns those of AllClusters whose ids are wanted.
func (s *View) listClusters(v *Version, wanted func(id int) bool) []api.Cluster {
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
			if s.nodes.nodeIn(v, int32(row)) != nil {
				count(slot, v.Clusters.Finest[row], 0)
			}
		}
	}
	idOf := func(row int32) string {
		if v == nil && !s.nodes.alive(from.Slots[row], from.Serials[row]) { // the live map has no expired examples
			return ""
		}
		return s.idsOf(from)(row)
	}
	list := s.described(from, wanted).List(heads, idOf)
	list = slices.DeleteFunc(list, func(c api.Cluster) bool { return !wanted(c.ID) })
	for k, c := range list {
		if name, ok := s.meta.Names[c.ID]; ok {
			list[k].Name, list[k].Named = name.Text, true
		}
	}
	return list
}

// Clusters answers a clusters query with a page of at most budget bytes of JSON.
func (s *View) Clusters(req *api.ClustersRequest, v *Version, budget int, reply *api.ClustersReply) error {
	limit, err := count("limit", min(req.Limit, api.MaxPage), 1000, api.MaxPage)
	if err != nil {
		return err
	}
	at, set := cursor{kind: 'c', lineage: s.meta.Incarnation + uint64(req.Parent)<<32, version: s.Version()}, s.standings.set
	if v != nil {
		at.version, set = v.Number, v.Clusters
	}
	if req.Parent != 0 && set.Find(req.Parent) == clusters.None {
		return s.noCluster(req.Parent, set)
	}
	if err := at.resume(req.Cursor); err != nil {
		return err
	}
	parent := set.Find(req.Parent)
	list := s.listClusters(v, func(id int) bool { return set.Groups[set.Find(id)].Parent == parent })
	reply.Clusters = []api.Cluster{}
	for ; int(at.next) < len(list); at.next++ {
		c := list[at.next]
		budget -= 200 + 24*len(c.Center)
		for _, text := range slices.Concat(c.Terms, c.Examples, []string{c.Name}) {
			budget -= 3 + 6*len(text)
		}
		if len(reply.Clusters) == limit || budget < 0 && len(reply.Clusters) > 0 {
			reply.Next = at.String()
			break
		}
		reply.Clusters = append(reply.Clusters, c)
	}
	return nil
}
