package query

import (
	"slices"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/clusters"
	"github.com/embedd/embedd/internal/layout"
)

// Clusters answers a clusters query with a page of at most Budget bytes of JSON.
func (s *Reader) Clusters(req *api.ClustersRequest, reply *api.ClustersReply) error {
	v, err := s.Open(req.Version, &reply.Reply)
	if err != nil {
		return err
	}
	budget := s.Budget
	limit, err := count("limit", min(req.Limit, api.MaxPage), 1000, api.MaxPage)
	if err != nil {
		return err
	}
	at, set := cursor{kind: 'c', lineage: s.Lineage().Incarnation + uint64(req.Parent)<<32, version: s.Version()}, s.Current().ClusterSet()
	if v != nil {
		at.version, set = v.Number, v.Clusters
	}
	if req.Resting {
		if req.Version != 0 || req.Parent != 0 {
			return api.Errorf(api.BadRequest, "resting lists your names that no cluster has now, so it takes no version and no parent")
		}
		at.kind = 'r'
	}
	if req.Parent != 0 && set.Find(req.Parent) == clusters.None {
		return layout.NoCluster(req.Parent, set)
	}
	if err := at.resume(req.Cursor); err != nil {
		return err
	}
	var list []api.Cluster
	if parent := set.Find(req.Parent); req.Resting {
		list = s.RestingNames()
	} else {
		list = s.ListClusters(v, func(id int) bool { return set.Groups[set.Find(id)].Parent == parent })
	}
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
