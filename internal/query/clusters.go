package query

import "github.com/embedd/embedd/api"

func (s *Service) clusters(q query, req *api.ClustersRequest, reply *api.ClustersReply) error {
	_, err := s.read(q, req.Version, &reply.Reply)
	return err
}
