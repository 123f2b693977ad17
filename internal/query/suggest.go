package query

import "github.com/embedd/embedd/api"

func (s *Service) suggest(q query, req *api.SuggestRequest, reply *api.SuggestReply) error {
	r, err := s.read(q, 0, &reply.Reply)
	if err != nil {
		return err
	}
	return r.Suggest(req, reply, s.buildIndex)
}
