// Package testbed runs the built binary for tests and benchmarks, on loopback.
package testbed

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
)

// Root returns the project's folder.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..", "..")
}

// dataFolder has the public data sets: $EMBEDD_TEST_DATA, or ../shared/data beside the project.
func dataFolder() string {
	return cmp.Or(os.Getenv(dataVariable), filepath.Join(Root(), "..", "shared", "data"))
}

const dataVariable = "EMBEDD_TEST_DATA"

// Data returns the path of a public data set. A test calls NeedData first.
func Data(name string) string { return filepath.Join(dataFolder(), name) }

// NeedData is the one place where a test is skipped for want of the public data sets: if their folder is not
// there, and none is named. Otherwise a missing file fails the test that opens it.
func NeedData(t testing.TB) {
	t.Helper()
	if _, err := os.Stat(dataFolder()); err != nil && os.Getenv(dataVariable) == "" {
		t.Skipf("the public data sets are not in ../shared/data; set %s to their folder", dataVariable)
	}
}

// Build builds the binary in a folder and returns its path.
func Build(ctx context.Context, folder string, flags ...string) (string, error) {
	return build(ctx, Root(), filepath.Join(folder, "embedd"), "./cmd/embedd", flags)
}

// BuildNATS is Build for the nats-server of go.mod.
func BuildNATS(ctx context.Context, folder string) (string, error) {
	return build(ctx, Root(), filepath.Join(folder, "nats-server"), "github.com/nats-io/nats-server/v2", nil)
}

func build(ctx context.Context, module, binary, main string, flags []string) (string, error) {
	if runtime.GOOS == "windows" {
		binary += ".exe"
	}
	build := exec.CommandContext(ctx, "go", append(append([]string{"build"}, flags...), "-o", binary, main)...)
	build.Dir = module
	if output, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building %s: %w\n%s", main, err, output)
	}
	return binary, nil
}

// Daemon is a running `embedd serve`, `embedd demo` or `embedd worker`.
type Daemon struct {
	HTTP string `json:"http"`
	NATS string `json:"nats"`

	Process *exec.Cmd
	exited  chan struct{}
	err     error
	mu      sync.Mutex
	log     strings.Builder
}

// Start runs a command that serves, and returns once it is ready.
func Start(command *exec.Cmd) (*Daemon, error) {
	d := &Daemon{Process: command, exited: make(chan struct{})}
	stderr, err := command.StderrPipe()
	if err != nil {
		return nil, err
	}
	if err := command.Start(); err != nil {
		return nil, err
	}
	ready, once := make(chan error, 1), new(sync.Once)
	go func() {
		defer close(d.exited)
		lines := bufio.NewScanner(stderr)
		for lines.Buffer(nil, 1<<24); lines.Scan(); {
			d.mu.Lock()
			d.log.WriteString(lines.Text() + "\n")
			d.mu.Unlock()
			if strings.Contains(lines.Text(), `"message":"ready"`) {
				once.Do(func() { ready <- json.Unmarshal(lines.Bytes(), d) })
			}
		}
		d.err = command.Wait()
	}()
	select {
	case err = <-ready:
		return d, err
	case <-d.exited:
		return nil, fmt.Errorf("the daemon did not start: %w\n%s", d.err, d.Log())
	case <-time.After(2 * time.Minute):
		d.Kill()
		return nil, fmt.Errorf("the daemon did not become ready\n%s", d.Log())
	}
}

// Serve starts the daemon on free ports, unless the arguments name others.
func Serve(ctx context.Context, binary, data string, args ...string) (*Daemon, error) {
	command := exec.CommandContext(ctx, binary, append([]string{"serve", "--data", data, "--http", "127.0.0.1:0"}, args...)...)
	if !strings.Contains(strings.Join(args, " "), "--nats") {
		command.Args = append(command.Args, "--nats-listen", "127.0.0.1:0")
	}
	return Start(command)
}

// FreeAddress returns a loopback address for a server that must come back on the same
// one. It lies below the ports that the system hands out by itself.
func FreeAddress(ctx context.Context) (address string, err error) {
	for range 100 {
		var listener net.Listener
		address = fmt.Sprint("127.0.0.1:", 20_000+(os.Getpid()*97+int(addresses.Add(1)))%10_000)
		if listener, err = new(net.ListenConfig).Listen(ctx, "tcp", address); err == nil {
			return address, listener.Close()
		}
	}
	return "", err
}

var addresses atomic.Int32

// Log returns what the daemon has logged.
func (d *Daemon) Log() string {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.log.String()
}

// Kill ends the daemon as kill -9 does.
func (d *Daemon) Kill() {
	_ = d.Process.Process.Kill() // it may have exited
	<-d.exited
}

// Stop asks the daemon to stop, and returns how it exited.
func (d *Daemon) Stop() error {
	if err := d.Process.Process.Signal(syscall.SIGTERM); err != nil && !errors.Is(err, os.ErrProcessDone) {
		return err
	}
	return d.Wait(30 * time.Second)
}

// Wait returns how the daemon exited. It kills one that outlasts the patience.
func (d *Daemon) Wait(patience time.Duration) error {
	select {
	case <-d.exited:
		return d.err
	case <-time.After(patience):
		d.Kill()
		return errors.New("the daemon did not exit")
	}
}
