package clusters

import "slices"

// This file carries clusters over to the vectors of another model: those of the snapshot before, or those
// that the nodes bring along from another space.

// Start has the ids of the cluster and the part that a node begins in, or 0.
type Start struct{ Cluster, Part int32 }

// prepareEarlier replaces Previous by a set that has the groups which the starts name, and that remembers
// nothing in the terms of another model.
func (f *finder) prepareEarlier() {
	if f.Previous == nil && f.Starts != nil {
		f.Previous, f.Before, f.Deleted = &Set{Settings: f.Settings}, nil, nil
	}
	if f.Previous == nil || f.Starts == nil && !f.NewModel {
		return
	}
	s := *f.Previous
	s.Groups, s.gone, f.Previous = slices.Clone(s.Groups), slices.Clone(s.gone), &s
	s.addStarted(f.Starts, f.Version)
	if !f.NewModel {
		return
	}
	s.baseline = baseline{}
	for _, groups := range [][]Group{s.Groups, s.gone} {
		for place, g := range groups {
			groups[place].traces = slices.DeleteFunc(slices.Clone(g.traces), func(t trace) bool { return t.mean != nil })
		}
	}
}

// addStarted appends the groups that some starts name and the set lacks, so that its ids no longer rise. An id
// remains what it was first: a cluster's, or that of a part of one cluster.
func (s *Set) addStarted(starts []Start, version uint64) {
	places, first := map[int32]int32{}, int32(len(s.Groups))
	for place, g := range s.Groups {
		places[int32(g.ID)] = int32(place)
	}
	add := func(id, parent int32) int32 {
		place, known := places[id]
		if !known {
			place = int32(len(s.Groups))
			places[id], s.Groups = place, append(s.Groups, Group{ID: int(id), Parent: parent, Since: version})
		}
		if place >= first {
			s.Groups[place].size++
		}
		return place
	}
	for _, start := range starts {
		if start.Cluster == 0 {
			continue
		}
		if cluster := add(start.Cluster, None); start.Part != 0 && s.Groups[cluster].Parent == None {
			add(start.Part, cluster)
		}
	}
	s.gone = slices.DeleteFunc(s.gone, func(g Group) bool {
		_, back := places[int32(g.ID)]
		return back
	})
}

// takeStarts follows recall, and makes the nodes earlier members of the groups that they begin in.
func (f *finder) takeStarts() {
	for i, start := range f.Starts {
		if place, ok := f.places[int(start.Cluster)]; ok && f.earlier[place].Parent == None {
			f.oldCluster[i], f.oldPart[i] = place, f.placeOfPart(int(start.Part), place)
		}
	}
}
