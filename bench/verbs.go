package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"

	"github.com/embedd/embedd/api"
	"github.com/embedd/embedd/internal/num/rng"
	"github.com/embedd/embedd/internal/testkit/testbed"
)

// use is one thing that users do, as each door spells it. A door that lacks it has "".
// In each, VECTOR stands for 64 numbers, and OUT for the stem of a file.
type use struct {
	name          string
	verb, request string
	command       string
	python        string // an expression of verbs.py
}

var uses = []use{
	{"`status`", "status", `{}`, "status", `space.status()`},
	{"`coords`", "coords", `{"ids":["n77"]}`, "coords n77", `space.coords(["n77"])`},
	{"`near`", "near", `{"id":"n77"}`, "near n77", `space.near("n77")`},
	{"`near` by vector", "near", `{"vector":[VECTOR]}`, "near --vector VECTOR", `space.near(vector=[VECTOR])`},
	{"`project`", "project", `{"vector":[VECTOR]}`, "project --vector VECTOR", `space.project([VECTOR])`},
	{"`suggest`", "suggest", `{"id":"n77"}`, "suggest n77", `space.suggest("n77")`},
	{"`edges` of a node", "edges", `{"id":"n77"}`, "edges n77", `space.edges("n77")`},
	{"`list`, a page", "list", `{}`, "list", `space.ask("list")`},
	{"`list` by an attribute", "list", `{"where":{"attrs.shelf":7}}`, "list --where attrs.shelf=7", `space.nodes(where={"attrs.shelf": 7})`},
	{"`list` by `contains`", "list", `{"where":{"attrs.title":{"contains":"777."}}}`, "list --where attrs.title~777.", `space.nodes(where={"attrs.title": {"contains": "777."}})`},
	{"`list` of a box", "list", `{"box":[[0,0],[0.1,0.1]]}`, "list --box 0,0,0.1,0.1", `space.nodes(box=[[0, 0], [0.1, 0.1]])`},
	{"`clusters`", "clusters", `{}`, "clusters", `space.clusters()`},
	{"`snapshots`", "snapshots", `{}`, "snapshots", `space.snapshots()`},
	{"`diff`", "diff", `{}`, "diff", `space.diff()`},
	{"`rejected`", "rejected", `{}`, "rejected", `space.rejected()`},
	{"`report`", "report", `{}`, "report", `space.report()`},
	{name: "all coordinates", command: "export -o OUT.npy", python: `space.to_array()`},
	{name: "all nodes, as a table", command: "export -o OUT.csv --with cluster", python: `space.to_frame()`},
	{name: "all nodes, as JSON", command: "export -o OUT.jsonl", python: `space.nodes()`},
	{name: "all edges", command: "export -o OUT.gexf", python: `space.edges()`},
	{name: "Parquet", command: "export -o OUT.parquet", python: `space.export("parquet")`},
	{name: "a picture", command: "plot -o OUT.png", python: `space.export("png")`},
	{name: "a page", command: "plot -o OUT.html", python: `space.export("html")`},
	{name: "a backup", command: "backup OUT.backup"},
	{name: "publish as many nodes", python: `new_space().add_nodes(ids, vectors=vectors, attrs=attrs)`},
	{name: "publish five edges a node", python: `new_space().add_edges(pairs)`},
}

// verbs times each use through each door, on a small and a large space.
func (b *bench) verbs() {
	for _, nodes := range []int{2000, 200_000} {
		b.verbsOn(nodes)
	}
}

func (b *bench) verbsOn(nodes int) {
	d := b.serve()
	defer d.close()
	s, g, random := d.space(manual...), newGrowth(nodes), rng.New(1)
	vectorOf := func(n int) api.Vector {
		centre, v := rng.New(uint64(n%g.communities)), make(api.Vector, 64)
		for k := range v {
			v[k] = float32(centre.Float() + random.Float()/4)
		}
		return v
	}
	for _, count := range []int{nodes - nodes/100, nodes / 100} {
		feedNodes(s, count, func(int) []json.RawMessage {
			edges := g.next(1)[:5]
			return append(edges, fmt.Appendf(nil, `{"op":"node","id":"n%d","attrs":%s,"vector":%s}`, g.nodes, filterAttrs(g.nodes, &random), must(json.Marshal(vectorOf(g.nodes)))))
		})
		s.solve()
	}
	numbers := strings.Trim(string(must(json.Marshal([]float32(vectorOf(7))))), "[]")
	fill := strings.NewReplacer("VECTOR", numbers, "OUT", filepath.Join(b.folder, "out")).Replace
	inPython, stop := b.pythonClient(d, s.name, nodes)
	defer stop()

	table(fmt.Sprint(nodes, " nodes"), "NATS", "HTTP", "command line", "Python")
	for _, u := range uses {
		if !strings.Contains(u.name, b.only) {
			continue
		}
		request := fill(u.request)
		row(u.name,
			typical(u.verb, func() time.Duration { return timed(func() { d.askOverNATS(s.name, u.verb, request) }) }),
			typical(u.verb, func() time.Duration { return timed(func() { d.askOverHTTP(s.name, u.verb, request) }) }),
			typical(u.command, func() time.Duration {
				args := append(strings.Fields(fill(u.command)), "--server", d.NATS)
				if args[0] != "backup" {
					args = append(args, "--space", s.name)
				}
				_, m := execute(exec.CommandContext(b.ctx, b.binary, args...))
				return m.took
			}),
			typical(u.python, func() time.Duration { return inPython(fill(u.python)) }))
	}
}

// typical returns the median of as many calls as begin within half a second, if there is a call to make.
func typical(call string, once func() time.Duration) any {
	var times []time.Duration
	for started := time.Now(); call != "" && time.Since(started) < time.Second/2; {
		times = append(times, once())
	}
	if times == nil {
		return ""
	}
	return median(times)
}

func (d *daemon) askOverNATS(space, verb, request string) {
	reply := must(d.nc.Request("embedd.query."+space+"."+verb, []byte(request), time.Hour))
	if cause := reply.Header.Get("Nats-Service-Error"); cause != "" {
		check(fmt.Errorf("%s: %s", verb, cause))
	}
}

func (d *daemon) askOverHTTP(space, verb, request string) {
	post := must(http.NewRequestWithContext(d.b.ctx, http.MethodPost, d.HTTP+"/v1/spaces/"+space+"/"+verb, strings.NewReader(request)))
	post.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(post)
	check(err)
	defer response.Body.Close()
	if body := must(io.ReadAll(response.Body)); response.StatusCode != http.StatusOK {
		check(fmt.Errorf("%s: %s", verb, body))
	}
}

// pythonClient starts verbs.py, and returns the function that has it time an expression.
func (b *bench) pythonClient(d *daemon, space string, nodes int) (call func(string) time.Duration, stop func()) {
	command := exec.CommandContext(b.ctx, b.python, filepath.Join(testbed.Root(), "bench", "verbs.py"), d.HTTP, space, fmt.Sprint(nodes))
	command.Env, command.Stderr = append(os.Environ(), "PYTHONPATH="+filepath.Join(testbed.Root(), "clients", "python")), os.Stderr
	in, out := must(command.StdinPipe()), bufio.NewReader(must(command.StdoutPipe()))
	check(command.Start())
	call = func(expression string) time.Duration {
		var seconds float64
		must(fmt.Fprintln(in, expression))
		must(fmt.Fscanln(out, &seconds))
		return time.Duration(seconds * float64(time.Second))
	}
	return call, func() {
		check(in.Close())
		check(command.Wait())
	}
}
