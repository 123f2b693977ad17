package encoder

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/cenkalti/backoff/v5"

	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/internal/text"
)

const (
	// longestRetryAfter bounds the pause that a server can ask for.
	longestRetryAfter = 5 * time.Minute
	// patience is how long a command waits for a server that gives no vector.
	patience = 2 * time.Minute
)

// pauses are those between failures in a row.
type pauses struct{ backoff.ExponentialBackOff }

func newPauses() *pauses {
	return &pauses{backoff.ExponentialBackOff{InitialInterval: 100 * time.Millisecond, MaxInterval: 4 * time.Second, Multiplier: 2, RandomizationFactor: 0.2}}
}

// after returns the pause that follows an error, which is at least what the server has asked for.
func (p *pauses) after(err error) time.Duration {
	if f, ok := errors.AsType[*failure](err); ok {
		return max(p.NextBackOff(), f.retryAfter)
	}
	return p.NextBackOff()
}

// Patient returns an encoder for a command. It waits out a server that is busy, or that has worked and
// is away, and tells note of that. A wrong address or key fails at once.
func (c *Client) Patient(note func(text string)) text.Encoder { return &patient{client: c, note: note} }

type patient struct {
	client *Client
	note   func(string)
	length int // of the vectors so far
}

func (p *patient) Encode(ctx context.Context, texts []string) (results []text.Result, err error) {
	pauses, worked := newPauses(), time.Now()
	for told := ""; ; {
		more, err := p.client.Encode(ctx, texts[len(results):])
		more, mismatch := ofLength(more, &p.length)
		results = append(results, more...)
		if err = cmp.Or(mismatch, err); err == nil {
			return results, nil
		}
		if len(more) > 0 {
			pauses, worked = newPauses(), time.Now()
		}
		f, ok := errors.AsType[*failure](err)
		err = fmt.Errorf("the encoder %q: %w", p.client.name, err)
		if !ok || !f.busy && p.length == 0 || time.Since(worked) > patience {
			return results, err
		}
		if told == "" || len(more) == 0 && told != f.text {
			p.note(err.Error() + "; trying again")
			told = f.text
		}
		if !wait.Pause(ctx, pauses.after(f)) {
			return results, ctx.Err()
		}
	}
}
