package query

import "github.com/embedd/embedd/api"

func (s *Service) clusters(q query, req *api.ClustersRequest, reply *api.ClustersReply) error {
	r, err := s.read(q, req.Version, &reply.Reply)
	if err != nil {
		return err
	}
	return r.Clusters(req, r.At, q.budget, reply)
}
