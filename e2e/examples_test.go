package e2e

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/embedd/embedd/internal/testkit/testbed"
)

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

func TestTheExamplesInTheManualRun(t *testing.T) {
	t.Parallel()
	manual := string(must(os.ReadFile(filepath.Join(testbed.Root(), "docs", "examples.md"))))
	for _, c := range []struct {
		language, needs, file, command string
		want                           []string
	}{
		{"bash", "nats", "nats.sh", "bash -e", []string{`"id":"ada"`, `"snapshot":`, "\n" + `{"space":"team","epoch":1`}},
		{"sh", "curl", "curl.sh", "sh -e", []string{`"rejected":[]`, `"id":"bob"`, `"snapshot":`, "id,x,y,team", "event: map"}},
		{"go", "go", "main.go", "go run", []string{"ada is at [", "version 1"}},
		{"python", "python3", "mirror.py", "python3", []string{"ada is at [", " has ['ada', 'bob']"}},
		{"js", "node", "watch.mjs", "node", []string{"ada is at [", "version 1"}},
	} {
		t.Run(c.needs, func(t *testing.T) {
			t.Parallel()
			program(t, c.needs)
			file := tempFile(t, c.file, regexp.MustCompile("(?s)```" + c.language + "\n(.*?)```").FindStringSubmatch(manual)[1])
			if modules := os.Getenv("EMBEDD_TEST_NODE_MODULES"); c.needs == "node" && modules == "" {
				t.Skip("set EMBEDD_TEST_NODE_MODULES to a node_modules with the NATS client; .ci/run does")
			} else if c.needs == "node" {
				check(t, os.Symlink(modules, filepath.Join(filepath.Dir(file), "node_modules")))
			}
			d, words := serve(t), strings.Fields(c.command)
			ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
			defer cancel()
			command := exec.CommandContext(ctx, words[0], append(words[1:], file)...)
			command.Dir, command.WaitDelay = testbed.Root(), time.Second
			command.Env = append(os.Environ(), "NATS_URL="+d.NATS, "EMBEDD_URL="+d.HTTP, "no_proxy=127.0.0.1")
			output, _ := command.CombinedOutput()
			outcome{stdout: string(output), status: command.ProcessState.ExitCode()}.expect(t, 0, c.want...)
		})
	}
}
