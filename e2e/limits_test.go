package e2e

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
)

func TestEachLimitIsRefusedByName(t *testing.T) {
	t.Parallel()
	d := serve(t, config(t, "defaults: {resolve: {auto: false}}\nlimits: {spaces: 2, nodes: 100, edges: 200, memory: 3MB}"))
	d.send("other", edge("a", "b"))
	d.send("default", mesh(0, 100)...)
	var dense []string
	for k := range 30 {
		dense = append(dense, edge(k, k+50))
	}
	for _, c := range []struct{ path, body, want string }{
		{"third/events", edge("a", "b"), "limits.spaces"},
		{"default/events", edge(0, 100), "limits.nodes"},
		{"default/events", strings.Join(dense, "\n"), "limits.edges"},
		{"default/events", `{"op":"configure","settings":{"dim":256}}`, "limits.memory"},
		{"other/events", edge("a", strings.Repeat("b", 257)), "the limit is 256"},
		{"other/events", `{"op":"node","id":"a","attrs":{"a":"` + strings.Repeat("b", 70_000) + `"}}`, "65536"},
		{"other/events", `{"op":"node","id":"a","attrs":{"a":` + strings.Repeat("[", 40) + strings.Repeat("]", 40) + `}}`, "32"},
		{"other/events", `{"op":"node","id":"a","attrs":{"a":` + strings.Repeat("[", 1<<20) + strings.Repeat("]", 1<<20) + `}}`, `"code"`},
		{"other/events", `{"op":"node","id":"a","vector":[1` + strings.Repeat(",1", 8192) + `]}`, "8192"},
		{"other/coords", `{"ids":[1` + strings.Repeat(",1", api.MaxIDs) + `]}`, "1000"},
		{"other/coords", strings.Repeat(" ", 9<<20), "8388608"},
	} {
		if strings.HasSuffix(c.path, "events") {
			c.path += "?wait=true&timeout_ms=60000"
		}
		if _, body := d.fetch("POST", "/v1/spaces/"+c.path, c.body); !strings.Contains(body, c.want) {
			t.Errorf("%.80s should name %s, and gives %.300s", c.body, c.want, body)
		}
	}
	tooMany := d.send("other", strings.Repeat(`{"op":"node","id":1}`+"\n", api.MaxEvents+1))
	d.cli("", "rejected", "--space", "other", "--min-seq", fmt.Sprint(tooMany.MinSeq)).expect(t, 0, "250000")
	// The limits are in the log, so a replay refuses the same events under any config.
	before := d.status(d.send("default", `{"op":"delete_node","id":99}`, edge(0, 100)))
	d.args = []string{manual(t)}
	if d.crash(); before.Nodes != 100 || before.Rejected != 12 || d.status(d.send("default", edge(0, 101))).Nodes != 101 {
		t.Errorf("got %+v", before)
	}
}

func TestFilesPastALimitAreRefused(t *testing.T) {
	t.Parallel()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	fmt.Fprint(w, strings.Repeat("a,b\n", 1<<20))
	check(t, w.Close())
	run(t, packed.String(), "embed", "-", "--max-bytes", "100000").expect(t, 1, "--max-bytes")
	run(t, "graph "+strings.Repeat("{", 1<<20), "embed", "-", "--input-format", "dot").expect(t, 1, "nested")
}

func TestALongSolveStarvesNoOtherSpace(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	for _, space := range []string{"a", "b", "c"} {
		sent := d.send(space, append(mesh(0, 3000), `{"op":"configure","settings":{"dim":256,"attractive":{"name":"log1p","exponent":1.5}}}`)...)
		d.fetch("POST", fmt.Sprintf("/v1/spaces/%s/solve?timeout_ms=120000&min_seq=%d", space, sent.MinSeq), "")
	}
	d.solve(d.send("default", edge(1, 2)))
	d.cli("", "status", "--json", "--space", "a").expect(t, 0, `"version":0`, `"trigger":"request"`)
}
