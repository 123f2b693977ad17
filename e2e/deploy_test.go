//go:build linux

package e2e

import (
	"bytes"
	"debug/elf"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/tidwall/gjson"
	"go.yaml.in/yaml/v3"

	"github.com/embedd/embedd/internal/testkit/testbed"
)

func configFile(name string) string {
	return string(must(os.ReadFile(filepath.Join(testbed.Root(), "configs", name))))
}

// container stands in for one of the Dockerfile's image: an empty root with its binary and its folder.
type container struct {
	t      *testing.T
	root   string
	user   int
	final  string // the last stage of the Dockerfile
	env    []string
	chroot *syscall.SysProcAttr
}

func (c *container) instruction(name string) string {
	return regexp.MustCompile(`(?m)^` + name + ` (.*)$`).FindStringSubmatch(c.final)[1]
}

func newContainer(t *testing.T) *container {
	if os.Geteuid() != 0 || testing.Short() {
		t.Skip("it takes root to change the root and the user, and a build without cgo")
	}
	dockerfile := configFile("Dockerfile")
	c := &container{t: t, root: t.TempDir(), final: dockerfile[strings.LastIndex(dockerfile, "\nFROM scratch"):]}
	c.user = must(strconv.Atoi(strings.Split(c.instruction("USER"), ":")[0]))
	c.chroot = &syscall.SysProcAttr{Chroot: c.root, Credential: &syscall.Credential{Uid: uint32(c.user), Gid: uint32(c.user)}}
	// The test keeps to loopback, where the image listens on all addresses.
	c.env = strings.Fields(regexp.MustCompile(`0\.0\.0\.0:\d+`).ReplaceAllString(c.instruction("ENV"), "127.0.0.1:0"))
	build := regexp.MustCompile(`(?m)^RUN (.*go build.*)$`).FindStringSubmatch(dockerfile)[1]
	runIn(t, testbed.Root(), os.Environ(), "sh", "-c", strings.ReplaceAll(build, "/out/", c.root+"/")).expect(t, 0)
	data := filepath.Join(c.root, c.instruction("VOLUME"))
	check(t, errors.Join(os.Chmod(c.root, 0o755), os.Mkdir(data, 0o700), os.Chown(data, c.user, c.user)))
	return c
}

func (c *container) command(args []string, env ...string) *exec.Cmd {
	command := exec.CommandContext(c.t.Context(), decode[[]string](c.instruction("ENTRYPOINT"))[0], args...)
	command.Dir, command.SysProcAttr, command.Env = "/", c.chroot, slices.Concat(c.env, env)
	return command
}

func (c *container) mount(folder, name, text string) {
	check(c.t, os.MkdirAll(filepath.Join(c.root, folder), 0o755))
	check(c.t, os.WriteFile(filepath.Join(c.root, folder, name), []byte(text), 0o644))
}

// serve returns a daemon that has solved a map, with a token that may write.
func (c *container) serve(command *exec.Cmd, token string) *deployment {
	d := &deployment{t: c.t, Daemon: must(testbed.Start(command))}
	c.t.Cleanup(d.Kill)
	d.cli("a,b\nb,c\n", "load", "-", "--token", token).expect(c.t, 0, "3 nodes")
	d.cli("", "solve", "--wait", "--token", token).expect(c.t, 0)
	if status, _ := d.fetch("GET", "/v1/spaces/default/export?format=png", "", "Authorization", "Bearer "+token); status != 200 {
		c.t.Errorf("an export gives %d", status)
	}
	return d
}

// manifests returns the Kubernetes objects by their kinds; of several, the first.
func manifests() map[string]gjson.Result {
	objects := map[string]gjson.Result{}
	for decoder := yaml.NewDecoder(bytes.NewBufferString(configFile("kubernetes/embedd.yaml"))); ; {
		var object map[string]any
		if decoder.Decode(&object) != nil {
			return objects
		}
		if kind := object["kind"].(string); !objects[kind].Exists() {
			objects[kind] = gjson.ParseBytes(must(json.Marshal(object)))
		}
	}
}

func TestAStalledDaemonStaysInItsKubernetesService(t *testing.T) {
	objects := manifests()
	service := objects["Service"]
	if service.Get("metadata.name").Str != objects["StatefulSet"].Get("spec.serviceName").Str || !service.Get("spec.publishNotReadyAddresses").Bool() {
		t.Errorf("the service leaves out a daemon that is not ready: %s", service.Raw)
	}
}

func TestTheImagesBinaryRunsInAnEmptyRoot(t *testing.T) {
	t.Parallel()
	c := newContainer(t)
	file := must(elf.Open(filepath.Join(c.root, "embedd")))
	defer file.Close()
	if c.user == 0 || slices.ContainsFunc(file.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
		t.Fatal("the image runs as root, or its binary is not static")
	}
	d := c.serve(c.command(decode[[]string](c.instruction("CMD")), "EMBEDD_TOKEN=admin"), "admin")
	d.cli("", "backup", "-", "--token", "admin").expect(t, 0)
	check(t, d.Stop())

	// The same volume, as the StatefulSet runs it.
	objects := manifests()
	pod := objects["StatefulSet"].Get("spec.template.spec")
	spec := pod.Get("containers.0")
	mountOf := func(volume string) string { return spec.Get(`volumeMounts.#(name=="` + volume + `").mountPath`).Str }
	ports := strings.Trim(fmt.Sprint(decode[[]int](spec.Get("ports.#.containerPort").Raw)), "[]")
	if mountOf("data") != c.instruction("VOLUME") || int(pod.Get("securityContext.runAsUser").Int()) != c.user || ports != c.instruction("EXPOSE") {
		t.Error("the StatefulSet and the image differ in their volume, user or ports")
	}
	c.mount(mountOf("config"), "embedd.yaml", objects["ConfigMap"].Get(`data.embedd\.yaml`).Str)
	for _, right := range []string{"admin", "write", "read"} {
		c.mount(mountOf("tokens"), right, right)
	}
	d = c.serve(c.command(decode[[]string](spec.Get("args").Raw)), "write")
	for _, probe := range []string{"startupProbe", "livenessProbe", "readinessProbe"} {
		if status, body := d.fetch("GET", spec.Get(probe+".httpGet.path").Str, "", "Host", "any.name:8080"); status != 200 {
			t.Errorf("the %s gets %d: %s", probe, status, body)
		}
	}
	status, body := d.fetch("GET", "/v1/spaces/default/snapshots", "", "Host", "embedd.maps.svc.cluster.local:8080", "Authorization", "Bearer read")
	if status != 200 || !strings.Contains(body, `"version":2`) {
		t.Errorf("the service's name gives %d: %s", status, body)
	}
}

// dashboardQueries returns those of the panels, with values for Grafana's variables.
func dashboardQueries(t *testing.T) (queries []string) {
	dashboard := configFile("grafana/embedd.json")
	values := strings.NewReplacer("$job", "embedd", "$space", ".*", "$__rate_interval", "5m")
	for _, query := range gjson.Get(dashboard, "panels.#.targets.#.expr|@flatten").Array() {
		queries = append(queries, values.Replace(query.Str))
	}
	if !gjson.Valid(dashboard) || len(queries) < 10 {
		t.Fatal("the dashboard is damaged")
	}
	return queries
}

func TestTheAlertsFireAndTheDashboardsQueriesParse(t *testing.T) {
	t.Parallel()
	promtool, folder := program(t, "promtool"), filepath.Join(testbed.Root(), "configs", "prometheus")
	runIn(t, folder, nil, promtool, "test", "rules", "alerts_test.yaml").expect(t, 0, "SUCCESS")
	rules := "groups:\n- name: dashboard\n  rules:\n"
	for k, query := range dashboardQueries(t) {
		rules += fmt.Sprintf("  - {record: panel%d, expr: %q}\n", k, query)
	}
	runIn(t, folder, nil, promtool, "check", "rules", tempFile(t, "rules.yaml", rules)).expect(t, 0, "SUCCESS")
}

func TestEachAlertIsTestedAndInTheManual(t *testing.T) {
	alerts := func(pattern, text string) []string {
		found := map[string]bool{}
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
			found[match[1]] = true
		}
		return slices.Sorted(maps.Keys(found))
	}
	rules := alerts(`alert: (\w+)`, configFile("prometheus/alerts.yaml"))
	tested, listed := alerts(`alertname: (\w+)`, configFile("prometheus/alerts_test.yaml")), alerts("`(Embedd[A-Z]\\w+)`", configFile("../docs/operations.md"))
	if len(rules) == 0 || !slices.Equal(rules, tested) || !slices.Equal(rules, listed) {
		t.Errorf("the rules are\n%v, the tested ones\n%v, and the manual has\n%v", rules, tested, listed)
	}
}

func TestEachMetricOfTheDashboardAndTheAlertsExists(t *testing.T) {
	t.Parallel()
	d := serve(t, config(t, shopSource))
	d.solve(d.send("default", mesh(0, 30)...))
	d.drained("shop")
	d.fetch("GET", "/v1/spaces/default/near?id=nobody", "")
	_, served := d.fetch("GET", "/metrics", "")
	used := regexp.MustCompile(`\b(embedd|process|go)_\w+`).FindAllString(configFile("grafana/embedd.json")+configFile("prometheus/alerts.yaml"), -1)
	for _, name := range used {
		if !regexp.MustCompile(`(?m)^` + name + `[{ ]`).MatchString(served) {
			t.Errorf("there is no metric %s", name)
		}
	}
	// A query that groups by a label, or names a space, needs a metric that has it.
	for _, query := range dashboardQueries(t) {
		name := regexp.MustCompile(`(embedd|process)_\w+`).FindString(query)
		for _, label := range regexp.MustCompile(`\b(space|source|verb|code|of|le)\b`).FindAllString(query, -1) {
			if !regexp.MustCompile(`(?m)^` + name + `\{(.*,)?` + label + `=`).MatchString(served) {
				t.Errorf("%s has no label %s, which %s needs", name, label, query)
			}
		}
	}
}
