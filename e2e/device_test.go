package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/device/devicetest"
	"github.com/embedd/embedd/internal/num/points"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// deviceName is that of the device which --device gpu takes here.
func deviceName(t *testing.T) string { return devicetest.Driver(t).Info().Name }

// needPoCL is for tests that make the device fail through PoCL's variables.
func needPoCL(t *testing.T) {
	t.Helper()
	if _, err := os.Stat("/etc/OpenCL/vendors/pocl.icd"); err != nil || !strings.HasPrefix(deviceName(t), "pthread") && !strings.HasPrefix(deviceName(t), "cpu") {
		t.Skip("this test needs PoCL as the only device")
	}
}

// The graph of these tests is large enough to glide. It has four groups, by a node's number modulo 4.
const groupedNodes = 1000

func groupedEdges(write func(a, b int) string) (edges []string) {
	for i := range groupedNodes {
		edges = append(edges, write(i, (i+4)%groupedNodes), write(i, (i+4*(1+i*i%97))%groupedNodes))
	}
	return append(edges, write(0, 1), write(1, 2), write(2, 3))
}

func groupedFile(t *testing.T) string {
	return tempFile(t, "edges.csv", "source,target\n"+strings.Join(groupedEdges(func(a, b int) string { return fmt.Sprintf("%d,%d", a, b) }), "\n"))
}

func groupedEvents() []string { return groupedEdges(func(a, b int) string { return edge(a, b) }) }

// expectGroups fails unless nearly every node lies nearest to one of its own group.
func expectGroups(t *testing.T, at map[int][]float32) {
	t.Helper()
	right := 0
	for i, own := range at {
		nearest := (i + 1) % groupedNodes
		for j, other := range at {
			if j != i && points.Squared(own, other) < points.Squared(own, at[nearest]) {
				nearest = j
			}
		}
		if nearest%4 == i%4 {
			right++
		}
	}
	if right < groupedNodes*97/100 {
		t.Errorf("%d of %d nodes lie with their group", right, len(at))
	}
}

func printedMap(csv string) map[int][]float32 {
	at := map[int][]float32{}
	for _, line := range strings.Fields(csv)[1:] {
		id, point := 0, make([]float32, 2)
		must(fmt.Sscanf(line, "%d,%g,%g", &id, &point[0], &point[1]))
		at[id] = point
	}
	return at
}

func (d *deployment) numberedMap(after api.Request) map[int][]float32 {
	at := map[int][]float32{}
	for _, n := range d.nodes(after) {
		at[decode[int](n.ID)] = n.Coords
	}
	return at
}

// runWith runs the binary with one more variable. All that it prints counts as stderr, and map.csv as stdout.
func runWith(t *testing.T, variable string, args ...string) outcome {
	folder := t.TempDir()
	ran := runIn(t, folder, append(os.Environ(), variable), append([]string{binary}, args...)...)
	written, _ := os.ReadFile(filepath.Join(folder, "map.csv"))
	return outcome{stdout: string(written), stderr: ran.stdout, status: ran.status}
}

func TestEmbedMakesAMapOnADevice(t *testing.T) {
	t.Parallel()
	name, file := deviceName(t), groupedFile(t)
	expectGroups(t, printedMap(run(t, "", "embed", file, "--device", "gpu").expect(t, 0, "on the device "+name+"\n").stdout))
	run(t, "a,b\nb,c\nc,d\n", "embed", "-", "--device", "gpu").expect(t, 0, "on the device "+name+"\n")
	run(t, "", "embed", file).expect(t, 0, "on the device cpu\n")
	run(t, "", "embed", file, "--device", "cuda").expect(t, 2, "auto, cpu or gpu")
}

func TestTheDaemonAndAWorkerSolveOnADevice(t *testing.T) {
	t.Parallel()
	name, d := deviceName(t), serve(t, config(t, "device: gpu\ndefaults: {resolve: {auto: false}}"))
	solved := d.solve(d.send("default", groupedEvents()...))
	expectGroups(t, d.numberedMap(api.Request{MinSeq: solved.AppliedSeq}))
	eventually(t, "the log names the device", func() bool { return strings.Contains(d.Log(), `"effort":"fresh","device":"`+name+`"`) })
	var more []string
	for i := range groupedNodes / 4 {
		more = append(more, edge(4*i, (4*i+40)%groupedNodes))
	}
	if again := d.solve(d.send("default", more...)); solved.Device != name || again.Device != name || again.Frame != solved.Frame {
		t.Errorf("the first map is by %q, and the next is %+v", solved.Device, again)
	}
	check(t, d.Stop())

	d = serve(t, manual(t), "--device", "cpu")
	if solved := d.solve(d.send("default", mesh(0, 30)...)); solved.Device != "cpu" {
		t.Errorf("the daemon's own map is by %q", solved.Device)
	}
	worker := must(testbed.Start(exec.CommandContext(t.Context(), binary, "worker", "--nats", d.NATS, "--device", "gpu")))
	defer worker.Kill()
	sent := d.send("default", append([]string{`{"op":"drop"}`}, groupedEvents()...)...)
	eventually(t, "the worker is a member", func() bool { return len(d.status(sent).Members) == 2 })
	if solved = d.solve(sent); solved.Device != name {
		t.Errorf("the worker's map is by %q", solved.Device)
	}
	expectGroups(t, d.numberedMap(api.Request{MinSeq: solved.AppliedSeq}))
}

func TestWithoutADriverOnlyTheCPUSolves(t *testing.T) {
	t.Parallel()
	needPoCL(t)
	none, file := "OCL_ICD_VENDORS="+t.TempDir(), groupedFile(t)
	if auto := runWith(t, none, "embed", file, "-o", "map.csv").expect(t, 0, "on the device cpu"); auto.stdout != run(t, "", "embed", file, "--device", "cpu").stdout {
		t.Error("auto and cpu give different maps")
	}
	for _, args := range [][]string{{"embed", file}, {"serve", "--http", "off", "--nats-listen", "127.0.0.1:0"}} {
		runWith(t, none, append(args, "--device", "gpu")...).expect(t, 1, "no GPU was found", "clinfo")
	}
}

func TestTheCPUTakesOverFromADeviceThatFailsOrErrs(t *testing.T) {
	t.Parallel()
	needPoCL(t)
	file := groupedFile(t)
	want := run(t, "", "embed", file, "--device", "cpu").stdout
	// The second stands for a faulty compiler: the kernels take the number of an axis for a factor.
	for flags, cause := range map[string]string{"-Dfactor=+": "do not compile", "-Dfactor=c": "wrong result"} {
		got := runWith(t, "POCL_EXTRA_BUILD_FLAGS="+flags, "embed", file, "-o", "map.csv", "--device", "gpu").expect(t, 0, "the CPU takes over the layout", cause, "on the device cpu\n")
		if got.stdout != want {
			t.Errorf("with %s, the map is not the CPU's", flags)
		}
	}
	command := exec.CommandContext(t.Context(), binary, "serve", "--data", t.TempDir(), "--http", "off", "--nats-listen", "127.0.0.1:0", "--device", "gpu", manual(t))
	command.Env = append(os.Environ(), "POCL_EXTRA_BUILD_FLAGS=-Dfactor=+")
	d := &deployment{t: t, Daemon: must(testbed.Start(command))}
	defer d.Kill()
	d.nc, d.js, d.Space = connect(t, d.NATS)
	solved := d.solve(d.send("default", groupedEvents()...))
	if expectGroups(t, d.numberedMap(api.Request{MinSeq: solved.AppliedSeq})); solved.Device != "cpu" {
		t.Errorf("the map is by %q", solved.Device)
	}
	eventually(t, "the log says so", func() bool { return strings.Contains(d.Log(), "the CPU takes over the layout") })
}
