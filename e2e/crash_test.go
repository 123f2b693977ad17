package e2e

import (
	"flag"
	"math/rand/v2"
	"os/exec"
	"testing"
	"time"

	"github.com/embedd/embedd/internal/testkit/testbed"
)

var (
	kills = flag.Int("kills", 16, "how often TestKills kills the daemon")
	seed  = flag.Uint64("seed", 1, "the seed of its events and of its moments")
)

// TestKills ends the daemon at random moments of intake, reading a source, re-solves, announcements,
// checkpoints, and its own recovery.
func TestKills(t *testing.T) {
	t.Parallel()
	address, source := must(testbed.FreeAddress(t.Context())), rand.New(rand.NewPCG(*seed, 1))
	restless := config(t, "defaults: {preserve: distances, keep: 100, resolve: {every: 20ms}}\ncheckpoint: {every: 150ms}\nretry_window: 45s"+ledgerSource)
	d := &deployment{t: t, data: t.TempDir(), args: []string{"--nats-listen", address, restless}}
	l, startup, early := startLedger(t, address, *seed), 100*time.Millisecond, 0
	sourced := startSourceLedger(t, address, *seed)
	for kill := range *kills {
		if kill == 0 || source.IntN(4) == 0 {
			command := exec.CommandContext(t.Context(), binary, append([]string{"serve", "--data", d.data, "--http", "off"}, d.args...)...)
			check(t, command.Start())
			time.Sleep(time.Duration(source.Float64() * float64(startup)))
			if _ = command.Process.Kill(); command.Wait() == nil || command.ProcessState.Exited() {
				t.Fatalf("the daemon exited by itself: %v", command.ProcessState)
			}
			early++
			continue
		}
		started := time.Now()
		d.start()
		startup = time.Since(started)
		d.expectWholeSnapshot()
		time.Sleep(time.Duration(source.IntN(500)) * time.Millisecond)
		if d.Kill(); d.Process.ProcessState.Exited() {
			t.Fatal("the daemon exited by itself")
		}
	}
	d.start()
	l.stop()
	t.Logf("%d kills, %d of them during a start", *kills, early)
	sourced.audit(d)
	l.audit(d)
}
