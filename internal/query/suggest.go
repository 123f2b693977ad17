package query

import "github.com/embedd/embedd/api"

func (s *Service) suggest(q query, _ *api.SuggestRequest, reply *api.SuggestReply) error {
	_, err := s.read(q, 0, &reply.Reply)
	return err
}
