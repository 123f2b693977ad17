package layout

import (
	"maps"
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/clusters"
)

// A user's name belongs to the id that it was given to, and stays until the user removes it. While that
// cluster is merged into one without a name of the user's, it is shown there. While no cluster shows it, it rests.

// mostNames bounds how many names a user has given.
const mostNames = 10_000

// userName is one that the user has given a cluster or a part.
type userName struct {
	Text string `json:"text"`
	// Ended is the first version without the cluster, or 0. Within is the cluster that it is merged into, or 0.
	Ended  uint64 `json:"ended,omitempty"`
	Within int    `json:"within,omitempty"`
}

// formerName is the user's name that a cluster had up to a version, or "" for none.
type formerName struct {
	Until   uint64 `json:"until"`
	Cluster int    `json:"cluster"`
	Text    string `json:"text,omitempty"`
}

// nameOwners returns, by the id of a cluster, the id whose name it shows. Those that have ended are among them.
func nameOwners(names map[int]userName) map[int]int {
	owners := map[int]int{}
	for id, name := range names {
		owners[id] = id
		if _, hasOwn := names[name.Within]; name.Within != 0 && !hasOwn && (owners[name.Within] == 0 || id < owners[name.Within]) {
			owners[name.Within] = id
		}
	}
	return owners
}

// userNames returns those of a version's clusters by id. It may have other ids too.
func (s *View) userNames(version uint64) map[int]string {
	texts := map[int]string{}
	for id, owner := range nameOwners(s.meta.Names) {
		texts[id] = s.meta.Names[owner].Text
	}
	for _, former := range slices.Backward(s.meta.FormerNames) {
		if former.Until >= version {
			texts[former.Cluster] = former.Text
		}
	}
	return texts
}

// isUserName reports whether a cluster has, or in a kept version had, a name of the user's.
func (s *View) isUserName(id int, text string) bool {
	return s.userNames(s.current.Number)[id] == text ||
		slices.ContainsFunc(s.meta.FormerNames, func(former formerName) bool { return former.Cluster == id && former.Text == text })
}

// setNames takes effect from the current version on. Earlier ones keep the names that they had.
func (s *Layout) setNames(names map[int]userName) {
	if s.current == nil {
		s.meta.Names, s.metaChanged = names, true
		return
	}
	until, before := s.current.Number-1, s.userNames(s.current.Number)
	s.meta.Names, s.metaChanged = names, true
	if s.Rules < 3 || len(s.meta.Kept) == 0 || until < s.meta.Kept[0].Version {
		return
	}
	former := slices.DeleteFunc(slices.Clone(s.meta.FormerNames), func(f formerName) bool { return f.Until < s.meta.Kept[0].Version })
	after, changed := s.userNames(s.current.Number), map[int]bool{}
	for _, texts := range []map[int]string{before, after} {
		for id := range texts {
			if before[id] != after[id] {
				changed[id] = true
			}
		}
	}
	for _, f := range former {
		if f.Until == until { // that is what the version before had
			delete(changed, f.Cluster)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(changed)) {
		former = append(former, formerName{Until: until, Cluster: id, Text: before[id]})
	}
	s.meta.FormerNames = former
}

// Name gives a cluster a name, or with nil takes it away.
func (s *Layout) Name(cluster int, text *string) error {
	_, hasName := s.meta.Names[cluster]
	if s.standings.set.Find(cluster) == clusters.None && (!hasName || s.Rules < 3) {
		return NoCluster(cluster, s.standings.set)
	}
	if err := s.checkRoomToName(cluster); err != nil && text != nil {
		return err
	}
	names := map[int]userName{}
	for id, name := range s.meta.Names {
		if name.Within == cluster && text == nil { // it is to show its automatic name
			name.Within = 0
		}
		names[id] = name
	}
	if name := names[cluster]; text != nil {
		name.Text = *text
		names[cluster] = name
	} else {
		delete(names, cluster)
	}
	s.setNames(names)
	return nil
}

func (s *View) checkRoomToName(cluster int) error {
	if _, hasName := s.meta.Names[cluster]; !hasName && len(s.meta.Names) >= mostNames {
		return api.Errorf(api.TooLarge, "you have given %d names, which is the limit; remove some, such as those that rest", mostNames)
	}
	return nil
}

// Reserve keeps the ids up to one from the clusters that are yet to be born.
func (s *Layout) Reserve(cluster int) {
	if cluster > s.meta.LastCluster {
		s.meta.LastCluster, s.metaChanged = cluster, true
	}
}

// StartCluster reserves the id of a cluster that the first snapshot is to take over, and gives it a name unless that is "".
func (s *Layout) StartCluster(cluster int, text string) error {
	if s.current != nil {
		return api.Errorf(api.BadRequest, "the space has a snapshot, and so clusters of its own; only a new space takes over those of another")
	}
	if text != "" {
		if err := s.checkRoomToName(cluster); err != nil {
			return err
		}
		names := map[int]userName{}
		maps.Copy(names, s.meta.Names)
		names[cluster] = userName{Text: text}
		s.setNames(names)
	}
	s.Reserve(cluster)
	return nil
}

// followClusters lets the user's names follow the changes that have led to the current snapshot.
func (s *Layout) followClusters(changes *api.ClusterChanges) {
	into := mergedInto(changes)
	exists, names := func(id int) bool { return s.current.Clusters.Find(id) != clusters.None }, maps.Clone(s.meta.Names)
	for id, name := range names {
		switch {
		case exists(id):
			name.Ended, name.Within = 0, 0
		case name.Ended == 0:
			name.Ended, name.Within = s.current.Number, into[id]
		case !exists(name.Within):
			name.Within = into[name.Within]
		}
		names[id] = name
	}
	s.setNames(names)
}

// RestingNames returns the names that no cluster of the live map shows, by rising id.
func (s *View) RestingNames() []api.Cluster {
	var resting []api.Cluster
	owners := nameOwners(s.meta.Names)
	for _, id := range slices.Sorted(maps.Keys(s.meta.Names)) {
		if name := s.meta.Names[id]; name.Ended != 0 && owners[name.Within] != id {
			resting = append(resting, api.Cluster{
				ID: id, Name: name.Text, Named: true, Center: []float32{}, Terms: []string{}, Examples: []string{}, Ended: name.Ended, Within: name.Within,
			})
		}
	}
	return resting
}

// Retention tells the next re-solve what to remember of the clusters that end.
func (s *View) Retention() clusters.Retention {
	r := clusters.Retention{Named: slices.Sorted(maps.Keys(s.meta.Names)), Deletion: s.HasDeletions()}
	for row := int32(0); r.Deletion && int(row) < len(s.current.Slots); row++ {
		if s.listing.NodeIn(s.current, row) == nil {
			r.Deleted = append(r.Deleted, row)
		}
	}
	return r
}
