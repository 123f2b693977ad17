package encoder

import (
	"context"
	"slices"
	"sync/atomic"

	"github.com/embedd/embedd/internal/text"
)

const (
	// batchTexts is the most that all the usual servers take in one request.
	batchTexts = 32
	// batchBytes keeps a request of long texts short enough for a model on a CPU.
	batchBytes = 64 << 10
	// smallerFor is how many requests keep to the size of a batch that had to be halved.
	smallerFor = 64
	// probe is a text that any model takes.
	probe = "test"
)

// Client is a text.Encoder for one model. Any goroutine may use it.
type Client struct {
	name   string
	server *server
	// smaller is the size of a batch for the next smallerLeft requests.
	smaller, smallerLeft atomic.Int32
}

var _ text.Encoder = (*Client)(nil)

// Encode returns a result for each text. If the server fails for all texts, it returns those of the
// first few with the error, and none is refused for that.
func (c *Client) Encode(ctx context.Context, texts []string) (results []text.Result, err error) {
	for len(results) < len(texts) {
		more, failed := c.encodeBatch(ctx, c.firstBatch(texts[len(results):]))
		results = append(results, more...)
		if failed != nil && ctx.Err() != nil {
			return results, ctx.Err()
		} else if failed != nil {
			return results, failed
		}
	}
	return results, nil
}

// firstBatch returns the texts for the next request, which are at least one.
func (c *Client) firstBatch(texts []string) []string {
	most, bytes := batchTexts, 0
	if c.smallerLeft.Load() > 0 && c.smallerLeft.Add(-1) >= 0 {
		most = int(c.smaller.Load())
	}
	for k, t := range texts {
		if bytes += len(t); k == most || k > 0 && bytes > batchBytes {
			return texts[:k]
		}
	}
	return texts
}

// encodeBatch halves a batch that fails, until each half passes or is one text.
func (c *Client) encodeBatch(ctx context.Context, texts []string) ([]text.Result, *failure) {
	found, failed := c.server.embed(ctx, texts)
	switch {
	case failed == nil:
		return resultsOf(found), nil
	case failed.blame == theServer:
		return nil, failed
	case len(texts) == 1:
		return c.retryAlone(ctx, texts, failed.blame)
	}
	if _, failed := c.server.embed(ctx, []string{probe}); failed != nil {
		return nil, failed
	}
	half := (len(texts) + 1) / 2
	first, failed := c.encodeBatch(ctx, texts[:half])
	if failed != nil {
		return first, failed
	}
	second, failed := c.encodeBatch(ctx, texts[half:])
	results := slices.Concat(first, second)
	if failed == nil && !slices.ContainsFunc(results, refused) && (c.smallerLeft.Load() <= 0 || int32(half) < c.smaller.Load()) {
		c.smaller.Store(int32(half))
		c.smallerLeft.Store(smallerFor)
	}
	return results, failed
}

// retryAlone decides about one text that has failed. A refusal is final, so the text must fail each
// time while the probe passes each time. They go in pairs, since every other request may reach a
// broken server behind a load balancer.
func (c *Client) retryAlone(ctx context.Context, alone []string, why blame) ([]text.Result, *failure) {
	turns := 4
	if why == maybeTheTexts {
		turns = 16
	}
	var refusal *failure
	for turn := range turns {
		if turn%4 == 0 || turn%4 == 3 {
			if _, failed := c.server.embed(ctx, []string{probe}); failed != nil {
				return nil, failed
			}
			continue
		}
		var found [][]float32
		if found, refusal = c.server.embed(ctx, alone); refusal == nil {
			return resultsOf(found), nil
		} else if refusal.blame == theServer {
			return nil, refusal
		}
	}
	return []text.Result{{Refusal: refusal.text}}, nil
}

func resultsOf(vectors [][]float32) []text.Result {
	results := make([]text.Result, len(vectors))
	for k, v := range vectors {
		results[k].Vector = v
	}
	return results
}

func refused(r text.Result) bool { return r.Refusal != "" }
