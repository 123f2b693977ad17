//go:build unix

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/embedd/embedd/internal/testkit/testbed"
)

// guideBlock matches a block of code, and the name of a file if the sentence before ends with one.
var guideBlock = regexp.MustCompile("(?s)(?:as `([\\w.]+)`:\n\n)?```(\\w+)\n(.*?)```")

// TestTheGuidesWorkAsTyped follows each in an empty folder. It saves the files, runs the commands, and
// looks for each piece of a text block in what the commands before it have printed. Only the ports differ.
func TestTheGuidesWorkAsTyped(t *testing.T) {
	t.Parallel()
	for _, path := range must(filepath.Glob(filepath.Join(testbed.Root(), "docs", "guides", "*.md"))) {
		t.Run(strings.TrimSuffix(filepath.Base(path), ".md"), func(t *testing.T) {
			t.Parallel()
			guide := string(must(os.ReadFile(path)))
			if strings.Contains(guide, "\nnats ") {
				program(t, "nats")
			}
			web, bus := must(testbed.FreeAddress(t.Context())), must(testbed.FreeAddress(t.Context()))
			environment := append(pythonEnvironment(t), "PATH="+filepath.Dir(binary)+":"+os.Getenv("PATH"),
				"EMBEDD_HTTP="+web, "EMBEDD_URL=http://"+web, "EMBEDD_NATS_LISTEN="+bus, "NATS_URL=nats://"+bus)
			folder, printed, checked := t.TempDir(), outcome{}, 0
			for _, block := range guideBlock.FindAllStringSubmatch(strings.ReplaceAll(guide, "127.0.0.1:8080", web), -1) {
				switch name, language, text := block[1], block[2], block[3]; {
				case name != "":
					check(t, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
				case language == "text":
					printed.expect(t, 0, strings.FieldsFunc(text, func(r rune) bool { return r == '\n' || r == '…' })...)
					checked++
				case language != "sh":
					t.Fatalf("this block is neither saved nor run:\n%s", text)
				case strings.HasSuffix(text, " &\n"):
					command := exec.CommandContext(t.Context(), "sh", "-c", "exec "+strings.TrimSuffix(text, " &\n"))
					command.Dir, command.Env = folder, environment
					if strings.HasPrefix(text, "embedd serve") {
						t.Cleanup(must(testbed.Start(command)).Kill)
					} else {
						check(t, command.Start())
						t.Cleanup(func() { _ = command.Wait() }) // the test's context has killed it
					}
				default:
					printed = runIn(t, folder, environment, "bash", "-e", "-o", "pipefail", "-c", text).expect(t, 0)
					t.Log(text, printed.stdout)
				}
			}
			if checked == 0 {
				t.Error("the guide shows no result")
			}
		})
	}
}
