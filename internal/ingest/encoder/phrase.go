package encoder

import (
	"context"
	"errors"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/text"
)

// Phrase returns the vector of a query's text, from the encoder that has made those of a space. It does not
// wait for a server that fails, and its errors are for the asker.
func (all Clients) Phrase(ctx context.Context, view *space.View, phrase string) ([]float32, error) {
	encoder, length := view.TextSpec().Encoder, view.Vectors.Length()
	client, err := all.Find(encoder)
	if err != nil {
		return nil, err
	}
	var results []text.Result
	if err = client.checkModel(view); err == nil {
		results, err = client.Encode(ctx, []string{phrase})
	}
	if err == nil {
		results, err = ofLength(results, &length)
	}
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return nil, api.Errorf(api.Timeout, "the encoder %q did not answer in time", encoder)
	case err != nil:
		return nil, api.Errorf(api.Unavailable, "the encoder %q cannot encode the text: %v", encoder, err)
	case results[0].Refusal != "":
		return nil, api.Errorf(api.BadRequest, "the encoder %q refused the text: %s", encoder, results[0].Refusal)
	}
	return results[0].Vector, nil
}
