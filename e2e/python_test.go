package e2e

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/embedd/embedd/internal/testkit/testbed"
)

var pythonClient = filepath.Join(testbed.Root(), "clients", "python")

// installClient installs the Python client once, beside the binary. It goes by way of a source package,
// of which pip makes a wheel, so the tests miss any file that either would lack.
var installClient = sync.OnceValues(func() ([]byte, error) {
	copied := filepath.Join(filepath.Dir(binary), "client") // setuptools builds within the folder
	if err := os.CopyFS(copied, os.DirFS(pythonClient)); err != nil {
		return nil, err
	}
	command := exec.CommandContext(context.Background(), "sh", "-ec", `
		python3 -c 'from setuptools import build_meta; build_meta.build_sdist("../package")'
		python3 -m pip install --no-index --no-deps --no-build-isolation --no-cache-dir --target ../python ../package/*.tar.gz`)
	command.Dir = copied
	return command.CombinedOutput()
})

const pythonModules = "setuptools.command.bdist_wheel, pip, pandas, pytest" // setuptools fails after pip

var hasPythonModules = sync.OnceValue(func() bool {
	return exec.CommandContext(context.Background(), "python3", "-c", "import "+pythonModules).Run() == nil
})

// needClient makes sure that python3 imports the client in the environment of withClient, or skips the test.
func needClient(t *testing.T) {
	t.Helper()
	if installed {
		return
	}
	if !hasPythonModules() {
		t.Skipf("this needs python3 with %s; .ci/run installs them", pythonModules)
	}
	if output, err := installClient(); err != nil {
		t.Fatalf("installing the client: %v\n%s", err, output)
	}
}

// withClient returns an environment for python3. The client is there only after needClient.
func withClient() []string {
	return append(os.Environ(), "PYTHONPATH="+filepath.Join(filepath.Dir(binary), "python"), "PYTHONDONTWRITEBYTECODE=1", "no_proxy=127.0.0.1")
}

// pythonEnvironment returns one in which python3 imports the client, or skips the test.
func pythonEnvironment(t *testing.T) []string {
	t.Helper()
	needClient(t)
	return withClient()
}

// runIn runs a program in a folder, and gives all that it prints as stdout.
func runIn(t *testing.T, folder string, environment []string, words ...string) outcome {
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Minute)
	defer cancel()
	command := exec.CommandContext(ctx, words[0], words[1:]...)
	command.Dir, command.Env, command.WaitDelay = folder, environment, time.Second
	output, _ := command.CombinedOutput()
	return outcome{stdout: string(output), status: command.ProcessState.ExitCode()}
}

func TestThePythonClient(t *testing.T) {
	t.Parallel()
	environment := pythonEnvironment(t)
	d := &deployment{t: t, data: t.TempDir(), args: []string{"--write-token", "clé"}, options: []nats.Option{nats.Token("clé")}}
	d.start()
	environment = append(environment, "EMBEDD_URL="+d.HTTP, "EMBEDD_TOKEN=clé")
	o := runIn(t, t.TempDir(), environment, "python3", "-m", "pytest", "-q", "--tb=short", "-p", "no:cacheprovider", filepath.Join(pythonClient, "tests"))
	if o.status != 0 || strings.Contains(o.stdout, "skipped") {
		t.Error(o.stdout)
	}
}

func TestANotebookCellShowsTheLivePage(t *testing.T) {
	t.Parallel()
	environment, d := pythonEnvironment(t), serve(t)
	d.ask("GET", "cell/status?min_seq="+fmt.Sprint(d.send("cell", mesh(0, 300)...).MinSeq))
	cell := runIn(t, t.TempDir(), append(environment, "EMBEDD_URL="+d.HTTP), "python3", "-c", "import embedd; print(embedd.Space('cell')._repr_html_())").expect(t, 0, "<iframe")
	notebook := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>", cell.stdout) }))
	defer notebook.Close()
	browse(t, notebook.URL, false).settled("the cell shows the map", somePoints)
}
