// Package e2e tests the built binary as its users meet it: over NATS, over HTTP
// and on the command line.
package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/client"
	"github.com/embedd/embedd/internal/testkit/testbed"

	// Changes to the daemon must reach Go's cache of test results.
	_ "github.com/embedd/embedd/internal/daemon"
	_ "github.com/embedd/embedd/internal/files/load"
)

var binary string

// installed makes the tests take the embedd of the PATH, and the client that its python3 has, and not build their own.
var installed = os.Getenv("EMBEDD_TEST_INSTALLED") != ""

func TestMain(m *testing.M) {
	folder, err := os.MkdirTemp("", "embedd-e2e-")
	if err != nil {
		log.Fatal(err)
	}
	status := 1
	if binary, err = provideBinary(folder); err != nil {
		log.Print(err)
	} else {
		status = m.Run()
	}
	if chromium.quit != nil {
		chromium.quit()
	}
	os.RemoveAll(folder)
	os.Exit(status)
}

// provideBinary puts embedd into a folder.
func provideBinary(folder string) (string, error) {
	if installed {
		path, err := exec.LookPath("embedd")
		if err != nil {
			return "", err
		}
		link := filepath.Join(folder, filepath.Base(path))
		return link, os.Symlink(path, link)
	}
	// The binary is built as the tests are: with the race detector, or as pure Go.
	var flags []string
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, s := range info.Settings {
			if s.Key == "-race" || s.Key == "-tags" {
				flags = append(flags, s.Key+"="+s.Value)
			}
		}
	}
	return testbed.Build(context.Background(), folder, flags...)
}

// program returns the path of a program, and skips the test without it.
func program(t *testing.T, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	t.Skipf("%s is not installed; .ci/run installs it", names[0])
	return ""
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// must returns the value of a call that the test cannot go on without.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func dataSet(t *testing.T, name string) string {
	t.Helper()
	testbed.NeedData(t)
	return testbed.Data(name)
}

func tempFile(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}

// outcome is what a command did.
type outcome struct {
	stdout, stderr string
	status         int
}

func run(t *testing.T, stdin string, args ...string) outcome {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	var stdout, stderr bytes.Buffer
	command := exec.CommandContext(ctx, binary, args...)
	command.Stdin, command.Stdout, command.Stderr, command.Dir = strings.NewReader(stdin), &stdout, &stderr, t.TempDir()
	if err := command.Run(); command.ProcessState == nil {
		t.Fatal(err)
	}
	return outcome{stdout.String(), stderr.String(), command.ProcessState.ExitCode()}
}

// expect fails unless the command exited with a status and printed all the texts.
func (o outcome) expect(t *testing.T, status int, texts ...string) outcome {
	t.Helper()
	if o.status != status || slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(o.stdout+o.stderr, text) }) {
		t.Fatalf("want status %d and %q; got %d and\n%.2000s\n%.2000s", status, texts, o.status, o.stdout, o.stderr)
	}
	return o
}

// deployment is a daemon with connections to it, for the space default.
type deployment struct {
	*testbed.Daemon
	client.Space
	t    *testing.T
	data string
	args []string
	nc   *nats.Conn
	js   jetstream.JetStream
	// options are those of nc.
	options []nats.Option
}

func config(t *testing.T, text string) string { return "--config=" + tempFile(t, "c.yaml", text) }

// manual is the config of a daemon that re-solves only on request.
func manual(t *testing.T) string {
	return config(t, "defaults: {resolve: {auto: false}}")
}

func serve(t *testing.T, args ...string) *deployment {
	t.Helper()
	d := &deployment{t: t, data: t.TempDir(), args: args}
	d.start()
	return d
}

func (d *deployment) start() {
	d.t.Helper()
	daemon, err := testbed.Serve(context.WithoutCancel(d.t.Context()), binary, d.data, d.args...)
	check(d.t, err)
	d.Daemon = daemon
	d.t.Cleanup(func() {
		if daemon.Kill(); strings.Contains(daemon.Log(), "DATA RACE") || strings.Contains(daemon.Log(), "panic") || d.t.Failed() {
			d.t.Errorf("the end of the daemon's log:\n%s", daemon.Log()[max(0, len(daemon.Log())-20_000):])
		}
	})
	d.nc, d.js, d.Space = connect(d.t, daemon.NATS, d.options...)
}

func connect(t *testing.T, url string, options ...nats.Option) (*nats.Conn, jetstream.JetStream, client.Space) {
	nc := must(nats.Connect(url, append([]nats.Option{nats.NoReconnect()}, options...)...))
	t.Cleanup(nc.Close)
	return nc, must(jetstream.New(nc)), must(client.New(nc, client.Options{})).Space(api.DefaultSpace)
}

func (d *deployment) crash() {
	d.t.Helper()
	d.Kill()
	d.start()
}

func (d *deployment) cli(stdin string, args ...string) outcome {
	d.t.Helper()
	return run(d.t, stdin, append(args, "--server", d.NATS)...)
}

// send publishes one message to a space, and returns a request that waits for it.
func (d *deployment) send(space string, events ...string) api.Request {
	d.t.Helper()
	ack, err := d.js.Publish(d.t.Context(), "embedd.events."+space, []byte(strings.Join(events, "\n")))
	check(d.t, err)
	return api.Request{MinSeq: ack.Sequence}
}

func (d *deployment) solve(after api.Request) api.Snapshot {
	d.t.Helper()
	reply, err := d.Solve(d.t.Context(), api.SolveRequest{Request: after, Wait: true})
	check(d.t, err)
	return *reply.Snapshot
}

func (d *deployment) status(after api.Request) *api.StatusReply {
	d.t.Helper()
	reply, err := d.Status(d.t.Context(), api.StatusRequest{Request: after})
	check(d.t, err)
	return reply
}

func (d *deployment) nodes(after api.Request) (nodes []api.Node) {
	d.t.Helper()
	for n, err := range d.AllNodes(d.t.Context(), api.ListRequest{Request: after}) {
		check(d.t, err)
		nodes = append(nodes, n)
	}
	return nodes
}

// fetch makes an HTTP request; headers are names and values by turns.
func (d *deployment) fetch(method, path, body string, headers ...string) (int, string) {
	d.t.Helper()
	request := must(http.NewRequestWithContext(d.t.Context(), method, d.HTTP+path, strings.NewReader(body)))
	for pair := range slices.Chunk(headers, 2) {
		if request.Header.Set(pair[0], pair[1]); pair[0] == "Host" {
			request.Host = pair[1]
		}
	}
	response, err := http.DefaultClient.Do(request)
	check(d.t, err)
	defer response.Body.Close()
	return response.StatusCode, string(must(io.ReadAll(response.Body)))
}

// stored returns all messages of a stream so far.
func stored[T any](d *deployment, name string) (all []T) {
	stream := must(d.js.Stream(d.t.Context(), name))
	for seq := uint64(1); seq <= stream.CachedInfo().State.LastSeq; seq++ {
		all = append(all, decode[T](string(must(stream.GetMsg(d.t.Context(), seq)).Data)))
	}
	return all
}

func decode[T any](text string) (v T) {
	if err := json.Unmarshal([]byte(text), &v); err != nil {
		panic(fmt.Sprintf("%v in %q", err, text))
	}
	return v
}

func edge(a, b any, more ...string) string {
	return fmt.Sprintf(`{"op":"edge","source":"%v","target":"%v"%s}`, a, b, strings.Join(more, ""))
}

// mesh returns the edges of the nodes from lo up to hi in a grid ten wide.
func mesh(lo, hi int) (events []string) {
	for i := lo; i < hi; i++ {
		if i%10 > 0 {
			events = append(events, edge(i, i-1))
		}
		if i >= 10 {
			events = append(events, edge(i, i-10))
		}
	}
	return events
}
