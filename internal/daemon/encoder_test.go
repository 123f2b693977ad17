package daemon

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/ingest/encoder"
	"github.com/embedd/embedd/internal/space"
	"github.com/embedd/embedd/internal/testkit/modelserver"
)

// encodingWith makes the rig's spaces encode the attribute body with a server.
func (r *rig) encodingWith(server *modelserver.Server, more func(*coreOptions, *space.Config)) *rig {
	clients := must(encoder.Open(map[string]configs.Encoder{"own": {URL: must(url.Parse(server.URL))}}))
	r.prepare = func(opt *coreOptions, config *space.Config) {
		opt.Encoders, config.Encoders = clients, clients.Models()
		config.Defaults["text"], config.Defaults["encoder"] = []byte(`"body"`), []byte(`"own"`)
		more(opt, config)
	}
	return r
}

func bodies(count int) (events []string) {
	for k := range count {
		events = append(events, fmt.Sprintf(`{"op":"node","id":%d,"attrs":{"body":"text %[1]d"}}`, k))
	}
	return events
}

func TestNoTextIsEncodedWhileTheLogIsClosed(t *testing.T) {
	t.Parallel()
	const count = 200
	r, disk := newRig(t), new(fixedDisk)
	disk.free.Store(emptyDisk)
	var first sync.Once
	server := modelserver.Start(t, modelserver.Habits{Intercept: func(http.ResponseWriter, *http.Request, []string) bool {
		first.Do(func() {
			disk.free.Store(tightDisk)
			r.until(func(_ context.Context, c *core) error {
				if !c.capacity.Closed() {
					return api.Errorf(api.Timeout, "the log is open")
				}
				return nil
			})
		})
		return false
	}})
	r.encodingWith(server, func(opt *coreOptions, _ *space.Config) { opt.Disk = disk }).start()
	seq := r.send(bodies(count)...)
	r.until(func(_ context.Context, c *core) error {
		if why := c.encoders.Failures()["s"]; !strings.Contains(why, "disk") {
			return fmt.Errorf("the reason is %q", why)
		}
		return nil
	})
	if requests, _ := server.Counts(); requests != 1 {
		t.Errorf("the server got %d requests", requests)
	}
	disk.free.Store(emptyDisk)
	status := r.status("s", seq)
	if requests, encoded := server.Counts(); status.Vectors != count || len(encoded) != count || requests != (count+31)/32 {
		t.Errorf("after %d requests the status is %+v", requests, status)
	}
}

func TestEveryTextWithinTheMemoryLimitGetsItsVector(t *testing.T) {
	t.Parallel()
	const count, limit = 1500, 1 << 20
	server := modelserver.Start(t, modelserver.Habits{Length: 1536})
	r := newRig(t).encodingWith(server, func(_ *coreOptions, config *space.Config) { config.Limits = space.Limits{Spaces: 10, Memory: limit} }).start()
	status := r.status("s", r.send(bodies(count)...))
	_, encoded := server.Counts()
	if status.Nodes == 0 || status.Nodes+int(status.Rejected) != count || status.Vectors != status.Nodes || len(encoded) != status.Nodes || status.Rejected == 0 {
		t.Errorf("%d texts were encoded, and the status is %+v", len(encoded), status)
	}
	if memory := r.core.Load().engine.Memory(); memory > limit {
		t.Errorf("the space takes %d bytes", memory)
	}
}
