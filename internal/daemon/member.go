package daemon

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/base/health"
	"github.com/embedd/embedd/internal/base/wait"
	"github.com/embedd/embedd/stream"
)

// identity is the same for the same folder on the same host. The folder's lock then shows that
// an earlier process with it has ended.
func identity(config configs.Config) (name, id string) {
	host, _ := os.Hostname()               // it may have none
	folder, _ := filepath.Abs(config.Data) // it was opened
	sum := sha256.Sum256([]byte(host + "\x00" + folder + "\x00" + config.Name))
	id = hex.EncodeToString(sum[:8])
	return cmp.Or(config.Name, host+"-"+id[:4]), id
}

// serveNATS returns once the daemon takes queries. It leaves the queue group whenever it is
// behind the others.
func (d *daemon) serveNATS(ctx context.Context, bus *stream.Bus) error {
	if !d.core.team.Serving() {
		d.log.Info().Msg("catching up with the other daemons")
	}
	for !d.core.team.Serving() {
		select {
		case err := <-d.failed:
			return err
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(20 * time.Millisecond):
		}
	}
	leave, err := d.join(bus)
	if err != nil {
		return err
	}
	watching, stop := context.WithCancel(context.WithoutCancel(ctx))
	var tasks sync.WaitGroup
	tasks.Go(func() {
		for wait.Pause(watching, 100*time.Millisecond) {
			switch serving := d.core.team.Serving(); {
			case !serving && leave != nil:
				tasks.Go(leave) // it waits for the queries under way
				leave = nil
			case serving && leave == nil:
				leave, err = d.join(bus)
				d.health.Report(health.Task{Name: "subscribing to queries"}, err)
			}
		}
		if leave != nil {
			leave()
		}
	})
	d.stops = append(d.stops, func() error {
		stop()
		tasks.Wait()
		return nil
	})
	return nil
}

func (d *daemon) join(bus *stream.Bus) (leave func(), err error) {
	stopBackups, err := bus.ServeBackups(d.queries, d.core.upkeep.Backup)
	if err != nil {
		return nil, err
	}
	service, err := bus.Serve(d.queries, d.core.queries.Query)
	if err != nil {
		_ = stopBackups()
		return nil, err
	}
	// These fail only without a connection, which ends the subscriptions as well.
	return func() { _, _ = stopBackups(), service.Stop() }, nil
}
