//go:build unix

package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tidwall/gjson"

	"github.com/embedd/embedd/configs"
	"github.com/embedd/embedd/internal/testkit/modelserver"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// walkthrough follows the blocks of one page of the manual.
type walkthrough struct {
	t *testing.T
	// folder is where the examples run. private has what they should not see.
	folder, private string
	environment     []string
	// addresses has the test's own for each that the manual may name.
	addresses map[string]string
	daemon    *testbed.Daemon
	python    func(code string) bool
	// screen has all that was printed, the latest block's from an offset on. That still grows if the block has left a command running.
	screen  *os.File
	offset  int
	growing bool
}

func newWalkthrough(t *testing.T) *walkthrough {
	web, bus := must(testbed.FreeAddress(t.Context())), must(testbed.FreeAddress(t.Context()))
	model := address.FindStringSubmatch(modelserver.Start(t, modelserver.Habits{}).URL)[2]
	w := &walkthrough{t: t, folder: t.TempDir(), private: t.TempDir()}
	w.addresses = map[string]string{"127.0.0.1:8080": web, "127.0.0.1:4222": bus, "127.0.0.1:11434": model}
	// A developer's variables may lead to a real daemon.
	w.environment = slices.DeleteFunc(withClient(), func(v string) bool { return strings.HasPrefix(v, "EMBEDD_") || strings.HasPrefix(v, "NATS_") })
	w.environment = append(w.environment, "PATH="+filepath.Dir(binary)+":"+os.Getenv("PATH"),
		"EMBEDD_HTTP="+web, "EMBEDD_URL=http://"+web, "EMBEDD_NATS_LISTEN="+bus, "NATS_URL=nats://"+bus, "PRIVATE="+w.private)
	w.write(w.private, "variables", "")
	w.screen = must(os.Create(filepath.Join(w.private, "screen")))
	t.Cleanup(func() { w.screen.Close() })
	return w
}

func (w *walkthrough) startWithSamples() {
	writeSamples(w.t, w.folder)
	w.perform(codeBlock{language: "sh", text: `embedd serve --data "$PRIVATE/data"
embedd load edges.csv --nodes nodes.csv
embedd solve --wait`})
}

var (
	savedAs     = regexp.MustCompile("\\bas\\s`([\\w.-]+)`:$")
	needs       = regexp.MustCompile(`<!-- (needs .*) -->$`)
	commandLine = regexp.MustCompile(`(?m)^(?:\w+=\S+ )*embedd (\S+)([^#|&;<>\n]*)`)
)

func (w *walkthrough) follow(b codeBlock) {
	switch name, need := savedAs.FindStringSubmatch(b.lead), needs.FindStringSubmatch(b.lead); {
	case need != nil:
		w.t.Log("not run:", need[1])
		w.checkFlags(b.text)
	case name != nil:
		w.write(w.folder, name[1], w.redirect(b.text))
	case b.language == "yaml":
		_, err := configs.Load(w.write(w.private, "config.yaml", b.text))
		check(w.t, err)
	case b.language == "json":
		w.checkJSON(b.text)
	case b.language == "text":
		w.expectOnScreen(strings.FieldsFunc(b.text, func(c rune) bool { return c == '\n' || c == '…' }))
	default:
		w.perform(b)
	}
}

func (w *walkthrough) checkFlags(script string) {
	for _, command := range commandLine.FindAllStringSubmatch(strings.ReplaceAll(script, "\\\n", ""), -1) {
		run(w.t, "", append([]string{command[1], "--help"}, strings.Fields(command[2])...)...).expect(w.t, 0)
	}
}

func (w *walkthrough) checkJSON(text string) {
	for values := json.NewDecoder(strings.NewReader(text)); values.InputOffset() < int64(len(strings.TrimRight(text, " \n"))); {
		check(w.t, values.Decode(new(any)))
	}
	if gjson.Get(text, "op").Exists() || gjson.Get(text, "0.op").Exists() {
		status, reply := serve(w.t).fetch("POST", "/v1/spaces/default/events?wait=true", text)
		outcome{stdout: reply, status: status}.expect(w.t, 200, `"rejected":[]`)
	}
}

func (w *walkthrough) expectOnScreen(pieces []string) {
	missing := func(piece string) bool { return !strings.Contains(w.printed(), piece) }
	if w.growing {
		eventually(w.t, fmt.Sprintf("%q is printed", pieces), func() bool { return !slices.ContainsFunc(pieces, missing) })
	}
	if lacking := slices.IndexFunc(pieces, missing); lacking >= 0 {
		w.t.Fatalf("%q is not in what was printed:\n%s", pieces[lacking], w.printed())
	}
}

func (w *walkthrough) printed() string { return string(must(os.ReadFile(w.screen.Name()))[w.offset:]) }

// refusal finds the daemon's, since curl and nats print it and succeed.
var refusal = regexp.MustCompile(`"error": ?\{|"rejected":\[\{`)

// perform runs a block.
func (w *walkthrough) perform(b codeBlock) {
	w.offset, w.growing = w.offset+len(w.printed()), false
	var ok bool
	for _, line := range inACheckout.FindAllString(b.text, -1) {
		w.t.Log("not run:", line)
	}
	switch text := w.redirect(inACheckout.ReplaceAllString(b.text, "")); b.language {
	case "sh", "bash":
		ok = w.typeIn(text)
	case "python":
		ok = w.runPython(text)
	case "go":
		w.write(w.private, "main.go", text)
		ok = w.shell(fmt.Sprintf(`go build -C %q -o "$PRIVATE/main" "$PRIVATE/main.go"; "$PRIVATE/main"`, testbed.Root()))
	case "js":
		modules := os.Getenv("EMBEDD_TEST_NODE_MODULES")
		if modules == "" {
			w.t.Skip("set EMBEDD_TEST_NODE_MODULES to a node_modules with the NATS client; .ci/run does")
		}
		w.write(w.private, "main.mjs", text)
		ok = w.shell(fmt.Sprintf(`ln -sfn %q "$PRIVATE/node_modules"; node "$PRIVATE/main.mjs"`, modules))
	default:
		w.t.Fatalf("a block of %s is neither saved nor run", b.language)
	}
	failed, mustFail := !ok || refusal.MatchString(w.printed()), strings.HasSuffix(b.lead, "<!-- fails -->")
	if failed != mustFail {
		w.t.Fatalf("failed: %v, want %v\n%s\nprinted:\n%s", failed, mustFail, b.text, w.printed())
	}
}

var address = regexp.MustCompile(`(\w+://|\b)((?:[\d.]{7,}|localhost):\d+)|\w+://[\w.:-]+`)

// redirect puts the test's addresses in place of the manual's.
func (w *walkthrough) redirect(text string) string {
	return address.ReplaceAllStringFunc(text, func(found string) string {
		parts := address.FindStringSubmatch(found)
		own, ok := w.addresses[parts[2]]
		if !ok {
			w.t.Fatalf("the test has nothing at %s; mark the block with <!-- needs WHAT -->", found)
		}
		return parts[1] + own
	})
}

var (
	// inACheckout matches the lines that build and install. scripts/try-install tries what they do.
	inACheckout = regexp.MustCompile(`(?m)^(go run \./|go test|go install|pip install).*`)
	// lasting matches a line whose command does not end by itself.
	lasting = regexp.MustCompile(`(?m)^((?:\w+=\S+ )*embedd (?:(serve|demo)|watch)\b(?:\\\n|[^#&\n])*|[^#\n]*[^#&\n]&) *&? *(?:#.*)?$`)
	helper  = regexp.MustCompile(`(?m)(?:^|[(|] *|; )(curl|nats|jq|node|python3) `)
)

// typeIn runs a script. It leaves what does not end by itself in the background, and a daemon takes the place of the one before.
func (w *walkthrough) typeIn(script string) bool {
	at := lasting.FindStringSubmatchIndex(script)
	if at == nil {
		return w.shell(script)
	}
	if !w.shell(script[:at[0]]) {
		return false
	}
	line, isDaemon := strings.TrimSuffix(script[at[2]:at[3]], "&"), at[4] >= 0
	if command := w.command(w.t.Context(), "exec env "+line); isDaemon {
		if w.daemon != nil {
			check(w.t, w.daemon.Stop())
		}
		command.Stderr = nil
		daemon, err := testbed.Start(command)
		check(w.t, err)
		w.daemon = daemon
		w.t.Cleanup(daemon.Kill)
	} else {
		w.checkFlags(line) // the test may end before it has read them
		w.start(command)
		w.growing = true
	}
	return w.typeIn(script[at[1]:])
}

// shell runs a script to its end, and keeps its variables for the next.
func (w *walkthrough) shell(script string) bool {
	ctx, cancel := context.WithTimeout(w.t.Context(), 3*time.Minute)
	defer cancel()
	return w.command(ctx, script+"\n"+`export -p >"$PRIVATE/variables"`).Run() == nil
}

// notebook runs the blocks that come on its input, and answers on file 3 after each.
const notebook = `
import json, os, sys
scope = {"__name__": "__main__"}
for block in sys.stdin:
    exec(json.loads(block), scope)
    os.write(3, b"\n")
`

func (w *walkthrough) runPython(code string) bool {
	if w.python == nil {
		answers, answer, err := os.Pipe()
		check(w.t, err)
		w.t.Cleanup(func() { answers.Close() })
		command := w.command(w.t.Context(), "python3 -u -c '"+notebook+"'")
		command.ExtraFiles = []*os.File{answer}
		blocks := json.NewEncoder(must(command.StdinPipe()))
		w.start(command)
		answer.Close()
		w.python = func(code string) bool {
			check(w.t, answers.SetReadDeadline(time.Now().Add(3*time.Minute)))
			check(w.t, blocks.Encode(code))
			_, err := answers.Read(make([]byte, 1))
			return err == nil
		}
	}
	return w.python(code)
}

// command returns a shell that prints on the screen, and that ends with all its children when the context does.
// It skips the test if the script calls a program that is not installed.
func (w *walkthrough) command(ctx context.Context, script string) *exec.Cmd {
	for _, name := range helper.FindAllStringSubmatch(script, -1) {
		if program(w.t, name[1]); name[1] == "python3" {
			needClient(w.t)
		}
	}
	command := exec.CommandContext(ctx, "bash", "-e", "-o", "pipefail", "-c", `. "$PRIVATE/variables"; set -a`+"\n"+script)
	command.Dir, command.Env, command.Stdout, command.Stderr = w.folder, w.environment, w.screen, w.screen
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGKILL) }
	return command
}

func (w *walkthrough) start(command *exec.Cmd) {
	check(w.t, command.Start())
	w.t.Cleanup(func() { _ = command.Wait() }) // the test's context has killed it
}

func (w *walkthrough) write(folder, name, text string) string {
	path := filepath.Join(folder, name)
	check(w.t, os.WriteFile(path, []byte(text), 0o600))
	return path
}
