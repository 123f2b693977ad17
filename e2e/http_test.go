package e2e

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"net/http"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/embedd/embedd/api"
)

const spaceURL = "/v1/spaces/default/"

func (d *deployment) expect(method, path, body string, status int, texts ...string) string {
	d.t.Helper()
	got, reply := d.fetch(method, path, body)
	return outcome{stdout: reply, status: got}.expect(d.t, status, texts...).stdout
}

func TestEventsOverHTTP(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	for _, space := range []string{"default", "default", "other"} {
		status, body := d.fetch("POST", "/v1/spaces/"+space+"/events?wait=true", edge("a", "b", `,"add":1`), "Idempotency-Key", "k")
		outcome{stdout: body, status: status}.expect(t, 200, `"rejected":[]`)
	}
	if d.expect("GET", "/v1/spaces/other/edges?id=a", "", 200, `"weight":1`); weights(d)["ab"] != 1 {
		t.Errorf("a retry gave the weights %v", weights(d))
	}

	// More than one NATS message holds.
	var events []string
	for i := range 200 {
		events = append(events, fmt.Sprintf(`{"op":"node",`+"\n"+`"id":%d,"attrs":{"text":"%s"}}`, i, strings.Repeat("x", 50_000)))
	}
	events[150] = `{"op":"knot"}`
	reply := decode[api.PublishReply](d.expect("POST", spaceURL+"events?wait=true", "["+strings.Join(events, ",")+"]", 200))
	if len(reply.Rejected) != 1 || reply.Rejected[0].Index != 150 || d.status(api.Request{}).Nodes != 201 {
		t.Errorf("got %+v and %+v", reply, d.status(api.Request{}))
	}

	d.expect("POST", spaceURL+"events", "", 400, "empty")
	d.expect("POST", spaceURL+"events?wiat=true", "{}", 400, "wait")
	d.expect("POST", "/v1/spaces/a.b/events", "{}", 400, "name")
	d.expect("GET", spaceURL+"events", "", 405, "POST")
	if status, _ := d.fetch("POST", spaceURL+"events", `{"op":"drop"}`, "Origin", "https://elsewhere.example"); status != 403 {
		t.Errorf("another site's page got the status %d", status)
	}
}

// watching is a connection to the watch route, with the mirror that it has built.
type watching struct {
	lines     *bufio.Scanner
	mirror    map[string]api.Node
	seq       uint64
	snapshots []uint64
	received  int // nodes
}

func (d *deployment) watch() *watching {
	response := must(http.DefaultClient.Do(must(http.NewRequestWithContext(d.t.Context(), http.MethodGet, d.HTTP+spaceURL+"watch", nil)))) //nolint:bodyclose // by the context
	w := &watching{lines: bufio.NewScanner(response.Body), mirror: map[string]api.Node{}}
	w.lines.Buffer(nil, 1<<28)
	return w
}

// until reads up to a position of the log, and returns io.EOF if the stream ends first.
func (w *watching) until(seq uint64) error {
	for kind := ""; w.seq < seq; {
		if !w.lines.Scan() || w.lines.Err() != nil { // a cut may come in the middle of a line
			return io.EOF
		}
		switch field, value, _ := strings.Cut(w.lines.Text(), ": "); {
		case field == "event":
			kind = value
		case field == "data" && kind == "error":
			return decode[api.Failure](value).Error
		case field == "data" && kind == "snapshot":
			w.snapshots = append(w.snapshots, decode[api.Snapshot](value).Version)
		case field == "data":
			w.apply(decode[api.Placed](value))
		}
	}
	return nil
}

func (w *watching) apply(change api.Placed) {
	if change.Reset {
		clear(w.mirror)
	}
	maps.DeleteFunc(w.mirror, func(id string, _ api.Node) bool { return slices.Contains(change.Deleted, id) })
	for _, n := range change.Nodes {
		w.mirror[n.ID] = n
		w.received++
	}
	if !change.More {
		w.seq = change.Seq
	}
}

func TestWatchKeepsAnExactMirror(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	d.expect("GET", spaceURL+"watch", "", 404, "unknown_space")
	d.status(d.send(api.DefaultSpace, mesh(0, 2500)...))
	w := d.watch()
	for step, events := range [][]string{
		mesh(2500, 2600),
		{`{"op":"delete_node","id":"7"}`, `{"op":"node","id":"8","attrs":{"a":1},"pin":[1,2]}`},
		{`{"op":"delete_node","id":"9"}`, edge(9, 2000), edge("new", "gone"), `{"op":"delete_node","id":"gone"}`},
		{`{"op":"drop"}`},
		append(mesh(0, 20), `{"op":"configure","settings":{"dim":3}}`),
	} {
		if step == 1 || step == 2 {
			d.solve(api.Request{})
		}
		after, want := d.send(api.DefaultSpace, events...), map[string]api.Node{}
		if check(t, w.until(after.MinSeq)); step != 3 {
			for _, n := range d.nodes(after) {
				want[n.ID] = n
			}
		}
		if !reflect.DeepEqual(w.mirror, want) {
			t.Fatalf("after step %d the mirror has %d nodes and the map %d, or they differ", step, len(w.mirror), len(want))
		}
	}
	if !slices.Equal(w.snapshots, []uint64{1, 2}) {
		t.Errorf("the snapshots were %v", w.snapshots)
	}
	check(t, d.Stop())
}

func TestAWatcherThatFallsBehindIsCutOff(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	after := d.send(api.DefaultSpace, edge("a", "b"))
	d.status(after)
	w := d.watch()
	for round := range 12 {
		var events []string
		for i := range 100 {
			events = append(events, fmt.Sprintf(`{"op":"node","id":%d,"attrs":{"text":"%d%s"}}`, i, round, strings.Repeat("x", 60_000)))
		}
		after = d.send(api.DefaultSpace, events...)
		d.status(after) // the daemon does not wait for it
	}
	if err := w.until(after.MinSeq); err == nil {
		t.Error("the daemon kept 72 MB for a watcher that did not read")
	}
	if w = d.watch(); w.until(after.MinSeq) != nil || len(w.mirror) != 102 {
		t.Errorf("starting over gave %d nodes", len(w.mirror))
	}
}

func TestExportOverHTTP(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	d.solve(d.send(api.DefaultSpace, mesh(0, 30)...))
	after := d.send(api.DefaultSpace, edge("late", 3))
	for _, name := range []string{"csv", "jsonl", "graphml", "png", "html"} {
		got := d.expect("GET", fmt.Sprintf("%sexport?format=%s&min_seq=%d", spaceURL, name, after.MinSeq), "", 200)
		if want := d.cli("", "export", "--format", name).stdout; got != want {
			t.Errorf("%s differs between HTTP and the command line", name)
		}
	}
	if strings.Contains(d.expect("GET", spaceURL+"export?version=1", "", 200, "id,x,y\n"), "late") {
		t.Error("version 1 has a later node")
	}
	d.expect("GET", spaceURL+"export?version=2", "", 404, "unknown_version")
	d.expect("GET", spaceURL+"export?format=docx", "", 400, "parquet")
}

func TestOpenAPIAndMetricsDescribeWhatIsServed(t *testing.T) {
	t.Parallel()
	d := serve(t, manual(t))
	d.solve(d.send(api.DefaultSpace, edge("a", "b"), edge("b", "c"), "{}"))
	text := d.expect("GET", "/openapi.json", "", 200)
	document := decode[struct {
		Paths      map[string]map[string]any
		Components struct {
			Schemas map[string]struct{ Properties map[string]any }
		}
	}](text)
	for _, ref := range regexp.MustCompile(`#/components/schemas/(\w+)`).FindAllStringSubmatch(text, -1) {
		if len(document.Components.Schemas[ref[1]].Properties) == 0 {
			t.Errorf("the schema %s is missing or empty", ref[1])
		}
	}
	for path, methods := range document.Paths {
		for method := range methods {
			url := strings.Replace(path, "{space}", "nowhere", 1)
			if _, body := d.fetch(strings.ToUpper(method), url, ""); strings.Contains(body, "no route") || strings.Contains(body, "does not take") {
				t.Errorf("%s %s: %s", method, path, body)
			}
		}
	}
	for field := range decode[map[string]any](d.expect("GET", spaceURL+"status", "", 200)) {
		if document.Components.Schemas["StatusReply"].Properties[field] == nil {
			t.Errorf("status has the field %q, and its schema does not", field)
		}
	}
	d.expect("GET", "/metrics", "", 200,
		`embedd_events_total{space="default"} 2`, `embedd_rejected_events_total{space="default"} 1`, `embedd_nodes{space="default"} 3`,
		"embedd_lag_messages 0", "embedd_placement_seconds_count 1", `embedd_query_seconds_count{verb="status"} 3`,
		`embedd_solve_seconds_count{space="default"} 1`, `embedd_snapshot_moved_ratio{of="median",space="default"}`, "embedd_disk_used_bytes")
}
