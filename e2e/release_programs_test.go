package e2e

// These tests hold that a program written against a release keeps working. The latest
// release stands for all, since it passed them against the one before.

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/embedd/embedd/configs"
)

func TestAReleasesCommandLineWorksWithThisDaemon(t *testing.T) {
	latestRelease(t, func(t *testing.T, r release) {
		d := serve(t, manual(t))
		cli := func(stdin, args string) outcome {
			t.Helper()
			return r.run(t, stdin, append(strings.Fields(args), "--server", d.NATS)...)
		}
		cli(strings.Join(mesh(0, 40), "\n"), "load -").expect(t, 0, "40 nodes")
		cli("", "solve --wait --json").expect(t, 0, `"version":1`)
		cli("source,target,weight\n0,new,2\n", "load - --add").expect(t, 0, "41 nodes")
		cli(edge(1, 2, `,"wieght":2`), "load -").expect(t, 1, "refused", "wieght")
		cli("id,v1,v2\na,0,1\nb,0,2\nc,5,5\n", "load - --vectors --space vectors").expect(t, 0, "3 nodes")
		for _, c := range []struct{ args, want string }{
			{args: "coords new --json", want: `"state":"placed"`},
			{args: "configure keep=5", want: ""},
			{args: "solve --wait --json", want: `"version":2`},
			{args: "status --json", want: `"keep":5`},
			{args: "status", want: "41"},
			{args: "coords new --json", want: `"state":"solved"`},
			{args: "near 0 -k 40 --json", want: `"id":"new"`},
			{args: "near a --original -k 1 --space vectors --json", want: `"id":"b"`},
			{args: "list --version 1 --json", want: `"id":"39"`},
			{args: "edges new --json", want: `"weight":2`},
			{args: "project 1 2 --json", want: `"coords":[`},
			{args: "snapshots --json", want: `"version":1`},
			{args: "diff --json", want: `"added":1`},
			{args: "report --json", want: `"distortion"`},
			{args: "rejected --json", want: `"wieght"`},
			{args: "export", want: "\nnew,"},
			{args: "export --format graphml", want: `<data key="weight">2</data>`},
			{args: "plot --format svg -o -", want: "41 nodes"},
		} {
			cli("", c.args).expect(t, 0, c.want)
		}
		cli("", "coords 0 --space absent").expect(t, 1, "absent")
		expectWatching(r, d)

		cli("a b\nb c\n", "load - --replace").expect(t, 0, "3 nodes and 2 edges")
	})
}

// expectWatching has the release watch a space with two snapshots gain a node and a third.
func expectWatching(r release, d *deployment) {
	ctx, cancel := context.WithTimeout(d.t.Context(), time.Minute)
	command := exec.CommandContext(ctx, string(r), "watch", "--all", "--placed", "--json", "--server", d.NATS)
	lines := bufio.NewScanner(must(command.StdoutPipe()))
	check(d.t, command.Start())
	defer func() {
		cancel()
		_ = command.Wait() // it was killed
	}()
	await := func(texts ...string) {
		for lines.Scan() {
			lacks := func(text string) bool { return !strings.Contains(lines.Text(), text) }
			if !slices.ContainsFunc(texts, lacks) {
				return
			}
		}
		d.t.Fatalf("watch did not show %q", texts)
	}
	await(`"version":2`, `"trigger"`)
	sent := d.send("default", edge(0, "watched"))
	await(`"id":"watched"`)
	d.solve(sent)
	await(`"version":3`, `"trigger"`)
}

var (
	commandInHelp = regexp.MustCompile(`(?m)^  ([a-z]+)  +[A-Z]`)
	flagInHelp    = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)(?: (\w+))?  `)
)

func TestAReleasesFlagsAreAccepted(t *testing.T) {
	latestRelease(t, func(t *testing.T, r release) {
		// A command checks its flags before it shows its help.
		run(t, "", "serve", "--frobnicate", "--help").expect(t, 2)
		flags := 0
		for _, command := range commandInHelp.FindAllStringSubmatch(r.run(t, "", "--help").stdout, -1) {
			name := command[1]
			args := append([]string{name}, everyFlag(r.run(t, "", name, "--help").stdout)...)
			run(t, "", args...).expect(t, 0, "embedd "+name)
			flags += len(args) - 1
		}
		if flags < 300 {
			t.Errorf("found only %d flags in the release's help", flags)
		}
	})
}

// everyFlag returns the flags of a help text, long and short, with values of their types.
func everyFlag(help string) (args []string) {
	for _, match := range flagInHelp.FindAllStringSubmatch(help, -1) {
		short, long, kind := match[1], match[2], match[3]
		value := "=1"
		switch kind {
		case "":
			value = ""
		case "duration":
			value = "=1s"
		}
		args = append(args, long+value)
		if short != "" {
			args = append(args, short+value)
		}
	}
	return args
}

func TestReleasedConfigKeysAreAccepted(t *testing.T) {
	c, err := configs.Load(filepath.Join("testdata", "released-keys.yaml"))
	check(t, err)
	if c.Limits.Memory != 300_000_000 || c.RetryWindow != 3*time.Minute || len(c.Spaces) != 1 || len(c.Sources) == 0 {
		t.Errorf("got %+v", c)
	}
}

func TestAReleasesSettingsAreAccepted(t *testing.T) {
	latestRelease(t, func(t *testing.T, r release) {
		old := r.serve(t, t.TempDir(), manual(t))
		old.status(old.send("default", edge(1, 2)))
		_, status := old.fetch("GET", "/v1/spaces/default/status", "")
		settings := decode[struct{ Settings json.RawMessage }](status).Settings

		d := serve(t, config(t, fmt.Sprintf("defaults: %s", settings)))
		d.status(d.send("default", fmt.Sprintf(`{"op":"configure","settings":%s}`, settings), edge(1, 2)))
		_, status = d.fetch("GET", "/v1/spaces/default/status", "")
		want := decode[any](fmt.Sprintf(`{"rejected":0,"settings":%s}`, settings))
		if !includes(decode[any](status), want) {
			t.Errorf("the settings %s give %s", settings, status)
		}
	})
}

// openAPI is what a program relies on in /openapi.json.
type openAPI struct {
	Paths map[string]map[string]struct {
		Parameters []struct{ Name, In string }
	}
	Components struct {
		Schemas map[string]struct{ Properties map[string]any }
	}
}

// names lists the routes, their parameters, and the fields of the schemas.
func (o openAPI) names() (names []string) {
	for path, methods := range o.Paths {
		for method, operation := range methods {
			names = append(names, fmt.Sprintf("the route %s %s", method, path))
			for _, p := range operation.Parameters {
				names = append(names, fmt.Sprintf("the %s parameter %s of %s %s", p.In, p.Name, method, path))
			}
		}
	}
	for name, schema := range o.Components.Schemas {
		for field := range schema.Properties {
			names = append(names, fmt.Sprintf("the field %s of %s", field, name))
		}
	}
	return names
}

func describe(d *deployment) openAPI {
	_, body := d.fetch("GET", "/openapi.json", "")
	return decode[openAPI](body)
}

func TestAReleasesRoutesExist(t *testing.T) {
	latestRelease(t, func(t *testing.T, r release) {
		released := describe(r.serve(t, t.TempDir()))
		if len(released.Paths) < 15 {
			t.Fatalf("the release describes only %d routes", len(released.Paths))
		}
		d := serve(t, manual(t))
		current := describe(d).names()
		for _, name := range released.names() {
			if !slices.Contains(current, name) {
				t.Errorf("%s is gone", name)
			}
		}

		d.solve(d.send("default", mesh(0, 30)...))
		d.solve(d.send("default", mesh(30, 40)...))
		for path, methods := range released.Paths {
			for method := range methods {
				expectRoute(d, strings.ToUpper(method), strings.ReplaceAll(path, "{space}", "default"))
			}
		}
	})
}

// expectRoute fails unless a bare request succeeds, or is refused for what it lacks.
func expectRoute(d *deployment, method, path string) {
	response, err := http.DefaultClient.Do(must(http.NewRequestWithContext(d.t.Context(), method, d.HTTP+path, nil)))
	check(d.t, err)
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK && response.StatusCode != http.StatusBadRequest {
		d.t.Errorf("%s %s gives %d: %s", method, path, response.StatusCode, must(io.ReadAll(response.Body)))
	}
}
