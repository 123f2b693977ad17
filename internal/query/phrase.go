package query

import (
	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/text"
	"github.com/embedd/embedd/internal/vectors"
)

// givenVector returns a request's vector, or that of its phrase, once it is known to suit the space. alone says
// that the request has nothing else.
func (s *Reader) givenVector(v []float32, phrase string, alone bool) (_ []float32, err error) {
	switch {
	case v != nil && phrase != "":
		return nil, api.Errorf(api.BadRequest, `give either "vector" or "text"`)
	case phrase != "" && s.TextSpec().IsZero():
		return nil, api.Errorf(api.BadRequest, `the space %q makes no vectors of texts, so it takes no phrase; see the setting "text"`, s.Name())
	case alone && s.Vectors.Len() == 0 && s.Encoding() > 0:
		return nil, api.Errorf(api.Unavailable, "the space %q has no vectors yet; %d texts wait for theirs", s.Name(), s.Encoding())
	case alone && s.Vectors.Len() == 0:
		return nil, api.Errorf(api.BadRequest, "the space %q has no vectors", s.Name())
	case phrase != "":
		if v, err = s.encode(text.Cut(phrase)); err != nil {
			return nil, err
		}
	}
	return v, vectors.Check(v, s.Vectors.Length(), s.Settings().Metric)
}

func (s *Reader) encode(phrase string) ([]float32, error) {
	switch spec := s.TextSpec(); {
	case phrase == "":
	case spec.Builtin():
		if v := s.EncodePhrase(phrase); v != nil {
			return v, nil
		}
	case s.Replaced(spec):
		return nil, api.Errorf(api.Unavailable, "the encoder %q has another model, so phrases must wait until the texts are encoded anew; %d are left", spec.Encoder, s.Encoding())
	case s.Encode == nil:
		return nil, api.Errorf(api.Unavailable, "the encoder %q cannot be reached from here", spec.Encoder)
	default:
		return s.Encode(spec.Encoder, phrase)
	}
	return nil, api.Errorf(api.BadRequest, `"text" has no word, number or emoji to go by: %.60q`, phrase)
}
