package e2e

import (
	"bytes"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/embedd/embedd/internal/testkit/testbed"
)

// releaseVariable turns on the tests against released binaries. It holds the path of
// one such binary, or "build" to build all that .ci/releases lists.
const releaseVariable = "EMBEDD_TEST_RELEASE"

// release is the path of a released binary.
type release string

var releases = sync.OnceValues(func() ([]release, error) {
	if given := os.Getenv(releaseVariable); given != "build" {
		return []release{release(given)}, nil
	}
	commits, err := testbed.Releases()
	if err != nil {
		return nil, err
	}
	var built []release
	for _, commit := range commits {
		path, err := testbed.BuildCommit(context.Background(), filepath.Dir(binary), commit)
		if err != nil {
			return nil, err
		}
		built = append(built, release(path))
	}
	return built, nil
})

// releasedBinaries returns the binaries, the oldest first, or skips the test.
func releasedBinaries(t *testing.T) []release {
	t.Helper()
	if os.Getenv(releaseVariable) == "" {
		t.Skipf("set %s to the path of a released binary, or to \"build\" to build the releases from git", releaseVariable)
	}
	t.Parallel()
	all, err := releases()
	check(t, err)
	return all
}

// eachRelease runs a test in parallel for each release.
func eachRelease(t *testing.T, test func(*testing.T, release)) {
	t.Helper()
	for _, r := range releasedBinaries(t) {
		t.Run(filepath.Base(string(r)), func(t *testing.T) {
			t.Parallel()
			test(t, r)
		})
	}
}

// latestRelease runs a test for the newest release.
func latestRelease(t *testing.T, test func(*testing.T, release)) {
	t.Helper()
	all := releasedBinaries(t)
	test(t, all[len(all)-1])
}

// run runs the release's command line.
func (r release) run(t *testing.T, stdin string, args ...string) outcome {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	var stdout, stderr bytes.Buffer
	command := exec.CommandContext(ctx, string(r), args...)
	command.Dir = t.TempDir()
	command.Stdin = strings.NewReader(stdin)
	command.Stdout = &stdout
	command.Stderr = &stderr
	if err := command.Run(); command.ProcessState == nil {
		t.Fatal(err)
	}
	return outcome{stdout: stdout.String(), stderr: stderr.String(), status: command.ProcessState.ExitCode()}
}

// serve starts the release's daemon on a data folder.
func (r release) serve(t *testing.T, data string, args ...string) *deployment {
	t.Helper()
	daemon, err := testbed.Serve(context.WithoutCancel(t.Context()), string(r), data, args...)
	check(t, err)
	t.Cleanup(daemon.Kill)
	d := &deployment{Daemon: daemon, t: t, data: data, args: args}
	d.nc, d.js, d.Space = connect(t, daemon.NATS)
	return d
}
