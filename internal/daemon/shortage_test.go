package daemon

import (
	"context"
	"errors"
	"fmt"
	"testing"

	"github.com/embedd/embedd/internal/capacity"
	"github.com/embedd/embedd/internal/space"
)

func TestAFollowerPassesOnTheLeadersShortageAndDoesNotAskAgain(t *testing.T) {
	t.Parallel()
	r, disk := newRig(t), new(settableDisk)
	r.prepare = func(opt *coreOptions, _ *space.Config) { opt.Disk = disk }
	replica := r.start().replica("other").start()
	r.status("s", r.send(addOne))
	disk.short.Store(true)
	for _, daemon := range []*rig{r, replica} { // whichever leads
		daemon.until(func(ctx context.Context, c *core) error {
			if _, err := c.queries.Query(ctx, "s", "solve", []byte(`{"wait":true}`), 1<<20); !errors.Is(err, capacity.AllDisks) {
				return fmt.Errorf("a solve gives %w", err)
			}
			return nil
		})
	}
}
