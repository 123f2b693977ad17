package encoder

import (
	"fmt"

	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/text"
)

// The vectors of two models cannot be compared. So once there are signs of another model behind an
// encoder's name, its texts wait.

func (c *Client) model() string { return c.server.config.Model }

// checkModel returns an error if the config in the log has another model for this encoder.
func (c *Client) checkModel(view *space.View) error {
	if last, known := view.ModelOf(c.name); known && last != c.model() {
		return fmt.Errorf("this daemon's config file names the model %q, and that of the last one to start names %q; give all daemons the same encoders", c.model(), last)
	}
	return nil
}

// ofLength returns the results before the first vector that does not have some length, and then an
// error. A length of 0 is set by the first vector.
func ofLength(results []text.Result, length *int) ([]text.Result, error) {
	for k, r := range results {
		switch {
		case r.Vector == nil:
		case *length == 0:
			*length = len(r.Vector)
		case len(r.Vector) != *length:
			return results[:k], fmt.Errorf(`the model gives vectors of %d values, where it gave %d before; `+
				`put the old one back, or change "model" in the config file, which encodes all texts again`, len(r.Vector), *length)
		}
	}
	return results, nil
}
