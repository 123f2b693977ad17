package e2e

import (
	"bufio"
	"bytes"
	"fmt"
	"os/exec"
	"testing"

	"github.com/embedd/embedd/internal/testkit/testbed"
)

// outliving is a program that runs on while its daemon is replaced. Each input() waits for the test.
const outliving = `
import warnings, embedd

spaces = [embedd.Space("a", timeout=5) for _ in range(4)]
asker, exporter, solver, writer = spaces
writer.configure(resolve={"auto": False})
writer.add_edges([(1, 2)])
writer.solve()
input("take a backup\n")

for k in range(20):
    for space in spaces:
        space.add_edges([(1, f"lost {k}")])
writer.solve(), writer.solve()
snapshots = writer.watch(timeout=30)
input("restore it\n")

with warnings.catch_warnings(record=True) as warned:
    warnings.simplefilter("always")
    for _ in range(2):
        assert asker.status()["nodes"] == 2
    assert len(warned) == 1 and "may be lost" in str(warned[0].message)
assert sorted(exporter.to_array()[0]) == ["1", "2"]
solved = solver.solve()
assert next(snapshots) == solved and (solved["epoch"], solved["version"]) == (2, 2)
writer.add_edges([(1, 3)], wait=False)
assert len(writer.nodes()) == 3
input("start from nothing\n")

writer.add_edges([(8, 9)])
assert len(writer.nodes()) == 2
assert (first := next(snapshots))["version"] == 1 and first["nodes"] == 2
`

func TestThePythonClientGoesOnAfterARestore(t *testing.T) {
	t.Parallel()
	environment, address := pythonEnvironment(t), "--http="+must(testbed.FreeAddress(t.Context()))
	d := serve(t, address)
	var complaints bytes.Buffer
	python := exec.CommandContext(t.Context(), "python3", "-c", outliving)
	environment = append(environment, "EMBEDD_URL="+d.HTTP)
	python.Env, python.Stderr = environment, &complaints
	answers, requests := must(python.StdinPipe()), bufio.NewScanner(must(python.StdoutPipe()))
	check(t, python.Start())

	var backup string
	for requests.Scan() {
		data := t.TempDir()
		switch requests.Text() {
		case "take a backup":
			backup = d.cli("", "backup", "-").expect(t, 0).stdout
		case "restore it":
			run(t, backup, "restore", "-", "--data", data).expect(t, 0)
			fallthrough
		default:
			d.Kill()
			d = serveFolder(t, data, address)
		}
		fmt.Fprintln(answers)
	}
	if err := python.Wait(); err != nil {
		t.Errorf("%v\n%s", err, &complaints)
	}
}
